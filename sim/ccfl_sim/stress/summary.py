"""What a search found: a table, JSON, and a scenario for each worst case."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ccfl.units import render

from ..files import replacing
from .search import Run, Search
from .trials import KINDS, PRIMARY_BOUND

HEADER = ("Kind", "What is done", "Peak", "Of the limit", "Bound", "Verdict", "Scenario")


@dataclass(frozen=True)
class Worst:
    """A run's `peak`, with the `limit` and the `bound` of that quantity, in `unit`."""

    name: str
    doc: str
    run: Run
    peak: float
    limit: float
    bound: float
    unit: str

    @property
    def passed(self) -> bool:
        return self.peak <= self.bound

    def shares(self) -> tuple[str, str]:
        """The peak's is rounded up, so that a miss never reads as the bound itself."""
        percent = math.ceil(round(1000 * self.peak / self.limit, 6)) / 10
        return f"{percent:.1f} %", render(self.bound / self.limit, "%")

    @property
    def complaint(self) -> str:
        side, (peak, bound) = "secondary" if self.unit == "V" else "primary", self.shares()
        return f"When {self.doc}, the {side} reaches {peak} of its limit. The bound is {bound}."


def worsts_of(search: Search) -> list[Worst]:
    """Each kind's highest secondary voltage, and last the highest primary current in a short."""
    volts, amps = search.subject.limit_volts, search.subject.limit_amps
    worsts = []
    for kind in KINDS:
        run, bound = search.worst(kind), kind.bound_volts(search.subject)
        worsts.append(Worst(kind.name, kind.doc, run, run.peak_volts, volts, bound, "V"))
    run, doc = search.worst_primary, "the lamp is shorted"
    return [
        *worsts,
        Worst("primary", doc, run, run.primary_peak_amps, amps, PRIMARY_BOUND * amps, "A"),
    ]


def warnings(search: Search) -> list[str]:
    """Where the search says less than it seems to."""
    starts = [run for run in search.runs if run.kind is KINDS[0]]
    found = []
    if dark := sum(not run.lit for run in starts):
        found.append(
            f"The lamp did not strike in {dark} of {len(starts)} healthy starts, so those runs say "
            "nothing of a running lamp."
        )
    if troubled := [run.findings[0] for run in starts if run.findings]:
        found.append(
            f"{len(troubled)} of {len(starts)} healthy starts had a finding. {troubled[0]}"
        )
    if alarms := search.false_alarms:
        found.append(
            f"The self-check latched in {len(alarms)} runs, though no wire had failed: first as "
            f"`{alarms[0].false_alarm}`, when {alarms[0].kind.doc}."
        )
    return found


def scenario_paths(folder: Path) -> dict[str, Path]:
    return {name: folder / f"{name}.toml" for name in (*(kind.name for kind in KINDS), "primary")}


class Summary:
    def __init__(self, search: Search, folder: Path) -> None:
        self.search, self.folder = search, folder
        self.worsts = worsts_of(search)
        *self.secondary, self.primary = self.worsts

    def path(self, worst: Worst) -> Path:
        return scenario_paths(self.folder)[worst.name]

    def write_scenarios(self) -> None:
        for worst in self.worsts:
            with replacing(self.path(worst)) as file:
                file.write(worst.run.kind.scenario(self.search.subject, worst.run.point))

    def rows(self) -> list[tuple[object, ...]]:
        return [
            (w.name, w.doc, render(w.peak, w.unit), *w.shares(), _verdict(w), self.path(w))
            for w in self.worsts
        ]

    def as_json(self) -> dict[str, Any]:
        def case(worst: Worst, unit: str) -> dict[str, Any]:
            figures = {f"peak_{unit}": worst.peak, f"bound_{unit}": worst.bound}
            return figures | {"passed": worst.passed, "scenario": str(self.path(worst))}

        search, subject = self.search, self.search.subject
        return {
            "part": subject.part.name,
            "passed": search.passed,
            "runs": len(search.runs),
            "seed": search.seed,
            "supply": subject.supply,
            "limit_volts": subject.limit_volts,
            "limit_amps": subject.limit_amps,
            "worst": [{"kind": worst.name} | case(worst, "volts") for worst in self.secondary],
            "primary": case(self.primary, "amps"),
            "warnings": warnings(search),
        }


def _verdict(worst: Worst) -> str:
    return "pass" if worst.passed else "FAIL"
