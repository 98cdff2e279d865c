"""Recordings that come as blocks of samples, logic or analog."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ccfl import InputError

from .recording import Change, Recording
from .slicer import Histogram, Samples, Slicer

SAMPLES_TO_FIND_LEVELS = 2_000_000

Block = tuple[Samples, list[NDArray[Any]]]
"""Times, and a column for each channel: of volts, or of 0 and 1."""


class Sampled(Recording):
    def __init__(self, sample_rate: float | None) -> None:
        super().__init__(sample_rate)
        self._levels: dict[int, tuple[float, float]] = {}

    @abstractmethod
    def blocks(self, channels: Sequence[int]) -> Iterator[Block]:
        """None of them is empty."""

    def changes(self, channels: Sequence[int]) -> Iterator[Change]:
        slicers = self._slicers(channels)
        self.slicers |= {channels[position]: slicer for position, slicer in slicers.items()}
        last, end = -1, None
        for times, columns in self.blocks(channels):
            levels = [column.astype(bool) for column in columns]
            for at, slicer in slicers.items():
                levels[at] = slicer.levels(times, columns[at])
            by_channel = dict(zip(channels, levels, strict=True))
            for at, slicer in slicers.items():
                clock = by_channel.get(self.clocks.get(channels[at], -1))
                slicer.judge(times, columns[at], levels[at], clock)
            words = np.zeros(len(times), np.int32)
            for at, column in enumerate(levels):
                words |= column.astype(np.int32) << at
            moved = np.flatnonzero(np.diff(words, prepend=last))
            yield from zip(times[moved].tolist(), words[moved].tolist(), strict=True)
            last, end = int(words[-1]), float(times[-1])
        if end is None:
            raise InputError("has no samples")
        yield end + self.resolution, last

    def _slicers(self, channels: Sequence[int]) -> dict[int, Slicer]:
        analog = {at: channel for at, channel in enumerate(channels) if channel in self.analog}
        if unknown := sorted(set(analog.values()) - set(self._levels)):
            self._levels |= zip(unknown, self._find_levels(unknown), strict=True)
        return {at: Slicer(self._levels[n], self.thresholds) for at, n in analog.items()}

    def _find_levels(self, channels: list[int]) -> list[tuple[float, float]]:
        """Reads on only until it has seen enough of every channel both low and high."""
        histograms, seen = [Histogram() for _ in channels], 0
        for times, columns in self.blocks(channels):
            for histogram, volts in zip(histograms, columns, strict=True):
                histogram.add(volts)
            seen += len(times)
            if seen > SAMPLES_TO_FIND_LEVELS and all(len({*h.levels()}) > 1 for h in histograms):
                break
        return [histogram.levels() for histogram in histograms]
