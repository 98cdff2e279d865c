"""Inject sampled faults into each main part's netlist, and see what catches them.

A solver first tries to prove that a mutant changes nothing. Any other mutant counts as changing
behaviour, and meets the rows of `ccfl check`, the tests in tests/closed_loop, and the proofs.
"""

import argparse
import contextlib
import io
import json
import os
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass
from functools import cache, partial
from itertools import chain
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from ccfl import PARTS
from ccfl.pins import Kind, Pin
from ccfl_sim.circuits.components import model_of
from ccfl_sim.conformance import rows
from ccfl_sim.conformance.lab import Lab
from ccfl_sim.engine import build
from ccfl_sim.engine.engine import Engine
from ccfl_sim.engine.layout import layout
from ccfl_sim.rig.rig import configure
from ccfl_sim.sheets import main_parts
from formal import equivalence, jobs

from .mutants import Mutant, sample, switchable
from .stimulus import random_run, record

MAIN_PARTS = main_parts(PARTS.values())
FOLDER = Path("build/mutate")
TESTS = Path(__file__).parent.parent / "tests/closed_loop"
TARGET = 0.95
CAUGHT_BY = ("check", "test", "proof")
EQUIVALENT, SURVIVED = "equivalent", "survived"
SELECT_BITS = 3
BATCH = 2**SELECT_BITS - 1
QUICK = 0.3
"""Seconds. Rows that take longer wait until last."""


@dataclass(frozen=True)
class Verdict:
    part: str
    number: int
    fault: str
    outcome: str
    by: str = ""


@cache
def timed_rows(part: str) -> list[tuple[float, dict]]:
    """The rows at default parameters, quickest first."""
    lab, timed = Lab(*configure(part, {})), []
    lab.powered()
    for row in lab.sheet.rows:
        if all(lab.part.values[name] == value for name, value in row.get("values", {}).items()):
            started = time.process_time()
            assert rows.measure(row, lab).verdict != rows.FAIL, "the part fails without a fault"
            timed.append((time.process_time() - started, row))
    return sorted(timed, key=lambda pair: pair[0])


class _OnMutant:
    """A pytest plugin: runs the tests of one part with `lab` in the place of their own."""

    def __init__(self, lab: Lab) -> None:
        self.lab = lab
        self.failed: list[str] = []

    def pytest_collection_modifyitems(self, items: list[pytest.Function]) -> None:
        with_lab = (item for item in items if "lab" in item.fixturenames)
        items[:] = [item for item in with_lab if item.callspec.params["part"] == self.lab.part.name]

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_call(self, item: pytest.Function) -> None:
        item.funcargs["lab"] = self.lab

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.failed:
            self.failed.append(report.nodeid.rpartition("::")[2])


def failing_test(lab: Lab) -> list[str]:
    """The first closed-loop test that fails, if one does."""
    plugin = _OnMutant(lab)
    with contextlib.redirect_stdout(io.StringIO()) as output:
        status = pytest.main([str(TESTS), "-x", "--tb=no", "-p", "no:cacheprovider"], [plugin])
    if status not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        raise RuntimeError(f"the tests did not run:\n{output.getvalue()}")
    return plugin.failed


def _failures(lab: Lab, netlist: dict, folder: Path) -> Iterator[tuple[str, str]]:
    """The kind and name of each trial that the mutant fails, the quickest trials first."""

    def checks(quick: bool) -> Iterator[tuple[str, str]]:
        for seconds, row in timed_rows(lab.part.name):
            if (seconds < QUICK) == quick and rows.measure(row, lab).verdict == rows.FAIL:
                yield "check", row["name"]

    yield from checks(quick=True)
    yield from (("test", name) for name in failing_test(lab))
    for job in jobs.jobs_of(lab.part.name, netlist):
        if not jobs.prove(job, folder).passed:
            yield "proof", job.name
    yield from checks(quick=False)


def _run(lab: Lab) -> np.ndarray:
    """A short random run. Where it differs from the part's own, the solver need not be asked."""
    words = record(lab, lambda rig: random_run(rig, 1, 60, 2e-3))
    return words & ~np.uint64(layout(type(lab.part))["mutant"].mask)


