"""`ccfl stress` on every family: in its typical circuit, and in a design for each of three lamps.

A part that can drive two lamps is also searched with those. Each circuit's flicker is measured over
its range of brightness.
"""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np

from ccfl import PARTS
from ccfl import features as f
from ccfl_sim.circuits.realism import PRESETS
from ccfl_sim.conformance.lab import Lab
from ccfl_sim.design.designer import design
from ccfl_sim.design.needs import Needs
from ccfl_sim.sheets import main_parts
from ccfl_sim.stress.search import Search, in_this_process
from ccfl_sim.stress.subject import subject_of
from ccfl_sim.stress.summary import Summary, worsts_of

FOLDER = Path("build/stress")
RESULTS = FOLDER / "results.json"
LAMPS = {
    "650V": Needs(650, 6e-3, 1300, (8, 20)),
    "480V": Needs(480, 7.5e-3, 800, (10, 26)),
    "850V": Needs(850, 4e-3, 1450, (9, 16)),
}
TYPICAL, TWO_LAMPS = "typical-circuit", "two-lamps"
GROUPS = {"Typical": (TYPICAL,), "Two lamps": (TWO_LAMPS,), "Three designs": tuple(LAMPS)}
ROYER_FOR_STRAY = {"turns": 280, "r_ctfb_top": "110k"}
"""As in the examples, which say why."""
UNBOUNDED = "harsh"
"""This preset is reported, and held to no bound; but with it too, the self-check must not latch."""
MOST_FLICKER = 0.02
KNOWN_MISSES = {
    ("max8785a", None): {"open": 1.55, "return": 1.55},
    ("max1895", TYPICAL): {"restart": 1.23, "dip": 1.23, "flicker": 0.03},
    ("max1895", TWO_LAMPS): {"dimming": 1.23, "restart": 1.23, "dip": 1.23, "flicker": 0.025},
    ("max8759a", TWO_LAMPS): {"return": 1.5},
    ("max1739", "850V"): {"short": 2.5},
}
"""In one circuit or in all, as docs/models.md says. These bounds keep them from getting worse."""
COLUMNS = {
    "Healthy": ("dimming", "restart", "dip"),
    "Opens or returns": ("open", "return"),
    "Short clears": ("short",),
    "Primary": ("primary",),
}


def values_of(part: str, circuit: str) -> dict:
    if circuit in LAMPS:
        return design(PARTS[part], LAMPS[circuit], {}).values
    return {"lamps": 2} if circuit == TWO_LAMPS else {}


def subject_in(part: str, circuit: str, values: dict, realism: str):
    stray = circuit == TYPICAL and part == "max1739" and realism != "ideal"
    values = values | (ROYER_FOR_STRAY if stray else {}) | {"realism": realism}
    return subject_of(part, values, supply=LAMPS[circuit].supply if circuit in LAMPS else None)


def _known_misses(part: str, circuit: str) -> dict[str, float]:
    return KNOWN_MISSES.get((part, circuit)) or KNOWN_MISSES.get((part, None), {})


def missed_bounds(found: Search, circuit: str = TYPICAL) -> list[str]:
    known = _known_misses(found.subject.part.name, circuit)
    missed = (worst for worst in worsts_of(found) if not worst.passed)
    return [worst.name for worst in missed if worst.peak > known.get(worst.name, 0) * worst.limit]


def search(part: str, circuit: str, values: dict, realism: str, seed: int, runs: int) -> dict:
    found = Search(subject_in(part, circuit, values, realism), runs, seed)
    found.run(in_this_process)
    summary = Summary(found, FOLDER / f"{part}-{circuit}-{realism}-{seed}")
    summary.write_scenarios()
    shares = {worst.name: round(worst.peak / worst.limit, 3) for worst in summary.worsts}
    return {
        "realism": realism,
        "seed": seed,
        "passed": not missed_bounds(found, circuit),
        "shares": shares,
        "false_alarms": len(found.false_alarms),
    }


