"""DPWM's frequency and duty, from the samples that a desk build sends."""

from dataclasses import dataclass

import numpy as np

from ccfl_sim.engine.engine import Reading
from ccfl_sim.rig.measurement import Measurement

SPANS = np.array([2.5, 1, 1, 1, 1, 1, 2.5])
"""The bit times that a byte's samples stand for. Its start, stop and mark bits hold none."""


@dataclass(frozen=True)
class Dimming:
    """What a board can measure. These mean what they do in `Measurement`."""

    dpwm_hz: float
    dpwm_duty: float


class DimmingMeter:
    """Keeps the totals that the bench's meter does, in bit times."""

    def __init__(self, baud: float) -> None:
        self._baud, self._totals, self._level = baud, Reading(), 1

    def add(self, data: bytes) -> None:
        bits = np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")
        levels = bits.reshape(-1, 8)[:, 1:].ravel().astype(int)
        spans, totals = np.tile(SPANS, len(data)), self._totals
        time = np.cumsum([totals.cycles, *spans])
        on_time = np.cumsum([totals.on_cycles, *spans * levels])
        rises = np.flatnonzero(np.diff(levels, prepend=self._level) > 0)
        if len(rises):
            if not totals.dpwm_rises:
                totals.first_rise, totals.on_at_first_rise = time[rises[0]], on_time[rises[0]]
            totals.last_rise, totals.on_at_last_rise = time[rises[-1]], on_time[rises[-1]]
        totals.dpwm_rises += len(rises)
        totals.cycles, totals.on_cycles, self._level = time[-1], on_time[-1], levels[-1]

    def result(self) -> Dimming:
        measured = Measurement.of(self._totals, self._baud)
        return Dimming(measured.dpwm_hz, measured.dpwm_duty)
