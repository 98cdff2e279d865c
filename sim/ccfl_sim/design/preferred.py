"""Values that can be bought: the E series of IEC 60063."""

import math
from dataclasses import dataclass

_E24 = "10 11 12 13 15 16 18 20 22 24 27 30 33 36 39 43 47 51 56 62 68 75 82 91"
_SLACK = 1e-9


@dataclass(frozen=True)
class Series:
    """`decade` has the values from 100 to 999."""

    decade: tuple[int, ...]

    def _around(self, value: float) -> list[float]:
        power = math.floor(math.log10(value)) - 2
        return [float(f"{n}e{power + shift}") for shift in (-1, 0, 1) for n in self.decade]

    def nearest(self, value: float) -> float:
        return min(self._around(value), key=lambda near: abs(math.log(near / value)))

    def at_least(self, value: float) -> float:
        return min(near for near in self._around(value) if near >= value * (1 - _SLACK))

    def at_most(self, value: float) -> float:
        return max(near for near in self._around(value) if near <= value * (1 + _SLACK))


E24 = Series(tuple(10 * int(digits) for digits in _E24.split()))
E12 = Series(E24.decade[::2])
E96 = Series(tuple(round(100 * 10 ** (step / 96)) for step in range(96)))
