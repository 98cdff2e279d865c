"""One run of a sweep. What goes in and what comes out are plain data, for any kind of worker."""

import json
import sys
from collections.abc import Generator, Iterator
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypedDict

import ccfl
from ccfl import InputError
from ccfl.parts import outside
from ccfl.tooling.cache import digest

from ..rig.measurement import UNITS
from ..scenario import file
from ..scenario.bounds import Bounds
from ..scenario.player import Player
from ..scenario.steps import Scenario

KEPT_LATCHES = 4


class Task(TypedDict):
    """`code` is the sender's `code_digest()`."""

    code: str
    scenario: str
    values: dict[str, Any]


class Outcome(TypedDict):
    """`measured` follows `columns_of`. With an `error`, the run did not play.

    `starts` has the time of each step, and `latches` the `time` and `cause` of the first few.
    """

    measured: list[float | None]
    starts: list[float]
    latches: list[dict[str, Any]]
    missed: list[str]
    findings: list[str]
    error: str | None


Outcomes = Generator[tuple[int, Outcome], None, None]
"""Each with its run's number, in the order in which they finish."""


@dataclass(frozen=True)
class Column:
    step: int
    quantity: str
    unit: str
    expected: Bounds | None

    @property
    def name(self) -> str:
        return f"step{self.step}.{self.quantity}"


def columns_of(scenario: Scenario) -> Iterator[Column]:
    """All that each step measures, and whatever else it expects."""
    for number, step in enumerate(scenario.steps, 1):
        units = UNITS if step.seconds is not None else {}
        columns = {name: Column(number, name, unit, None) for name, unit in units.items()}
        columns |= {e.name: Column(number, e.name, e.unit, e.bounds) for e in step.expectations}
        yield from columns.values()


def of_each_step(outcome: Outcome, quantity: str) -> list[float]:
    """For a scenario whose every step runs, and expects nothing but measurements."""
    values = outcome["measured"][list(UNITS).index(quantity) :: len(UNITS)]
    return [value or 0.0 for value in values]


@cache
def code_digest() -> str:
    """Of all that a result depends on."""
    packages = (Path(ccfl.__file__).parent, Path(__file__).parents[1])
    patterns = ("**/*.py", "**/*.h", "**/*.cpp", "**/*.in", "sheets/**/*.toml")
    files = (f for package in packages for p in patterns for f in sorted(package.glob(p)))
    own = (path.with_suffix(suffix) for path in outside.files() for suffix in (".py", ".toml"))
    return digest(*(path.read_bytes() for path in (*files, *own) if path.exists()))


def failure(error: str) -> Outcome:
    return Outcome(measured=[], starts=[], latches=[], missed=[], findings=[], error=error)


def play(task: Task) -> Outcome:
    if task["code"] != code_digest():
        return failure("the worker has another version of ccfl")
    try:
        player = Player(file.parse(task["scenario"], task["values"]))
        player.play(lambda step: None)
    except InputError as error:
        return failure(str(error))
    results = player.finish()
    measured = []
    for column in columns_of(player.scenario):
        step = results.steps[column.step - 1]
        judged = (verdict.value for verdict in step.expectations if verdict.name == column.quantity)
        measured.append(next(judged, getattr(step.measurement, column.quantity, None)))
    missed = [
        f"step{number}.{verdict.name}"
        for number, step in enumerate(results.steps, 1)
        for verdict in step.expectations
        if not verdict.held
    ]
    return Outcome(
        measured=measured,
        starts=[step.start for step in results.steps],
        latches=[asdict(latch) for latch in results.latches[:KEPT_LATCHES]],
        missed=missed,
        findings=results.findings,
        error=None,
    )


def serve() -> None:
    """A line of JSON for each task, until the input ends."""
    for line in sys.stdin:
        print(json.dumps(play(json.loads(line))), flush=True)
