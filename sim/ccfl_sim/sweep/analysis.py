"""What a sweep's runs show: each quantity's extremes, and which values move it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ccfl.units import parse

from .plan import Listed, Variation
from .sweep import Sweep
from .trial import Column, Outcome

RUNS_PER_CURVED_TERM = 5
CLEARLY = 6
"""The F ratio that a name must reach: chance gives it a few times in a hundred."""


@dataclass(frozen=True)
class Spread:
    """Of one column, over the runs that played.

    worst   the value that is nearest to its limits or furthest past them; or with no expectation,
            furthest from the median. None is a value that did not come, such as a fault's time
    swings  for each varied name, how far it moves the quantity; the largest first
    """

    column: Column
    lowest: float | None
    highest: float | None
    missed: int
    worst: float | None
    worst_run: int
    swings: dict[str, float]

    @property
    def size(self) -> float:
        return max(abs(self.lowest or 0), abs(self.highest or 0))


def passed(outcome: Outcome) -> bool:
    return not outcome["missed"] and not outcome["error"]


def position(variation: Variation, value: Any) -> float:
    """A varied value as a number."""
    if isinstance(variation, Listed) and variation.has_words:
        return variation.choices.index(value)
    return parse(value, "%") if isinstance(value, str) else float(value)


def measured(sweep: Sweep) -> tuple[list[int], np.ndarray]:
    """The runs that played, and a row of their values for each; NaN for None."""
    runs = [run for run, outcome in sweep.outcomes.items() if not outcome["error"]]
    return runs, np.array([sweep.outcomes[run]["measured"] for run in runs], float)


def spreads(sweep: Sweep) -> Iterator[Spread]:
    runs, table = measured(sweep)
    terms = {v.name: _terms(v, sweep, runs) for v in sweep.variations}
    for column, values in zip(sweep.columns, table.T, strict=True):
        known = ~np.isnan(values)
        if not (column.expected or np.any(values[known])):
            continue  # Such as a second lamp's current, with one lamp.
        if column.expected:
            excess = np.maximum(column.expected.low - values, values - column.expected.high)
            excess[~known] = math.inf
        else:
            excess = np.where(known, abs(values - np.median(values[known])), -math.inf)
        worst = int(np.argmax(excess))
        yield Spread(
            column,
            float(values[known].min()) if known.any() else None,
            float(values[known].max()) if known.any() else None,
            int((excess > 0).sum()) if column.expected else 0,
            float(values[worst]) if known[worst] else None,
            runs[worst],
            _swings({name: block[known] for name, block in terms.items()}, values[known]),
        )


def _terms(variation: Variation, sweep: Sweep, runs: list[int]) -> np.ndarray:
    """What the fit may use of one name: a level for each of a few choices, or else a curve."""
    values = np.array([position(variation, sweep.values[run][variation.name]) for run in runs])
    levels = np.unique(values)
    if len(levels) < 2 or isinstance(variation, Listed) and len(levels) <= 10:
        return (values[:, None] == levels[1:]).astype(float)
    curved = len(runs) >= 2 * RUNS_PER_CURVED_TERM * len(sweep.variations)
    scaled = 2 * (values - levels[0]) / (levels[-1] - levels[0]) - 1
    return scaled[:, None] ** np.arange(1, 2 + curved)


def _swings(terms: dict[str, np.ndarray], values: np.ndarray) -> dict[str, float]:
    """By a least-squares fit of a sum with a part for each name. A name is left out unless the fit
    is clearly worse without it."""
    if len(values) < 2 or not np.ptp(values):
        return {}

    def fit(names: list[str]) -> tuple[np.ndarray, float]:
        matrix = np.hstack([*(terms[name] for name in names), np.ones((len(values), 1))])
        weights = np.linalg.lstsq(matrix, values, rcond=None)[0]
        return weights, float(np.sum((matrix @ weights - values) ** 2))

    weights, unexplained = fit(list(terms))
    noise = max(unexplained / max(len(values) - len(weights), 1), 1e-9 * float(np.var(values)))
    swings, start = {}, 0
    for name, block in terms.items():
        part, start = weights[start : start + block.shape[1]], start + block.shape[1]
        lost = fit([other for other in terms if other != name])[1] - unexplained
        if len(part) and lost > CLEARLY * noise * len(part):
            swings[name] = float(f"{np.ptp(block @ part):.4g}")
    return dict(sorted(swings.items(), key=lambda item: -item[1]))


def headline(found: Sequence[Spread]) -> list[Spread]:
    """Those with an expectation, or all if there are none; those that move or miss, if any do."""
    expected = [spread for spread in found if spread.column.expected] or found
    return [each for each in expected if each.missed or each.lowest != each.highest] or [*expected]


def influences(found: Sequence[Spread]) -> dict[str, tuple[float, Spread]]:
    """For each name, the most that it moves a quantity, as a share of that. The largest first."""
    shares = [
        (swing / spread.size, name, spread)
        for spread in found
        if spread.column.unit and spread.column.quantity != "tflt"  # It rests at 0.
        for name, swing in spread.swings.items()
    ]
    ranked: dict[str, tuple[float, Spread]] = {}
    for share, name, spread in sorted(shares, key=lambda each: -each[0]):
        ranked.setdefault(name, (share, spread))
    return ranked
