"""Plant each fault of wiring_faults.toml in turn. A check row or a proof must fail."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from pathlib import Path

from ccfl import PARTS
from ccfl_formal.proof import Proof

from .mutation import trials

ROOT = Path(__file__).parent.parent
FAULTS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())["fault"]
RESULTS = Path("build/wiring-faults.json")


def planted(fault: dict) -> str:
    """The text of its file."""
    text = (ROOT / "rtl/ccfl/parts" / fault["file"]).read_text()
    assert text.count(fault["old"]) == 1, f"{fault['file']} must have {fault['old']!r} once"
    return text.replace(fault["old"], fault["new"])


def first_failure(part: str) -> None:
    """Runs where `ccfl` is the faulty copy."""

    def proofs() -> trials.Failures:
        yield from trials.proofs(Proof(PARTS[part]()).jobs, Path("proof"))

    print(": ".join(next(chain(trials.checks(part), proofs()), ())))


def caught_by(fault: dict) -> str:
    with tempfile.TemporaryDirectory() as folder:
        package = shutil.copytree(ROOT / "rtl/ccfl", Path(folder, "ccfl"))
        (package / "parts" / fault["file"]).write_text(planted(fault))
        code = f"from tools.wiring_faults import first_failure; first_failure({fault['part']!r})"
        path = os.pathsep.join([folder, str(ROOT), os.environ.get("PYTHONPATH", "")])
        options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": path}, "text": True}
        return subprocess.check_output([sys.executable, "-c", code], **options).strip()


def table(results: dict[str, str]) -> list[list[str]]:
    rows = [[f["part"].upper(), f["what"], results[f["what"]]] for f in FAULTS]
    return [["Part", "Fault", "Fails first"], *rows]


def main() -> int:
    parser = argparse.ArgumentParser(prog="make wiring-faults ARGS=", description=__doc__)
    parser.add_argument("numbers", nargs="*", type=int, metavar="N", help="only these, from 1")
    wanted = parser.parse_args().numbers
    chosen = {n: fault for n, fault in enumerate(FAULTS, 1) if n in wanted or not wanted}
    results = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for number, failure in zip(chosen, pool.map(caught_by, chosen.values()), strict=True):
            print(f"{number:2} {failure or 'SURVIVED'}", flush=True)
            results[chosen[number]["what"]] = failure
    RESULTS.parent.mkdir(exist_ok=True)
    RESULTS.write_text(json.dumps(results))
    return int(not all(results[fault["what"]] for fault in chosen.values()))


if __name__ == "__main__":
    raise SystemExit(main())
