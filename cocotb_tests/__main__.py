"""Run a part's cocotb testbenches on its exported Verilog, with the checker on its pins."""

import argparse
import re
import sys
from pathlib import Path

from ccfl import InputError
from ccfl_cli.choice import choose_part

from . import runner


def main() -> int:
    parser = argparse.ArgumentParser(prog="make cocotb PART=... ARGS=", description=__doc__)
    parser.add_argument("part")
    parser.add_argument("--set", action="append", metavar="NAME=VALUE", help="a parameter")
    parser.add_argument("--only", metavar="TEXT", help="the tests with this in their names")
    parser.add_argument("--waves", type=Path, metavar="FILE.vcd", help="write the pins to it")
    options = parser.parse_args()
    part = choose_part(options.part, options.set).core()
    if options.waves and (options.waves.is_dir() or not options.waves.parent.is_dir()):
        raise InputError(f"cannot write {options.waves}: it must be a file in a folder that exists")

    print(f"Running the testbenches of the {part.name.upper()}...", flush=True)
    only = options.only and re.escape(options.only)
    outcome = runner.run(part, Path("build/cocotb", part.name), only=only, waves=options.waves)
    log = outcome.log.read_text()
    if not outcome.ran or only and "** TESTS=" not in log and not outcome.broken:
        raise InputError(f"no test has {options.only!r} in its name")
    print(*re.findall(r"\*\* (.*\S) +\*\*", log), sep="\n")
    for rule in outcome.broken:
        print(f"The rule {rule} is broken.")
    if outcome.passed and not only:
        print(f"Rules that never applied: {', '.join(outcome.unreached) or 'none'}.")
    print(f"Log: {outcome.log}", *[f"Waveform: {options.waves}"] * bool(options.waves), sep="\n")
    return 0 if outcome.passed else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except InputError as error:
        print(f"cocotb: {error}", file=sys.stderr)
        sys.exit(2)
