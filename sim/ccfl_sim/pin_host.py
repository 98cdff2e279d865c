"""An SMBus host that plays each transfer on the simulated pins."""

import errno
from collections.abc import Callable, Iterable

from ccfl.host import SMBus

BITS = 9


class PinHost(SMBus):
    """Plays transfers edge by edge.

    drive  sets the host's SCL and SDA; 1 releases the line
    wait   lets that many seconds pass, and returns the time
    sda    the level on SDA
    """

    def __init__(
        self,
        frequency: float,
        drive: Callable[[int, int], None],
        wait: Callable[[float], float],
        sda: Callable[[], int],
    ) -> None:
        self._drive, self._wait, self._sda = drive, wait, sda
        # Fast mode needs SCL low for longer than it is high.
        self._high = (0.5 if frequency <= 100e3 else 0.4) / frequency
        self._low = 1 / frequency - self._high
        self._level = 1
        self._busy = False

    def _clock(self, level: int) -> int:
        """From SCL high: one low time with SDA set to `level`, then one high time."""
        self._drive(0, self._level)
        self._wait(self._low / 4)
        self._drive(0, level)
        self._wait(self._low * 3 / 4)
        self._drive(1, level)
        self._wait(self._high)
        self._level = level
        return self._sda()

    def _condition(self, level: int) -> None:
        self._drive(1, level)
        self._level = level
        self._wait(self._low)

    def _start(self) -> float:
        if self._busy:
            self._clock(1)
            self._free_sda()
        self._busy = True
        time = self._wait(0)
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
