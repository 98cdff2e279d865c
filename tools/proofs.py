"""Prove each part at its default parameters, and at one other set."""

import argparse
import sys
from pathlib import Path

from ccfl import PARTS, InputError
from ccfl_formal import guard
from ccfl_formal.proof import Proof, run_all
from ccfl_sim.sheets import main_parts

FOLDER = Path("build/formal")
OTHER_VALUES = {
    "max8759a": {
        "clock": "24MHz", "address": 0x51, "revision": 2, "r_freq": "200k", "c_tflt": "100nF",
        "r_del": "120k", "dead_time": "200ns",
    },
    "max8722": {
        "clock": "48MHz", "r_freq": "300k", "c_tflt": "10uF", "c_comp": "3.3nF",
        "max_on_time": "9us",
    },
    "max1895": {"clock": "48MHz", "address": 0x30, "c_cci": "47nF", "dead_time": "120ns"},
    "max1995": {"clock": "10MHz", "c_cci": "10nF", "c_ccv": "1nF", "max_on_time": "25us"},
    "max1739": {"clock": "50MHz", "address": 0x08, "c_cci": "100nF", "c_ccv": "10nF"},
    "max1839": {"clock": "27MHz", "c_cci": "3.3nF", "c_ccv": "1nF"},
    "max8785a": {
        "clock": "8MHz", "r_hf": "150k", "r_lf": "103k", "r_rate": "300k", "c_tflt": "10nF",
    },
}  # fmt: skip


def main() -> int:
    parser = argparse.ArgumentParser(prog="make formal ARGS=", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", default=list(PARTS))
    parser.add_argument(
        "--only",
        choices=("quick", "rest"),
        help="the defaults without PLL acquisition, or all else but some proofs of the guard",
    )
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part is called {unknown.pop()}")

    work, main_names = [], main_parts(PARTS.values())
    for name in options.parts:
        for label, values in ((name, {}), (f"{name}-other", OTHER_VALUES[name])):
            if values and options.only == "quick":
                continue
            for job in Proof(PARTS[name](**values)).jobs:
                if options.only and job.name == guard.NAME and (values or name not in main_names):
                    continue  # It is slow at a faster clock, and twins have the same guard.
                quick = not values and not job.is_slow
                if options.only in (None, "quick" if quick else "rest"):
                    work.append((job, FOLDER / label))
    failed = 0
    for (job, folder), failures in zip(work, run_all(work), strict=True):
        print(f"{'FAIL' if failures else 'pass'} {folder / job.name}", flush=True)
        for failure in failures:
            print(f"     {failure.name}: {failure.reason}")
        failed += bool(failures)
    print(f"formal: {len(work) - failed} passed, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except InputError as error:
        sys.exit(f"formal: {error}")
