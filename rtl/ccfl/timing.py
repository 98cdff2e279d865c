"""The one place where seconds become clock cycles."""

import math
from dataclasses import dataclass

from .errors import InputError
from .units import render

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Interval:
    """A timing row of a datasheet, in seconds."""

    name: str
    minimum: float
    typical: float
    maximum: float


@dataclass(frozen=True)
class Clock:
    hertz: float

    def cycles(self, seconds: float) -> int:
        return round(seconds * self.hertz)

    def at_least(self, seconds: float) -> int:
        return math.ceil(seconds * self.hertz - _ROUNDING)

    def at_most(self, seconds: float) -> int:
        return math.floor(seconds * self.hertz + _ROUNDING)

    def within(self, interval: Interval, fewest: int = 1) -> int:
        """The count nearest the typical time that the limits and the logic's `fewest` allow."""
        low = max(fewest, self.at_least(interval.minimum))
        high = self.at_most(interval.maximum)
        if low > high:
            span = f"{render(interval.minimum, 's')} to {render(interval.maximum, 's')}"
            raise self.too_slow(f"{interval.name}, {span}")
        return min(max(self.cycles(interval.typical), low), high)

    def too_slow(self, limit: str) -> InputError:
        return InputError(f"clock: {render(self.hertz, 'Hz')} is too slow for the {limit}")
