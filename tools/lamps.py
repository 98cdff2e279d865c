"""Design for seeded lamps on every part, and try each design apart from its own scenario."""

import argparse
import json
import random
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from ccfl import PARTS, Cause
from ccfl_sim.conformance.lab import Lab
from ccfl_sim.design.designer import Design, design
from ccfl_sim.design.draft import Unmet
from ccfl_sim.design.needs import Needs
from ccfl_sim.rig.rig import configure
from ccfl_sim.stress.search import Search, in_this_process
from ccfl_sim.stress.subject import subject_of

RESULTS = Path("build/lamps.json")
SUPPLIES = ((7.5, 24), (8, 20), (10.8, 13.2), (9, 16), (6, 12), (18, 26), (4.75, 5.25))
FIRST, ADJUSTED, REFUSED, WRONG = "By the formulas", "Adjusted", "Refused", "Wrong"
HARSH_RUNS = 12


def lamp(part: str, seed: int) -> Needs:
    rng = random.Random(f"{part} {seed}")
    volts, amps = round(rng.uniform(450, 900)), round(rng.uniform(3e-3, 8e-3), 4)
    return Needs(volts, amps, round(volts * rng.uniform(1.3, 2)), SUPPLIES[seed % len(SUPPLIES)])


def holds(part: str, needs: Needs, values: dict) -> bool:
    """From power-up at full brightness, at each end of the supply."""
    lab = Lab(*configure(part, values))
    for volts in needs.supply:
        rig = lab.lit(vbatt=volts)
        rig.wait(0.02)
        if abs(rig.run(0.01).lamp_amps / needs.amps - 1) > 0.05 or rig["fault"]:
            return False
    return True


def sets_off_the_self_check(found: Design) -> bool:
    """In the design's own search, or in a short one with `harsh` parts."""
    d = found.draft
    values = found.values | d.settings | {"realism": "harsh"}
    harsh = Search(subject_of(d.part.name, values, supply=d.needs.supply), HARSH_RUNS)
    harsh.run(in_this_process)
    return bool(found.search.false_alarms or harsh.false_alarms)


def outcome(part: str, seed: int) -> tuple[str, str]:
    needs = lamp(part, seed)
    try:
        found = design(PARTS[part], needs, {})
    except Unmet as unmet:
        false_alarm = any(f"`{cause}`" in str(unmet) for cause in Cause if cause.of_the_self_check)
        return WRONG if false_alarm else REFUSED, str(unmet)
    if sets_off_the_self_check(found):
        return WRONG, f"the self-check latches with {found.values}"
    if not holds(part, needs, found.values):
        return WRONG, str(found.values)
    adjusted = ", ".join(found.draft.lessons.factors)
    return ADJUSTED if adjusted else FIRST, adjusted


def table(results: dict[str, dict[str, int]]) -> list[list[object]]:
    kinds = (FIRST, ADJUSTED, REFUSED, WRONG)
    rows = (
        [part.upper(), *(count.get(kind, 0) for kind in kinds)] for part, count in results.items()
    )
    return [["Part", *kinds], *rows]


def main() -> int:
    parser = argparse.ArgumentParser(prog="make lamps ARGS=", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", default=list(PARTS))
    parser.add_argument("--first", type=int, default=0, help="seed")
    parser.add_argument("--count", type=int, default=30, help="for each part")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.count)
    cases = [(part, seed) for part in options.parts for seed in seeds]
    results = {part: Counter() for part in options.parts}
    with ProcessPoolExecutor() as pool:
        outcomes = pool.map(outcome, *zip(*cases, strict=True))
        for (part, seed), (kind, detail) in zip(cases, outcomes, strict=True):
            print(f"{part} {seed}: {lamp(part, seed)}: {kind}. {detail}", flush=True)
            results[part][kind] += 1
    RESULTS.parent.mkdir(exist_ok=True)
    RESULTS.write_text(json.dumps(results))
    for row in table(results):
        print("".join(f"{cell!s:>18}" for cell in row))
    return int(any(count[WRONG] for count in results.values()))


if __name__ == "__main__":
    raise SystemExit(main())
