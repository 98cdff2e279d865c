"""What a mutant has to get through. Each yields its kind and the name of what failed."""

import contextlib
import io
from collections.abc import Iterable, Iterator
from pathlib import Path

import pytest

from ccfl_formal.proof import Job, run
from ccfl_sim.conformance import rows
from ccfl_sim.conformance.lab import Lab
from ccfl_sim.rig.rig import configure

from .verdicts import CHECK, PROOF, TEST

TESTS = Path(__file__).parents[2] / "tests"
IN_CLOSED_LOOP = ("closed_loop", "test_open_lamp.py", "test_real_lamp.py")
Failures = Iterator[tuple[str, str]]


def proofs(jobs: Iterable[Job], folder: Path) -> Failures:
    for job in jobs:
        if failures := run(job, folder):
            yield PROOF, " ".join(dict.fromkeys(failure.name for failure in failures))


def checks(part: str) -> Failures:
    """The rows at default parameters."""
    lab = Lab(*configure(part, {}))
    for row in lab.sheet.rows:
        at_defaults = all(lab.part.values[n] == v for n, v in row.get("values", {}).items())
        if at_defaults and rows.measure(row, lab).verdict == rows.FAIL:
            yield CHECK, row["name"]


class _OnePart:
    """A pytest plugin."""

    def __init__(self, part: str) -> None:
        self.part = part
        self.failed: list[str] = []

    def pytest_collection_modifyitems(self, items: list[pytest.Function]) -> None:
        def is_wanted(item: pytest.Function) -> bool:
            chosen = item.callspec.params if hasattr(item, "callspec") else {}
            return chosen.get("part", "max8759a") == self.part

        items[:] = filter(is_wanted, items)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.failed:
            self.failed.append(report.nodeid.rpartition("::")[2])


def tests(part: str) -> Failures:
    plugin, files = _OnePart(part), [str(TESTS / name) for name in IN_CLOSED_LOOP]
    with contextlib.redirect_stdout(io.StringIO()) as output:
        status = pytest.main([*files, "-x", "--tb=no", "-p", "no:cacheprovider"], [plugin])
    if status not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        raise RuntimeError(f"the tests did not run:\n{output.getvalue()}")
    yield from ((TEST, name) for name in plugin.failed)
