"""A VCD file for GTKWave, Surfer or sigrok."""

from collections.abc import Mapping
from typing import IO

import numpy as np
from vcd import VCDWriter

from ccfl.pins import Kind

from ..rig.rig import Rig

_NAMES = {"scl_i": "scl", "sda_i": "sda"}
_ANALOG = ("lamp_amps", "secondary_volts", "primary_amps", "supply_volts")
_ENVELOPE = {"lamp_amps": "lamp_peak_amps", "secondary_volts": "secondary_peak_volts"}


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
        self.mask = 0 if window else engine.mask(pin.name for pin in pins)
        self._pins = [
            (
                engine.slots[pin.name],
                self._writer.register_var(
                    scope, _NAMES.get(pin.name, pin.name), "wire", pin.width, engine[pin.name]
                ),
            )
            for pin in pins
        ]
        self._word = None if window else engine.word
        monitors = {p.name: f"{p.name}_volts" for p in rig.part.pins if p.kind is Kind.MONITOR}
        names = {n: n for n in _ANALOG} if window else _ENVELOPE | {"vbatt": "vbatt"} | monitors
        self._reals = {
            key: self._writer.register_var(f"{scope}.circuit", name, "real", init=0.0)
            for key, name in names.items()
        }

    def wants_every_cycle(self, cycle: int) -> bool:
        return self.window is not None and self.window[0] <= cycle < self.window[1]

    def add_samples(self, samples: np.ndarray) -> None:
        for cycle, word, *analog in samples.tolist():
            if self.window and not self.wants_every_cycle(cycle - 1):
                continue
            time = self._time(cycle)
            changed = -1 if self._word is None else word ^ self._word
            self._word = word
            for slot, variable in self._pins:
                if changed & slot.mask:
                    self._writer.change(variable, time, slot.extract(word))
            for name, value in zip(_ANALOG, analog, strict=True) if self.window else ():
                self._writer.change(self._reals[name], time, float(f"{value:.5g}"))

    def add_envelope(self, cycle: int, row: Mapping[str, float]) -> None:
        for name, variable in () if self.window else self._reals.items():
            self._writer.change(variable, self._time(cycle), float(f"{row[name]:.3g}"))

    def close(self) -> None:
        self._writer.close(None if self.window else self._time(self._rig.engine.cycle) + 1)

    def _time(self, cycle: int) -> int:
        return round(self._rig.seconds(cycle) / self._unit)
