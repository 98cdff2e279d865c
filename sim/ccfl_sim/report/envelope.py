"""The lowest and highest that each signal was, in bins of a bounded number."""

from collections.abc import Mapping

import numpy as np

from ..engine.layout import Slot
from ..engine.tape import ANALOG, Stretch

FIRST_BIN = 1 << 11
"""In cycles. It divides the tape's length, so that no bin is split."""
BINS = 1 << 14
SLOWEST_DPWM = 15e-3


class Envelope:
    """Of the circuit, the `pins` and DPWM's duty, from the cycle `first` on.

    When the bins run out, pairs merge, and `bin` cycles become twice as many.
    """

    def __init__(self, first: int, hertz: float, pins: Mapping[str, Slot]) -> None:
        self.first, self.bin, self.end = first, FIRST_BIN, first
        self._pins, self._longest_period = pins, SLOWEST_DPWM * hertz
        self._rows = {name: row for row, name in enumerate((*ANALOG, *pins, "duty"))}
        self._low = np.full((len(self._rows), BINS), np.inf, np.float32)
        self._high = -self._low
        self._last_rise, self._on_since_rise, self._on = -np.inf, 0, False

    def __getitem__(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        used = self._bin_of(self.end - 1) + 1
        low, high = self._low[self._rows[name], :used], self._high[self._rows[name], :used]
        return self._outside_periods(low, high) if name == "duty" else (low, high)

    def add(self, stretch: Stretch) -> slice:
        """Returns the bins that it fell in."""
        while self._bin_of(stretch.end - 1) >= BINS:
            self._merge()
        self.end = stretch.end
        starts = np.arange(0, len(stretch), self.bin)
        bins = slice(self._bin_of(stretch.first), self._bin_of(stretch.first) + len(starts))
        words = stretch["pins"]
        always, ever = np.bitwise_and.reduceat(words, starts), np.bitwise_or.reduceat(words, starts)
        lows, highs = [], []
        for name in (*ANALOG, *self._pins):
            slot = self._pins.get(name)
            if slot and slot.width == 1:
                low, high = slot.extract(always), slot.extract(ever)
            else:
                values = slot.extract(words).astype(np.uint16) if slot else stretch[name]
                low, high = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
            lows.append(low)
            highs.append(high)
        self._widen((slice(-1), bins), np.array(lows), np.array(highs))
        self._add_duty(stretch)
        return bins

    def _bin_of(self, cycle: float) -> int:
        return int(cycle - self.first) // self.bin

    def _widen(self, place: tuple[int | slice, slice], low: np.ndarray, high: np.ndarray) -> None:
        self._low[place] = np.minimum(self._low[place], low)
        self._high[place] = np.maximum(self._high[place], high)

    def _merge(self) -> None:
        for bins, extreme, empty in (
            (self._low, np.minimum, np.inf),
            (self._high, np.maximum, -np.inf),
        ):
            bins[:, : BINS // 2] = extreme(bins[:, ::2], bins[:, 1::2])
            bins[:, BINS // 2 :] = empty
        self.bin *= 2

    def _outside_periods(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where DPWM stands still, the duty is its level. The last pulse before that, or the first
        gap after it, is no duty of its own, and takes the one before."""
        always, ever = self["dpwm"]
        spell = np.cumsum(np.diff(always + ever, prepend=-1) != 0)
        lasts = np.bincount(spell)[spell] * self.bin >= self._longest_period
        still = (always == ever) & (lasts | (spell == 1)) & (low > high)
        known = np.maximum.accumulate(np.where(still | (low <= high), np.arange(len(low)), 0))
        return np.where(low > high, always, low)[known], np.where(low > high, ever, high)[known]

    def _add_duty(self, stretch: Stretch) -> None:
        """Over the whole periods that end in this stretch."""
        on = stretch["pins"] & np.uint64(self._pins["dpwm"].mask) != 0
        rises = np.flatnonzero(on & ~np.concatenate([[self._on], on[:-1]]))
        self._on, last = bool(on[-1]), int(rises[-1]) if len(rises) else 0
        if len(rises):
            cycles = stretch.first + last - self._last_rise
            if cycles < self._longest_period * len(rises):
                duty = np.float32((self._on_since_rise + np.count_nonzero(on[:last])) / cycles)
                bins = slice(self._bin_of(self._last_rise), self._bin_of(stretch.first + last) + 1)
                self._widen((self._rows["duty"], bins), np.array(duty), np.array(duty))
            self._last_rise, self._on_since_rise = stretch.first + last, 0
        self._on_since_rise += int(np.count_nonzero(on[last:]))
