"""A ramp, as the circuit is given it."""

STAIRS = 1024


class Staircase:
    """From `start` volts at the cycle `first` to `end` volts, `cycles` later, in even stairs."""

    def __init__(self, start: float, end: float, first: int, cycles: int) -> None:
        self._start, self._end, self._first, self._cycles = start, end, first, cycles
        self._stairs, self._climbed = max(min(STAIRS, cycles), 1), 0

    @property
    def is_done(self) -> bool:
        return self._climbed == self._stairs

    @property
    def next_cycle(self) -> int:
        return self._first + self._cycles * (self._climbed + 1) // self._stairs

    def climb(self) -> float:
        """The level from `next_cycle` on."""
        self._climbed += 1
        share = self._climbed / self._stairs
        return self._end if self.is_done else self._start + share * (self._end - self._start)
