"""Run a source mutant through the trials. It imports the project anew, so it needs a process."""

import os
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from importlib.machinery import SourceFileLoader
from itertools import chain
from pathlib import Path

from .source import ROOT, Fault
from .verdicts import EQUIVALENT, FOLDER, GUARDED, PROOF, REFUSED, SURVIVED, Verdict

QUICKEST_FIRST = ("max8722", "max1895", "max8759a", "max8785a", "max1739")
TWINS = ("max1995", "max1839")


@cache
def originals() -> dict[str, str]:
    """To be called before the fork."""
    return dict(_exports(QUICKEST_FIRST + TWINS))


def _exports(names: tuple[str, ...], top: str = "original") -> Iterator[tuple[str, str]]:
    from ccfl import PARTS
    from ccfl.export import to_verilog

    return ((name, to_verilog(PARTS[name](), top)) for name in names)


def _plant(fault: Fault) -> None:
    usual = SourceFileLoader.get_code

    def get_code(loader: SourceFileLoader, name: str):
        if Path(loader.path) == ROOT / fault.file:
            return compile(fault.applied(), loader.path, "exec")
        return usual(loader, name)

    SourceFileLoader.get_code = get_code
    for name in list(sys.modules):
        if name.startswith(
            ("ccfl", "tests", "tools.mutation.trials", "tools.mutation.equivalence")
        ):
            del sys.modules[name]


def judge(kind: str, fault: Fault) -> list[Verdict]:
    """A guarded fault meets the proofs alone."""
    before = originals()
    _plant(fault)
    try:
        changed = {n: text for n, text in _exports(QUICKEST_FIRST) if text != before[n]}
        changed = changed or {n: text for n, text in _exports(TWINS) if text != before[n]}
    except Exception as error:
        return [Verdict(kind, fault.describe(), REFUSED, str(error)[:100])]
    with tempfile.TemporaryDirectory(dir=FOLDER) as name:
        outcome = _outcome(kind, fault, changed, Path(name).resolve())
    return [Verdict(kind, fault.describe(), *outcome)]


def _outcome(kind: str, fault: Fault, changed: dict[str, str], folder: Path) -> tuple[str, str]:
    from ccfl import PARTS
    from ccfl_formal.proof import Proof

    from .equivalence import same_on_the_pins
    from .trials import checks, proofs, tests

    @cache
    def differs(part: str) -> bool:
        mutant = changed[part].replace("original", "mutant")
        return not same_on_the_pins({"original.v": originals()[part], "mutant.v": mutant}, folder)

    # A harmless fault may still fail a lemma. That must not raise the score; but where all of them
    # are to fail a proof, it saves time to ask only about those that did not.
    for part in changed if kind == GUARDED else filter(differs, changed):
        jobs = Proof(PARTS[part]()).jobs
        jobs = [job for job in jobs if job.name.startswith("rules") or "pll" in fault.file]
        for _, names in proofs(jobs, folder):
            return PROOF, f"{part}: {names}"
    parts = [part for part in changed if differs(part)]
    if not parts:
        return EQUIVALENT, ""
    os.environ["CCFL_CACHE"] = str(folder)  # The cache knows the files, and not the fault.
    trials = [trial(part) for trial in (checks, tests) for part in parts if kind != GUARDED]
    return next(chain(*trials), (SURVIVED, ""))
