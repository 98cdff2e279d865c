"""The datasheets' figures that the claims use, and where each part keeps its blocks."""

from dataclasses import dataclass

from ccfl.part import Part

NS, US, MS = 1e-9, 1e-6, 1e-3


@dataclass(frozen=True)
class Limits:
    """`times` are (minimum, maximum) in seconds. A typical-only figure is given ±5 %."""

    part: Part
    bridge: str
    times: dict[str, tuple[float, float]]
    dpwm_hertz: tuple[float, float]
    dpwm_floor: int

    def has(self, name: str) -> bool:
        return name in self.times

    def cycles(self, name: str) -> tuple[int, int]:
        shortest, longest = self.times[name]
        return self.part.clock.at_least(shortest), self.part.clock.at_most(longest)


def _typical(seconds: float) -> tuple[float, float]:
    return 0.95 * seconds, 1.05 * seconds


_BUS = {"data_valid": (300 * NS, 1 * US), "timeout": (25 * MS, 35 * MS)}
_MAX1895 = (
    "bridge.bridge",
    {
        "min_off": (200 * NS, 400 * NS),
        "max_off": (20 * US, 40 * US),
        "blanking": (200 * NS, 400 * NS),
    }
    | _BUS,
    (205, 235),
    12,
)
_MAX1739 = (
    "",
    {"min_off": (250 * NS, 500 * NS), "free_period": (1 / 64e3, 1 / 49e3), "toggle": (0, 120 * NS)}
    | _BUS,
    (205, 235),
    12,
)
_SHEETS = {
    "max8759a": (
        "inverter.bridge.bridge",
        {
            "min_on": (350 * NS, 700 * NS),
            "max_off": (40 * US, 80 * US),
            "blanking": _typical(350 * NS),
            "slow_fault": _typical(220e-9 * 4 / 1e-6),
            "fast_fault": _typical(220e-9 * 4 / 135e-6),
            "undervoltage": _typical(250 * US),
        }
        | _BUS,
        (207, 213),
        26,
    ),
    "max8722": (
        "inverter.bridge.bridge",
        {
            "min_off": (340 * NS, 600 * NS),
            "max_off": (24 * US, 43 * US),
            "blanking": (240 * NS, 460 * NS),
            "slow_fault": _typical(220e-9 * 4.1 / 1e-6),
            "fast_fault": _typical(220e-9 * 4.1 / 116e-6),
        },
        (204, 214),
        12,
    ),
    "max8785a": (
        "bridge",
        {
            "min_on": (240 * NS, 500 * NS),
            "blanking": (240 * NS, 500 * NS),
            # The table allows ±20 % on these currents.
            "slow_fault": (220e-9 * 3 / 0.9e-6, 220e-9 * 3 / 0.6e-6),
            "fast_fault": (220e-9 * 3 / 3.36e-3, 220e-9 * 3 / 2.24e-3),
        },
        (202, 214),
        26,
    ),
    "max1895": _MAX1895,
    "max1995": _MAX1895,
    "max1739": _MAX1739,
    "max1839": _MAX1739,
}


def limits_of(part: Part) -> Limits:
    return Limits(part, *_SHEETS[part.name])
