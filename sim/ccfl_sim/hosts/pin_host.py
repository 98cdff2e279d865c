"""An SMBus host that plays each transfer on the simulated pins."""

import errno
from collections.abc import Iterable

from ccfl import InputError
from ccfl.parameters import Parameter

from ..rig.rig import Rig
from .smbus import SMBus

BITS = 9
BUS_FREQUENCY = Parameter("bus_frequency", "Hz", 100e3, 10e3, 400e3, "", "the bus's range")
START_UP = 5e-6
"""Time from reset until a host may start: the core must first see the bus idle."""


class PinHost(SMBus):
    """Plays transfers edge by edge, in `rig`'s time."""

    def __init__(self, rig: Rig, frequency: float = BUS_FREQUENCY.default) -> None:
        if rig.part.registers is None:
            raise InputError(f"the {rig.part.name} has no SMBus")
        self._rig = rig
        self._scl_mask, self._sda_mask = rig.engine.mask(["scl_i"]), rig.engine.mask(["sda_i"])
        # Fast mode needs SCL low for longer than it is high.
        self._high = (0.5 if frequency <= 100e3 else 0.4) / frequency
        self._low = 1 / frequency - self._high
        self._level = 1
        self._busy = False

    def _drive(self, scl: int, sda: int) -> None:
        """1 releases a line."""
        rig = self._rig
        if (early := rig.reset_ended + START_UP - rig.now) > 0:
            rig.wait(early)
        levels = self._scl_mask * scl | self._sda_mask * sda
        rig.engine.drive_word(self._scl_mask | self._sda_mask, levels)

    def _sda(self) -> int:
        return self._rig.engine["sda_i"]

    def _clock(self, level: int) -> int:
        """From SCL high: one low time with SDA set to `level`, then one high time."""
        self._drive(0, self._level)
        self._rig.wait(self._low / 4)
        self._drive(0, level)
        self._rig.wait(self._low * 3 / 4)
        self._drive(1, level)
        self._rig.wait(self._high)
        self._level = level
        return self._sda()

    def _condition(self, level: int) -> None:
        self._drive(1, level)
        self._level = level
        self._rig.wait(self._low)

    def _start(self) -> float:
        if self._busy:
            self._clock(1)
            self._free_sda()
        self._busy = True
        time = self._rig.wait(0)
        self._condition(0)
        return time

    def _stop(self) -> None:
        for _ in range(BITS if self._busy else 0):
            self._clock(0)
            self._condition(1)
            if not self._free_sda():
                break
        self._busy = False

    def _free_sda(self) -> bool:
        """After a read of no bytes the target may be sending a 0. Clock it out; True if so."""
        if self._sda():
            return False
        if not any(self._clock(1) for _ in range(BITS)):
            self._busy = False
            raise OSError(errno.EBUSY, "SDA is stuck low")
        return True

    def _byte(self, value: int, acknowledge: bool) -> tuple[int, bool]:
        bits: Iterable[int] = (value >> shift & 1 for shift in range(7, -1, -1))
        byte = 0
        for bit in bits:
            byte = byte << 1 | self._clock(bit)
        return byte, not self._clock(not acknowledge)
