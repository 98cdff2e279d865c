"""From volts to logic levels, and how good those levels and their edges are."""

from dataclasses import dataclass
from statistics import median

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float64]
Levels = NDArray[np.bool_]

THRESHOLDS = (0.4, 0.6)
"""Of the swing. Near the middle, so that a poor level is still read, and can then be judged."""
SMALLEST_SWING = 0.25
EDGE_VOLTS = (0.65, 2.25)
"""SMBus times an edge from 0.15 V under its low level to 0.15 V over its high one."""
EDGE_SHARES = (0.1, 0.9)
"""Of the swing, for a level that is too near those volts to be seen to cross them."""
SHORTEST_PULSE = 0.6e-6
EDGES_KEPT = 10_000


class Histogram:
    """Of a channel's samples. The bins are the 16-bit floats, so any range fits in them."""

    def __init__(self) -> None:
        self._counts = np.zeros(1 << 16, np.int64)

    def add(self, volts: Samples) -> None:
        bins = np.clip(volts, -1e3, 1e3).astype(np.float16).view(np.uint16)
        self._counts += np.bincount(bins, minlength=len(self._counts))

    def levels(self) -> tuple[float, float]:
        """The usual low and high. They are equal if the channel shows only noise."""
        bins = np.flatnonzero(self._counts)
        if not len(bins):
            return 0.0, 0.0
        volts = bins.astype(np.uint16).view(np.float16).astype(float)
        counts = self._counts[bins]
        upper = volts > _divide(volts, counts)
        if upper.any() and not upper.all():
            low, high = (_median(volts[side], counts[side]) for side in (~upper, upper))
            if high - low > max(SMALLEST_SWING, 0.1 * abs(high)):
                return low, high
        return (_median(volts, counts),) * 2


def _divide(volts: Samples, counts: NDArray[np.int64]) -> float:
    """Otsu's threshold, on the roots of the counts: neither a long idle nor a spike sways it."""
    found, edges = np.histogram(volts, 256, weights=counts)
    weights = np.sqrt(found)
    below, moment = np.cumsum(weights), np.cumsum(weights * edges[1:])
    spread = (moment[-1] * below - moment * below[-1]) ** 2
    return float(edges[1 + np.argmax(spread / np.maximum(below * (below[-1] - below), 1))])


def _median(volts: Samples, counts: NDArray[np.int64]) -> float:
    order = np.argsort(volts)
    return float(volts[order][np.searchsorted(np.cumsum(counts[order]), counts.sum() / 2)])


class _Trigger:
    """A Schmitt trigger, fed a block at a time."""

    def __init__(self, thresholds: tuple[float, float]) -> None:
        self._low, self._high = thresholds
        self.level: bool | None = None
        self._decided_at = 0.0

    def edges(self, times: Samples, volts: Samples) -> tuple[NDArray[np.intp], Samples]:
        """Where the level turns over, and how long each crossing took."""
        decided = np.flatnonzero((volts <= self._low) | (volts >= self._high))
        if not len(decided):
            return decided, np.zeros(0)
        levels = volts[decided] >= self._high
        turns = np.diff(levels, prepend=levels[0] if self.level is None else self.level)
        took = np.diff(times[decided], prepend=self._decided_at)
        self.level, self._decided_at = bool(levels[-1]), times[decided[-1]]
        return decided[turns], took[turns]


@dataclass(frozen=True)
class Signal:
    """An analog channel as it was read. `low` and `high` are those of the worst pulse, and `rise`
    and `fall` those of the median edge; None if there was none."""

    thresholds: tuple[float, float]
    low: float | None
    high: float | None
    rise: float | None
    fall: float | None


class Slicer:
    """Slices one channel, a block at a time. `usual` are its low and high, and `first_edge` is
    when an edge was first timed."""

    def __init__(self, usual: tuple[float, float], thresholds: tuple[float, float] | None) -> None:
        def between(shares: tuple[float, float]) -> tuple[float, float]:
            lower, upper = (usual[0] + share * (usual[1] - usual[0]) for share in shares)
            return (lower, upper) if upper > lower else EDGE_VOLTS

        self.usual = usual
        self._thresholds = thresholds or between(THRESHOLDS)
        lower, upper = between(EDGE_SHARES)
        narrowed = max(lower, EDGE_VOLTS[0]), min(upper, EDGE_VOLTS[1])
        self._edge_volts = narrowed if narrowed[0] < narrowed[1] else (lower, upper)
        self._logic, self._edge = _Trigger(self._thresholds), _Trigger(self._edge_volts)
        self._worst: dict[bool, float] = {}
        self._took: dict[bool, list[float]] = {False: [], True: []}
        self.first_edge: dict[bool, float] = {}

    def levels(self, times: Samples, volts: Samples) -> Levels:
        if self._logic.level is None:
            self._logic.level = bool(volts[0] > sum(self._thresholds) / 2)
        turns = np.zeros(len(volts), bool)
        turns[0] = self._logic.level
        edges, _ = self._logic.edges(times, volts)
        turns[edges] ^= True
        self._time_edges(times, volts)
        return np.logical_xor.accumulate(turns)

    def signal(self) -> Signal:
        rise, fall = (median(self._took[up]) if self._took[up] else None for up in (True, False))
        return Signal(self._thresholds, self._worst.get(False), self._worst.get(True), rise, fall)

    def judge(self, times: Samples, volts: Samples, levels: Levels, clock: Levels | None) -> None:
        """Each pulse, or each bit while `clock` is high, by its outer quartile. That leaves out its
        slopes and its overshoot."""
        edges = np.flatnonzero(np.diff(levels if clock is None else clock)) + 1
        starts, ends = edges[:-1], edges[1:]
        counts = np.diff(times[edges]) >= SHORTEST_PULSE
        if clock is not None:
            turns = np.cumsum(np.diff(levels, prepend=levels[0]))
            counts &= clock[starts] & (turns[starts] == turns[ends - 1])  # No START or STOP.
        for start, end in zip(starts[counts], ends[counts], strict=True):
            high = bool(levels[start])
            rank = (end - start) * (3 if high else 1) // 4
            level = float(np.partition(volts[start:end], rank)[rank])
            self._worst[high] = (min if high else max)(level, self._worst.get(high, level))

    def _time_edges(self, times: Samples, volts: Samples) -> None:
        edges, took = self._edge.edges(times, volts)
        interval = (times[-1] - times[0]) / max(len(times) - 1, 1)
        for up, kept in self._took.items():
            these = (volts[edges] > self._edge_volts[0]) == up
            # From a sample on one side to a sample on the other is, on average, one too many.
            seconds = np.maximum(took[these] - interval, interval)
            kept += seconds[: EDGES_KEPT - len(kept)].tolist()
            if these.any():
                self.first_edge.setdefault(up, float(times[edges[these][0]]))
