"""Watch a run: a bounded envelope and a zoom for the report, and a waveform file."""

import math
from collections.abc import Callable

import numpy as np

from ccfl.pins import VOLT, Kind

from ..rig.rig import Rig
from .waveform import Waveform

METER = 1
FIRST_BIN = 200e-6
BINS = 1 << 14
ZOOM = 50e-6
ZOOM_AFTER = 15e-3
"""Lit time before the zoom is taken, so that it shows a lamp in regulation."""
SLOWEST_DPWM = 15e-3


class Recorder:
    """Takes over how `rig` advances. When the bins run out, pairs merge and bins get longer."""

    def __init__(
        self, rig: Rig, waveform: Waveform | None, on_progress: Callable[[float], None]
    ) -> None:
        self.rig, self.waveform, self.on_progress = rig, waveform, on_progress
        self.monitors = [pin.name for pin in rig.part.pins if pin.kind is Kind.MONITOR]
        self.columns = ["time", "lamp_amps", "secondary_volts", "vbatt", "fault"]
        self.columns += [*self.monitors, "on_time", "rise", "on_time_at_rise"]
        self.zoom: np.ndarray | None = None
        self._rows = np.zeros((BINS, len(self.columns)))
        self._used = 0
        self._bin = round(FIRST_BIN * rig.hertz)
        self._bin_end = rig.engine.cycle + self._bin
        self._zoom_parts: list[np.ndarray] = []
        self._zoom_end = 0
        self._lit_cycles = self._on_time = 0.0
        self._last_rise = (-1.0, 0.0)
        rig.engine.take_reading(METER)
        rig.advance = self._advance

    def envelope(self) -> dict[str, np.ndarray]:
        if self.rig.engine.cycle > self._bin_end - self._bin or not self._used:
            self._close_bin()
        rows = dict(zip(self.columns, self._rows[: self._used].T, strict=True))
        return rows | {"duty": self._duty(rows)}

    def _advance(self, end: int) -> None:
        engine, waveform = self.rig.engine, self.waveform
        while engine.cycle < end:
            zooming = engine.cycle < self._zoom_end
            edges = (self._zoom_end, *(waveform.window if waveform and waveform.window else ()))
            stop = min(end, self._bin_end, *(edge for edge in edges if edge > engine.cycle))
            detailed = bool(waveform and waveform.wants_every_cycle(engine.cycle))
            engine.log(self._take, waveform.mask if waveform else 0, zooming or detailed)
            engine.run_to(stop)
            if engine.cycle == self._zoom_end:
                self._close_zoom()
            if engine.cycle == self._bin_end:
                self._close_bin()
        self.on_progress(self.rig.now)

    def _take(self, samples: np.ndarray) -> None:
        if self.rig.engine.cycle <= self._zoom_end:
            self._zoom_parts.append(samples)
        if self.waveform:
            self.waveform.add_samples(samples)

    def _close_zoom(self) -> None:
        if self.rig.engine["dpwm"]:
            self.zoom = np.concatenate(self._zoom_parts)
            if self._lit_cycles > ZOOM_AFTER * self.rig.hertz:
                self._lit_cycles = -math.inf  # This one will do.
        self._zoom_parts = []

    def _close_bin(self) -> None:
        rig, engine = self.rig, self.rig.engine
        reading = engine.take_reading(METER)
        row = [rig.now, reading.peak_amps, reading.peak_volts]
        row += [rig.settings["vbatt"], engine["fault"], *(engine[n] / VOLT for n in self.monitors)]
        if reading.dpwm_rises:
            on_time = self._on_time + reading.on_at_last_rise / rig.hertz
            self._last_rise = (rig.seconds(reading.last_rise), on_time)
        self._on_time += reading.on_cycles / rig.hertz
        row += [self._on_time, *self._last_rise]
        if self.waveform:
            self.waveform.add_envelope(engine.cycle, dict(zip(self.columns, row, strict=True)))
        self._rows[self._used] = row
        self._used += 1
        if self._used == BINS:
            pairs = self._rows.reshape(BINS // 2, 2, -1)
            self._rows[: BINS // 2] = pairs.max(axis=1)
            self._used, self._bin = BINS // 2, self._bin * 2
        self._bin_end = engine.cycle + self._bin

        self._lit_cycles += reading.settled_cycles if reading.peak_amps else 0
        ripe = self._lit_cycles > ZOOM_AFTER * rig.hertz
        if reading.switch_periods and engine["dpwm"] and (ripe or self.zoom is None):
            self._zoom_end = engine.cycle + round(ZOOM * rig.hertz)
        self.on_progress(rig.now)

    def _duty(self, rows: dict[str, np.ndarray]) -> np.ndarray:
        """For each bin, the duty of the DPWM period that it is in, or its own if there is none."""
        time, on_time = rows["time"], rows["on_time"]
        own = np.diff(on_time, prepend=0) / np.maximum(np.diff(time, prepend=0), 1e-12)
        rises, first = np.unique(rows["rise"], return_index=True)
        period = np.searchsorted(rises, rows["rise"])
        length = np.diff(rises, append=time[-1])[period]
        high = np.diff(rows["on_time_at_rise"][first], append=on_time[-1])[period]
        whole = (length < SLOWEST_DPWM) & (period < period[-1])
        duty = np.where(whole, high / np.maximum(length, 1e-12), own)
        if self._bin / self.rig.hertz > SLOWEST_DPWM / 4:  # Too coarse to show single pulses.
            return duty
        # The last pulse before a stop, or the first gap after 100 %, is no duty of its own.
        stub = ~whole & (np.where(own > 0.5, high, length - high) < SLOWEST_DPWM)
        stub |= ~whole & (own > 1e-6) & (own < 1 - 1e-6)
        return np.asarray(duty[np.maximum.accumulate(np.where(stub, 0, np.arange(len(duty))))])
