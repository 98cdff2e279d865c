"""Run a source mutant through the trials. It imports the project anew, so it needs a process."""

import os
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from importlib.machinery import SourceFileLoader
from itertools import chain
from pathlib import Path

from .harmless import reason_for
from .source import RESET, ROOT, Fault
from .verdicts import EQUIVALENT, FOLDER, GUARDED, HARMLESS, PROOF, REFUSED, SURVIVED, Verdict

QUICKEST_FIRST = ("max8722", "max1895", "max8759a", "max8785a", "max1739")
TWINS = ("max1995", "max1839")


class _Refused(Exception):
    """The source with the fault in it does not make a part."""


@cache
def originals() -> dict[str, str]:
    """To be called before the fork."""
    return {part: _export(part) for part in QUICKEST_FIRST + TWINS}


@cache
def _export(part: str) -> str:
    try:
        from ccfl import PARTS
        from ccfl.export import to_verilog

        return to_verilog(PARTS[part](), "original")
    except Exception as error:
        raise _Refused(error) from error


def _changed() -> Iterator[str]:
    """The main parts that the fault changes; or if there are none, the others."""
    found = False
    for part in QUICKEST_FIRST + TWINS:
        if not (found and part in TWINS) and _export(part) != originals()[part]:
            found = True
            yield part


def _plant(fault: Fault) -> None:
    usual = SourceFileLoader.get_code

    def get_code(loader: SourceFileLoader, name: str):
        if Path(loader.path) == ROOT / fault.file:
            return compile(fault.applied(), loader.path, "exec")
        return usual(loader, name)

    SourceFileLoader.get_code = get_code
    _export.cache_clear()
    for name in list(sys.modules):
        if name.startswith(
            ("ccfl", "tests", "tools.mutation.trials", "tools.mutation.equivalence")
        ):
            del sys.modules[name]


def judge(kind: str, fault: Fault) -> list[Verdict]:
    """A guarded fault meets the proofs alone."""
    originals()
    _plant(fault)
    with tempfile.TemporaryDirectory(dir=FOLDER) as name:
        try:
            outcome = _outcome(kind, fault, Path(name).resolve())
        except _Refused as error:
            outcome = REFUSED, str(error)[:100]
        except Exception as error:  # One tool's trouble must not cost the rest of a long run.
            outcome = SURVIVED, f"not judged: {error!r}"
    return [Verdict(kind, fault.describe(), *outcome)]


def _outcome(kind: str, fault: Fault, folder: Path) -> tuple[str, str]:
    _export(QUICKEST_FIRST[0])
    from ccfl import PARTS
    from ccfl_formal.proof import Proof

    from .equivalence import same_on_the_pins
    from .trials import checks, proofs, tests

    @cache
    def differs(part: str) -> bool:
        mutant = _export(part).replace("original", "mutant")
        return not same_on_the_pins({"original.v": originals()[part], "mutant.v": mutant}, folder)

    # A harmless fault may still fail a lemma. That must not raise the score. But where all of them
    # are to fail a proof, and nearly all do at once, the question can wait.
    can_wait = kind == GUARDED and fault.kind != RESET
    for place, part in enumerate(_changed()):
        if not (can_wait and place == 0 or differs(part)):
            continue
        try:
            jobs = Proof(PARTS[part]()).jobs
        except LookupError as error:  # The checker needs a block that no longer reaches a pin.
            return PROOF, f"{part}: no {error}"
        jobs = [job for job in jobs if job.name.startswith("rules") or "pll" in fault.file]
        for _, names in proofs(jobs, folder):
            return PROOF, f"{part}: {names}"
    parts = [part for part in _changed() if differs(part)]
    if not parts:
        return EQUIVALENT, ""
    if kind == GUARDED:
        reason = reason_for(fault)
        return (HARMLESS, reason) if reason else (SURVIVED, "")
    os.environ["CCFL_CACHE"] = str(folder)  # The cache knows the files, and not the fault.
    trials = [trial(part) for trial in (checks, tests) for part in parts]
    return next(chain(*trials), (SURVIVED, ""))
