"""A finished sweep as tables, CSV and JSON."""

import csv
import shlex
from collections import Counter
from collections.abc import Iterator
from typing import IO, Any

from ccfl.units import render

from . import analysis
from .plan import as_flags
from .sweep import Sweep

LISTED_PROBLEMS = 5
Table = tuple[tuple[str, ...], list[tuple[object, ...]]]


class Summary:
    """`name` is the scenario's, as the user typed it."""

    def __init__(self, sweep: Sweep, name: str) -> None:
        self.sweep, self.name = sweep, name
        self.runs = len(sweep.outcomes)
        self.passed = sum(map(analysis.passed, sweep.outcomes.values()))
        self.spreads = list(analysis.spreads(sweep))
        self.headline = analysis.headline(self.spreads)
        self.influences = analysis.influences(self.headline)

    @property
    def verdict(self) -> str:
        if not any(column.expected for column in self.sweep.columns):
            return f"{self.passed} of {self.runs} played. With no expectations, nothing is checked."
        return f"{self.passed} of {self.runs} passed: a yield of {self.passed / self.runs:.1%}."

    def replay(self, run: int) -> str:
        return shlex.join(["ccfl", "sim", self.name, *as_flags(self.sweep.overrides(run))])

    def worst_cases(self, spreads: list[analysis.Spread]) -> Table:
        def shown(value: float | None, unit: str) -> str:
            return "none" if value is None else render(value, unit)

        header = ("Step", "Quantity", "Expected", "Lowest", "Highest", "Missed", "Worst run")
        return (*header, "Moved most by"), [
            (
                s.column.step,
                s.column.quantity,
                s.column.expected.text if s.column.expected else "",
                shown(s.lowest, s.column.unit),
                shown(s.highest, s.column.unit),
                s.missed or "",
                s.worst_run,
                next(iter(s.swings), ""),
            )
            for s in spreads
        ]

    def what_matters(self) -> Table:
        return ("Value", "Moves", "By"), [
            (name, f"step {s.column.step}'s {s.column.quantity}", f"{share:.1%}")
            for name, (share, s) in self.influences.items()
        ]

    def replays(self, spreads: list[analysis.Spread]) -> list[tuple[int, str]]:
        return [(run, self.replay(run)) for run in sorted({s.worst_run for s in spreads})]

    def problems(self) -> Iterator[str]:
        """Runs that did not play, and what the first of those that missed was told."""
        outcomes = self.sweep.outcomes.items()
        errors = [(run, o["error"]) for run, o in outcomes if o["error"]]
        count, first = Counter(error for _, error in errors), {e: r for r, e in reversed(errors)}
        for error, times in count.most_common(LISTED_PROBLEMS):
            others = f", nor did {times - 1} more" * (times > 1)
            yield f"Run {first[error]} did not play{others}: {error}"
        told = ((run, o["findings"][0]) for run, o in outcomes if o["missed"] and o["findings"])
        for (run, finding), _ in zip(told, range(LISTED_PROBLEMS), strict=False):
            yield f"Run {run}. {finding}"

    def write_csv(self, file: IO[str]) -> None:
        sweep, writer = self.sweep, csv.writer(file, lineterminator="\n")
        shown = {spread.column for spread in self.spreads}
        places = [place for place, column in enumerate(sweep.columns) if column in shown]
        names = [*(v.name for v in sweep.variations), *(sweep.columns[p].name for p in places)]
        writer.writerow(["run", "passed", *names, "missed", "error"])
        for run, outcome in sweep.outcomes.items():
            cells = ["" if outcome["error"] else outcome["measured"][place] for place in places]
            # A spreadsheet must not take a message for a formula.
            problems = [
                " ".join(outcome["missed"]),
                outcome["error"] and f"error: {outcome['error']}",
            ]
            values = sweep.values[run].values()
            writer.writerow([run, int(analysis.passed(outcome)), *values, *cells, *problems])

    def as_json(self) -> dict[str, Any]:
        sweep, names = self.sweep, [column.name for column in self.sweep.columns]
        worst = [
            {
                "step": s.column.step,
                "name": s.column.quantity,
                "expected": s.column.expected and s.column.expected.text,
                "lowest": s.lowest,
                "highest": s.highest,
                "missed": s.missed,
                "value": s.worst,
                "run": s.worst_run,
                "replay": self.replay(s.worst_run),
                "swings": s.swings,
            }
            for s in self.spreads
        ]
        results = [
            {
                "run": run,
                "values": sweep.values[run],
                "passed": analysis.passed(outcome),
                **outcome,
                "measured": dict(zip(names, outcome["measured"], strict=False)),
            }
            for run, outcome in sweep.outcomes.items()
        ]
        return {
            "part": sweep.scenario.part.name,
            "seed": sweep.seed,
            "runs": self.runs,
            "passed": self.passed,
            "matters": {name: round(share, 4) for name, (share, _) in self.influences.items()},
            "worst": worst,
            "results": results,
        }
