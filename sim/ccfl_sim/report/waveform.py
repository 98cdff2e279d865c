"""A VCD file for GTKWave, Surfer or sigrok."""

import heapq
from collections.abc import Iterable, Sequence
from typing import IO

import numpy as np
from vcd import VCDWriter

from ccfl import Cause
from ccfl.pins import VOLT, Kind

from ..engine.tape import LENGTH, Stretch
from ..rig.rig import Rig
from ..rig.trace import analog_names
from .envelope import Envelope

_ENVELOPE = {
    "lamp_amps": "lamp_peak_amps",
    "secondary_volts": "secondary_peak_volts",
    "vbatt": "vbatt",
    "lamp2_amps": "lamp2_peak_amps",
    "secondary2_volts": "secondary2_peak_volts",
}

_Row = tuple[int, int | None, Sequence[float]]
"""A cycle, its word of pins if that is news, and the analog values."""


class Waveform:
    """With a `window` (start and end, in seconds): every pin and the circuit, on every cycle.

    Without: the bus and logic pins for the whole run, and the envelope of the rest. Gates and
    streams change millions of times a second, which no viewer would open.
    """

    def __init__(self, file: IO[str], rig: Rig, window: tuple[float, float] | None) -> None:
        self._rig = rig
        self.window = (rig.cycle_at(window[0]), rig.cycle_at(window[1])) if window else None
        self._unit = 1e-9 if window else 100e-9
        self._writer = VCDWriter(
            file,
            timescale="1 ns" if window else "100 ns",
            date="",
            version="ccfl",
            init_timestamp=self._time(self.window[0] + 1) if self.window else 0,
        )
        scope, engine = rig.part.name, rig.engine
        pins = [pin for pin in rig.part.pins if window or pin.kind in (Kind.BUS, Kind.LOGIC)]
        self._mask = engine.mask(pin.name for pin in pins)
        self._pins = [
            (
                engine.slots[pin.name],
                self._writer.register_var(scope, pin.label, "wire", pin.width, engine[pin.name]),
            )
            for pin in pins
        ]
        self._cause = self._writer.register_var(scope, "cause", "string", init=engine.cause.value)
        self._word = None if window else engine.word
        analog = analog_names(rig)
        if window:
            names = {name: name for name in analog} | {"vbatt": "supply_volts"}
        else:
            names = {key: name for key, name in _ENVELOPE.items() if key in analog}
            names |= {p.name: f"{p.name}_volts" for p in rig.part.pins if p.kind is Kind.MONITOR}
        self._reals = {
            key: self._writer.register_var(f"{scope}.circuit", name, "real", init=0.0)
            for key, name in names.items()
        }

    def add(self, stretch: Stretch, envelope: Envelope, bins: slice) -> None:
        """`bins` are those of the envelope that the stretch fell in."""
        if self.window:
            rows = self._every_cycle(stretch.between(self.window[0] + 1, self.window[1] + 1))
        else:
            cycles, words = stretch.changes(self._mask, self._word or 0)
            edges = ((c, w, ()) for c, w in zip(cycles.tolist(), words.tolist(), strict=True))
            rows = heapq.merge(edges, self._peaks(stretch, envelope, bins), key=lambda row: row[0])
        for cycle, word, values in rows:
            time = self._time(cycle)
            if word is not None:
                changed = -1 if self._word is None else word ^ self._word
                self._word = word
                for slot, variable in self._pins:
                    if changed & slot.mask:
                        self._writer.change(variable, time, slot.extract(word))
                if changed & self._rig.engine.slots["fault"].mask:
                    self._writer.change(self._cause, time, self._cause_at(cycle, word).value)
            for variable, value in zip(self._reals.values(), values, strict=False):
                self._writer.change(variable, time, float(f"{value:.{5 if self.window else 3}g}"))

    def _cause_at(self, cycle: int, word: int) -> Cause:
        engine = self._rig.engine
        return engine.cause_at(cycle) if engine.slots["fault"].extract(word) else Cause.NONE

    def _every_cycle(self, stretch: Stretch) -> Iterable[_Row]:
        values = zip(*(stretch[name].tolist() for name in self._reals), strict=True)
        return zip(range(stretch.first, stretch.end), stretch["pins"].tolist(), values, strict=True)

    def _peaks(self, stretch: Stretch, envelope: Envelope, bins: slice) -> Iterable[_Row]:
        """At the end of each bin that is complete."""
        columns = []
        for name in self._reals:
            low, high = envelope[name]
            columns.append(np.maximum(-low[bins], high[bins]) / (1 if name in _ENVELOPE else VOLT))
        ends = envelope.first - 1 + envelope.bin * np.arange(bins.start + 1, bins.stop + 1)
        rows = zip(ends.tolist(), np.transpose(columns).tolist(), strict=True)
        is_last = len(stretch) < LENGTH
        return (
            (min(end, stretch.end - 1), None, row)
            for end, row in rows
            if end < stretch.end or is_last
        )

    def close(self) -> None:
        self._writer.close(None if self.window else self._time(self._rig.engine.cycle) + 1)

    def _time(self, cycle: int) -> int:
        return round(self._rig.seconds(cycle) / self._unit)
