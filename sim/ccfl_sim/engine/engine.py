"""The compiled engine as a Python object. Time is in clock cycles here."""

import ctypes
import weakref
from collections.abc import Callable, Iterable, Mapping
from ctypes import c_bool, c_char_p, c_double, c_size_t, c_uint64, c_void_p
from functools import cache
from pathlib import Path

import numpy as np

from ccfl.part import Part

from .layout import layout

SAMPLE = np.dtype(
    [("cycle", "u8"), ("pins", "u8")]
    + [(name, "f4") for name in ("lamp_amps", "secondary_volts", "primary_amps", "supply_volts")]
)

_SIGNATURES: dict[str, tuple[type | None, tuple[type, ...]]] = {
    "new": (c_void_p, ()),
    "free": (None, (c_void_p,)),
    "configure": (None, (c_void_p, c_size_t, c_void_p, c_void_p)),
    "drive": (None, (c_void_p, c_uint64, c_uint64, c_bool)),
    "square_wave": (None, (c_void_p, c_uint64, c_double, c_double)),
    "run": (c_uint64, (c_void_p, c_uint64, c_uint64)),
    "pins": (c_uint64, (c_void_p,)),
    "take_reading": (None, (c_void_p, c_size_t, c_void_p)),
    "log": (None, (c_void_p, c_uint64, c_bool)),
    "log_size": (c_size_t, (c_void_p,)),
    "take_log": (None, (c_void_p, c_void_p)),
}


class Reading(ctypes.Structure):
    """The meter's raw totals, laid out as in meter.h."""

    _fields_ = [
        (name, c_double)
        for name in """first_cycle cycles on_cycles dpwm_rises first_rise last_rise
        on_at_first_rise on_at_last_rise
        switch_periods switch_cycles settled_switch_periods settled_switch_cycles
        settled_cycles settled_squares settled_squares2 rectified peak_volts peak_amps
        fault_cycle settled_peak_volts overcurrent_cycles pulses pulse_cycles limited_pulses
        recent_rectified recent_on_cycles""".split()
    ]


@cache
def _load(path: Path) -> ctypes.CDLL:
    library = ctypes.CDLL(str(path))
    for name, (result, arguments) in _SIGNATURES.items():
        function = getattr(library, f"ccfl_{name}")
        function.restype, function.argtypes = result, arguments
    return library


class Engine:
    """`cycle` counts the clock edges so far."""

    SLICE = 1 << 20
    """Cycles in one call into C++: short enough that Ctrl-C feels immediate."""

    def __init__(self, part: type[Part], library: Path) -> None:
        self.slots = layout(part)
        self.cycle = 0
        self._c = _load(library)
        self._handle = self._c.ccfl_new()
        if not self._handle:
            raise MemoryError
        self._values: dict[str, float] = {}
        self._sink: Callable[[np.ndarray], None] | None = None
        weakref.finalize(self, self._c.ccfl_free, self._handle)

    def mask(self, names: Iterable[str]) -> int:
        return sum(self.slots[name].mask for name in set(names))

    def configure(self, values: Mapping[str, float]) -> None:
        """Change these values of the circuit, and keep the rest."""
        self._values.update(values)
        count = len(self._values)
        names = (c_char_p * count)(*(name.encode() for name in self._values))
        numbers = (c_double * count)(*self._values.values())
        self._c.ccfl_configure(self._handle, count, names, numbers)

    def drive(self, **levels: int) -> None:
        """Hold inputs at a level, whatever the circuit makes of them."""
        high = (name for name, level in levels.items() if level)
        self.drive_word(self.mask(levels), self.mask(high))

    def drive_word(self, mask: int, levels: int) -> None:
        self._c.ccfl_drive(self._handle, mask, levels, True)

    def release(self, *names: str) -> None:
        """Give inputs back to the circuit."""
        self._c.ccfl_drive(self._handle, self.mask(names), 0, False)

    def square_wave(self, name: str, period: float, duty: float) -> None:
        """Drive an input with a wave that rises now; `period` need not be whole."""
        self._c.ccfl_square_wave(self._handle, self.slots[name].mask, period, period * duty)

    @property
    def word(self) -> int:
        return int(self._c.ccfl_pins(self._handle))

    def __getitem__(self, name: str) -> int:
        return int(self.slots[name].extract(self.word))

    def run_to(self, end: int, until: int = 0) -> None:
        """Run to the cycle `end`, or until a pin in the mask `until` changes."""
        before = self.word if until else 0
        while self.cycle < end:
            try:
                self.cycle = self._c.ccfl_run(
                    self._handle, min(end, self.cycle + self.SLICE), until
                )
            except KeyboardInterrupt:  # It lands before the assignment; stay in step with C++.
                self.cycle = self._c.ccfl_run(self._handle, 0, 0)
                raise
            self._after_slice()
            if until and (self.word ^ before) & until:
                return

    def _after_slice(self) -> None:
        if self._sink and (size := self._c.ccfl_log_size(self._handle)):
            samples = np.empty(size, SAMPLE)
            self._c.ccfl_take_log(self._handle, samples.ctypes.data)
            self._sink(samples)

    def take_reading(self, meter: int) -> Reading:
        """What the meter has seen since it was last read."""
        reading = Reading()
        self._c.ccfl_take_reading(self._handle, meter, ctypes.byref(reading))
        return reading

    def log(
        self, sink: Callable[[np.ndarray], None] | None, mask: int = 0, every_cycle: bool = False
    ) -> None:
        """Pass `sink` a SAMPLE for each cycle in which a pin in `mask` changes, in batches."""
        self._sink = sink
        self._c.ccfl_log(self._handle, mask if sink else 0, every_cycle and bool(sink))