def judge(part: str, batch: list[tuple[int, Mutant]]) -> list[Verdict]:
    original, plain = jobs.netlist_of(part), PARTS[part]
    selector = Pin("mutant", Kind.MONITOR, True, "", SELECT_BITS)
    core = type(plain.__name__, (plain,), {"pins": (*plain.pins, selector)})()
    select = layout(type(core))["mutant"]
    verdicts = []
    with tempfile.TemporaryDirectory(dir=FOLDER) as name:
        folder = Path(name).resolve()
        together = switchable(original, [mutant for _, mutant in batch], SELECT_BITS)
        with mock.patch.dict(os.environ, CCFL_CACHE=str(folder)):  # Not worth keeping.
            library = build.library(core, model_of(plain), together)

        def engine(index: int) -> Engine:
            made = Engine(type(core), library)
            made.drive_word(select.mask, index << select.shift)
            return made

        labs = [
            Lab(core, configure(part, {})[1], partial(engine, n)) for n in range(len(batch) + 1)
        ]
        true_run = _run(labs[0])
        for (number, mutant), lab in zip(batch, labs[1:], strict=True):
            netlist = mutant.apply(original)
            if np.array_equal(_run(lab), true_run) and equivalence.holds(part, netlist, folder):
                outcome = (EQUIVALENT, "")
            else:
                outcome = next(_failures(lab, netlist, folder), (SURVIVED, ""))
            verdicts.append(Verdict(part, number, mutant.describe(original), *outcome))
    return verdicts


def table(verdicts: list[Verdict]) -> list[tuple[object, ...]]:
    lines: list[tuple[object, ...]] = []
    for part in (*dict.fromkeys(verdict.part for verdict in verdicts), "all"):
        count = Counter(v.outcome for v in verdicts if part in (v.part, "all"))
        outcomes = [count[outcome] for outcome in (EQUIVALENT, *CAUGHT_BY, SURVIVED)]
        lines.append((part, count.total(), *outcomes, f"{_score(count):.1%}"))
    return lines


HEADER = (
    "Part",
    "Mutants",
    "Equivalent",
    "By a check row",
    "By a test",
    "By a proof",
    "Survived",
    "Caught",
)


def _score(count: Counter[str]) -> float:
    caught = sum(count[kind] for kind in CAUGHT_BY)
    return caught / max(caught + count[SURVIVED], 1)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=MAIN_PARTS)
    parser.add_argument("--count", type=int, default=100, help="mutants for each part")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--json", type=Path, default=FOLDER / "results.json")
    parser.add_argument("--survivors", action="store_true", help="retry only those in --json")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    FOLDER.mkdir(parents=True, exist_ok=True)

    earlier = (
        [Verdict(**v) for v in json.loads(options.json.read_text())] if options.survivors else []
    )
    verdicts = {(verdict.part, verdict.number): verdict for verdict in earlier}
    work = []
    for part in options.parts:
        mutants = enumerate(sample(jobs.netlist_of(part), options.count, options.seed))
        settled = {n for (p, n), v in verdicts.items() if p == part and v.outcome != SURVIVED}
        todo = [(number, mutant) for number, mutant in mutants if number not in settled]
        work += [(part, todo[start : start + BATCH]) for start in range(0, len(todo), BATCH)]
    with ProcessPoolExecutor(options.jobs) as pool:
        for v in chain.from_iterable(pool.map(judge, *zip(*work, strict=True)) if work else ()):
            print(
                f"{v.part} {v.number:3} {v.outcome:10} {v.fault}{f': {v.by}' * bool(v.by)}",
                flush=True,
            )
            verdicts[v.part, v.number] = v
            options.json.write_text(json.dumps([asdict(v) for v in verdicts.values()], indent=1))
    for line in (HEADER, *table([*verdicts.values()])):
        print("".join(f"{cell!s:>16}" for cell in line))
    return int(_score(Counter(verdict.outcome for verdict in verdicts.values())) < TARGET)


if __name__ == "__main__":
    raise SystemExit(main())
