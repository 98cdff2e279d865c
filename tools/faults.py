"""`ccfl faults` on every family: in its typical circuit, with two lamps, and in two designs.

It fails if a fault that the core can act on is unsafe, if one is latent that docs/faults.md does
not list, or if the self-check latches with no wire stuck.
"""

import argparse
import json
import re
from itertools import product
from pathlib import Path

from ccfl import PARTS
from ccfl import features as f
from ccfl_sim.faults.campaign import NO_FAULT, Campaign, Row, Verdict
from ccfl_sim.faults.summary import Summary
from ccfl_sim.sheets import main_parts
from ccfl_sim.stress.search import with_journal
from ccfl_sim.stress.subject import subject_of
from ccfl_sim.sweep.workers import Workers

from .stress import ROYER_FOR_STRAY, TWO_LAMPS, TYPICAL, subject_in, values_of

FOLDER = Path("build/faults")
RESULTS = FOLDER / "results.json"
PAGE = Path(__file__).parents[1] / "docs/faults.md"
DESIGNS = ("480V", "850V")
GROUPS = {"Typical": (TYPICAL,), "Two lamps": (TWO_LAMPS,), "Two designs": DESIGNS}


def listed_as_latent() -> set[str]:
    """The first column of the docs' table."""
    section = PAGE.read_text().partition("## Latent faults")[2].partition("\n## ")[0]
    return {n for cell in re.findall(r"^\|(.*?)\|", section, re.M) for n in cell.split("`")[1::2]}


def complaints(campaign: Campaign) -> list[str]:
    def is_wrong(row: Row) -> bool:
        unlisted = row.verdict is Verdict.LATENT and row.fault.name not in listed_as_latent()
        return not row.fault.needs and (row.verdict is Verdict.UNSAFE or unlisted)

    found = [f"{row.fault.name} is {row.verdict}" for row in campaign.rows() if is_wrong(row)]
    for name, runs in campaign.runs.items():
        if name == NO_FAULT.name or name.startswith("lamp"):
            alarms = {run.cause for run in runs if run.cause and run.cause.of_the_self_check}
            found += (f"with {name}, the self-check latches as {cause}" for cause in alarms)
    return found


def play(part: str, circuit: str, moments: int, seed: int) -> dict:
    if circuit == TYPICAL:
        subject = subject_of(part, ROYER_FOR_STRAY if PARTS[part].has(f.ROYER) else {})
    else:
        subject = subject_in(part, circuit, values_of(part, circuit), "typical")
    campaign, folder = Campaign(subject, moments, seed), FOLDER / f"{part}-{circuit}"
    campaign.run(with_journal(folder, Workers()))
    summary = Summary(campaign, folder)
    summary.write()
    own = [row for row in summary.rows if not row.fault.needs]
    return {
        "part": part,
        "circuit": circuit,
        "complaints": complaints(campaign),
        "verdicts": {row.fault.name: row.verdict for row in own},
        "beyond": {row.fault.name: row.verdict for row in summary.rows if row.fault.needs},
        "peak": max(row.highest_volts for row in own) / subject.limit_volts,
    }


def table(results: list[dict]) -> list[list[str]]:
    """A fault counts under its worst verdict in a group's circuits."""
    order = list(Verdict)
    verdicts = (verdict.capitalize() for verdict in order)
    rows = [["Part", "Circuits", *verdicts, "Highest peak", "Beyond the core", "Of those, unsafe"]]
    for part, (label, circuits) in product(PARTS, GROUPS.items()):
        if own := [r for r in results if r["part"] == part and r["circuit"] in circuits]:
            worst, beyond = (
                [max((r[key][name] for r in own), key=order.index) for name in own[0][key]]
                for key in ("verdicts", "beyond")
            )
            counts = [str(worst.count(verdict)) for verdict in order]
            peak = f"{100 * max(r['peak'] for r in own):.0f} %"
            unsafe = beyond.count(Verdict.UNSAFE)
            rows.append([part.upper(), label, *counts, peak, str(len(beyond)), str(unsafe)])
    return rows


def main() -> int:
    parser = argparse.ArgumentParser(prog="make faults ARGS=", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", default=main_parts(PARTS.values()))
    parser.add_argument("--moments", type=int, default=8)
    parser.add_argument("--seed", type=int, default=1)
    known = [circuit for group in GROUPS.values() for circuit in group]
    parser.add_argument("--circuits", nargs="+", choices=known, default=known)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part is called {unknown.pop()}")
    results = json.loads(RESULTS.read_text()) if RESULTS.exists() else []
    failed = False
    for circuit, part in product(options.circuits, options.parts):
        if circuit != TWO_LAMPS or PARTS[part].features.second_lamp:
            result = play(part, circuit, options.moments, options.seed)
            wrong = result["complaints"]
            print("FAIL" if wrong else "pass", part, circuit, *wrong, sep="; ", flush=True)
            failed |= bool(wrong)
            results = [r for r in results if (r["part"], r["circuit"]) != (part, circuit)]
            results.append(result)
            RESULTS.write_text(json.dumps(results))
    for row in table(results):
        print("".join(f"{cell:>17}" for cell in row))
    return int(failed)


if __name__ == "__main__":
    raise SystemExit(main())
