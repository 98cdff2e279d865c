"""Run a source mutant through the trials. It imports the project anew, so it needs a process."""

import os
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from importlib.machinery import SourceFileLoader
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from ccfl import PARTS
from ccfl_sim.sheets import main_parts

from ..proofs import OTHER_VALUES
from .harmless import reason_for
from .source import RESET, ROOT, Fault
from .verdicts import EQUIVALENT, FOLDER, GUARDED, HARMLESS, PROOF, REFUSED, SURVIVED, Verdict

MAIN_PARTS = main_parts(PARTS.values())


class Core(NamedTuple):
    part: str
    at_defaults: bool = True

    def make(self) -> Any:
        from ccfl import PARTS  # The one with the fault in it.

        return PARTS[self.part](**{} if self.at_defaults else OTHER_VALUES[self.part])


class _Refused(Exception):
    """The source with the fault in it does not make a part."""


@cache
def originals() -> dict[Core, str]:
    """The main parts first, and the smaller the sooner. To be called before the fork."""
    cores = [Core(part, at_defaults) for at_defaults in (True, False) for part in PARTS]
    cores.sort(key=lambda core: (not _is_main(core), len(_export(core))))
    return {core: _export(core) for core in cores}


def _is_main(core: Core) -> bool:
    return core.at_defaults and core.part in MAIN_PARTS


@cache
def _export(core: Core) -> str:
    try:
        from ccfl.export import to_verilog

        return to_verilog(core.make(), "original")
    except Exception as error:
        raise _Refused(error) from error


def _changed() -> Iterator[Core]:
    """The main parts that the fault changes; or if none, their twins and their other values."""
    found = False
    for core, original in originals().items():
        if found and not _is_main(core):
            return
        if _export(core) != original:
            found = _is_main(core)
            yield core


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
    _export(next(iter(originals())))  # A fault that stops the imports is refused here.
    from ccfl_formal.proof import Proof

    from .equivalence import same_on_the_pins
    from .trials import checks, port_tests, proofs, tests

    @cache
    def differs(core: Core) -> bool:
        mutant = _export(core).replace("original", "mutant")
        return not same_on_the_pins({"original.v": originals()[core], "mutant.v": mutant}, folder)

    # A harmless fault may still fail a lemma. That must not raise the score. But where all of them
    # are to fail a proof, and nearly all do at once, the question can wait.
    can_wait = kind == GUARDED and fault.kind != RESET
    for place, core in enumerate(_changed()):
        if not (can_wait and place == 0 or differs(core)):
            continue
        try:
            jobs = Proof(core.make()).jobs
        except LookupError as error:  # The checker needs a block that no longer reaches a pin.
            return PROOF, f"{core.part}: no {error}"
        jobs = [job for job in jobs if not job.is_slow or "pll" in fault.file]
        for _, names in proofs(jobs, folder):
            return PROOF, f"{core.part}: {names}"
    parts = dict.fromkeys(core.part for core in _changed() if differs(core))
    if not parts:
        return EQUIVALENT, ""
    if kind == GUARDED:
        reason = reason_for(fault)
        return (HARMLESS, reason) if reason else (SURVIVED, "")
    os.environ["CCFL_CACHE"] = str(folder)  # The cache knows the files, and not the fault.
    trials = [trial(part) for trial in (checks, tests) for part in parts]
    return next(chain(port_tests(fault.file), *trials), (SURVIVED, ""))