def flicker(part: str, circuit: str, values: dict) -> dict:
    """The worst at both ends and the middle of the supply, with `typical` parts.

    Short on-times and short off-times are the hard ones, so codes are thinned out only between.
    """
    subject = subject_in(part, circuit, values, "typical")
    lab, worst = Lab(subject.part, subject.circuit), []
    for volts in np.linspace(*subject.supply, 3):
        rig = lab.lit(0, vbatt=volts)
        rig.wait(0.1)
        codes = lab.sheet.brightness_codes(type(lab.part))
        lowest = round(lab.sheet.lowest_duty * codes) - 1
        for code in range(lowest, codes):
            if 0.14 < code / codes < 0.8 and code % (codes // 32):
                continue
            rig.dim((code + 0.5) / codes if lab.part.has(f.CNTL) else code / (codes - 1))
            rig.wait(0.02)
            worst.append((rig.run(0.2 if code == lowest else 0.085).flicker, volts, code))
    most, volts, code = max(worst)
    return {
        "passed": bool(most <= _known_misses(part, circuit).get("flicker", MOST_FLICKER)),
        "flicker": round(most, 4),
        "volts": float(volts),
        "code": code,
    }


def table(results: list[dict]) -> list[list[str]]:
    """The highest of each family, over its circuits and seeds."""
    rows = [["Part", "Circuits", "Parts", *COLUMNS, "Flicker"]]
    for part in PARTS:
        for label, circuits in GROUPS.items():
            own = [r for r in results if r["part"] == part and r["circuit"] in circuits]
            for realism in PRESETS if own else ():
                shares = [r["shares"] for r in own if r.get("realism") == realism]
                cells = [max(s[n] for s in shares for n in names) for names in COLUMNS.values()]
                most = max(r.get("flicker", 0) for r in own)
                rows.append([part.upper(), label, f"`{realism}`"])
                rows[-1] += (f"{np.ceil(round(100 * cell, 1)):.0f} %" for cell in cells)
                rows[-1].append(f"{100 * most:.1f} %" if realism == "typical" else "")
    return rows


def main() -> int:
    parser = argparse.ArgumentParser(prog="make stress ARGS=", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", default=main_parts(PARTS.values()))
    parser.add_argument("--runs", type=int, default=360, help="in each search")
    parser.add_argument("--seeds", type=int, nargs="+", default=[5813, 8867])
    known = [circuit for group in GROUPS.values() for circuit in group]
    parser.add_argument("--circuits", nargs="+", choices=known, default=known)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part is called {unknown.pop()}")
    circuits = [
        (part, circuit)
        for part, circuit in product(options.parts, options.circuits)
        if circuit != TWO_LAMPS or PARTS[part].features.second_lamp
    ]
    earlier = json.loads(RESULTS.read_text()) if RESULTS.exists() else []
    results, failed = (
        [each for each in earlier if (each["part"], each["circuit"]) not in circuits],
        False,
    )
    with ProcessPoolExecutor() as pool:
        jobs = []
        for case, values in zip(
            circuits, pool.map(values_of, *zip(*circuits, strict=True)), strict=True
        ):
            jobs.append((case, pool.submit(flicker, *case, values)))
            for realism in PRESETS:
                for seed in options.seeds[: 1 if realism == UNBOUNDED else None]:
                    runs = options.runs // (2 if realism == UNBOUNDED else 1)
                    jobs.append((case, pool.submit(search, *case, values, realism, seed, runs)))
        for (part, circuit), job in jobs:
            result = job.result()
            missed = not result["passed"] and result.get("realism") != UNBOUNDED
            missed |= bool(result.get("false_alarms"))
            print("FAIL" if missed else "    ", part, circuit, result, flush=True)
            results.append({"part": part, "circuit": circuit} | result)
            failed |= missed
    RESULTS.write_text(json.dumps(results))
    for row in table(results):
        print("".join(f"{cell:>18}" for cell in row))
    return int(failed)


if __name__ == "__main__":
    raise SystemExit(main())
