"""What a run found, in the shape that `--json` prints."""

from dataclasses import asdict, dataclass, field
from typing import Any

from ccfl import Cause

from ..finding import Finding
from ..rig.measurement import Measurement

TRANSFER_LIMIT = 100_000
"""Transfers that a run keeps for its report; later ones are played but not listed."""


@dataclass(frozen=True)
class Verdict:
    name: str
    expected: str
    value: float | None
    measured: str
    held: bool


@dataclass
class StepResult:
    note: str
    start: float
    end: float = 0.0
    measurement: Measurement | None = None
    expectations: list[Verdict] = field(default_factory=list)
    why: str | None = None

    @property
    def passed(self) -> bool:
        return all(verdict.held for verdict in self.expectations)


@dataclass(frozen=True)
class DescribedTransfer:
    time: float
    address: int
    read: bool
    data: list[int]
    core_acked: bool
    meaning: str


@dataclass(frozen=True)
class Latch:
    time: float
    cause: Cause


@dataclass(frozen=True)
class SpiceRun:
    netlist: str
    celsius: float | None


@dataclass
class Results:
    title: str
    part: str
    values: dict[str, Any]
    seconds: float = 0.0
    steps: list[StepResult] = field(default_factory=list)
    transfers: list[DescribedTransfer] = field(default_factory=list)
    found: list[Finding] = field(default_factory=list)
    spice: SpiceRun | None = None
    latches: list[Latch] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return all(step.passed for step in self.steps)

    @property
    def findings(self) -> list[str]:
        return [str(finding) for finding in self.found]

    def as_json(self) -> dict[str, Any]:
        fields = {name: value for name, value in asdict(self).items() if value is not None}
        times = [{"time": each["time"], "cleared": each["cleared"]} for each in fields.pop("found")]
        return {"passed": self.passed, **fields, "findings": self.findings, "finding_times": times}
