"""What a mutant has to get through. Each yields its kind and the name of what failed."""

import contextlib
import io
from collections.abc import Iterable, Iterator
from pathlib import Path

import pytest

from ccfl_formal.proof import Job, run
from ccfl_sim.conformance import rows

from .verdicts import CHECK, PROOF, TEST

TESTS = Path(__file__).parents[2] / "tests/rtl"
Failures = Iterator[tuple[str, str]]


def proofs(jobs: Iterable[Job], folder: Path) -> Failures:
    for job in jobs:
        if failures := run(job, folder):
            yield PROOF, " ".join(dict.fromkeys(failure.name for failure in failures))


def checks(part: str) -> Failures:
    for outcome in rows.check(part, {}):
        if outcome.verdict == rows.FAIL:
            yield CHECK, outcome.name


class _Selection:
    """A pytest plugin. It keeps the tests of one part, or with none named, all."""

    def __init__(self, part: str | None) -> None:
        self.part = part
        self.failed: list[str] = []

    def pytest_collection_modifyitems(self, items: list[pytest.Function]) -> None:
        def is_wanted(item: pytest.Function) -> bool:
            chosen = item.callspec.params if hasattr(item, "callspec") else {}
            return self.part in (None, chosen.get("part", "max8759a"))

        items[:] = filter(is_wanted, items)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.failed:
            self.failed.append(report.nodeid.rpartition("::")[2])


def _pytest(paths: Iterable[Path], part: str | None = None) -> Failures:
    plugin, options = _Selection(part), ["-x", "--tb=no", "-p", "no:cacheprovider"]
    with contextlib.redirect_stdout(io.StringIO()) as output:
        status = pytest.main([*map(str, paths), *options], [plugin])
    if status not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        raise RuntimeError(f"the tests did not run:\n{output.getvalue()}")
    yield from ((TEST, name) for name in plugin.failed)


def tests(part: str) -> Failures:
    return _pytest([TESTS / "parts/closed_loop"], part)


def port_tests(source_file: str) -> Failures:
    """Those of the blocks in one file of the gateware, if it has any."""
    file = TESTS / source_file
    file = file.with_name(f"test_{file.name}")
    if file.exists():
        yield from _pytest([file])
