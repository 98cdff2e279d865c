"""The host's timing against the datasheets' limits."""

from dataclasses import dataclass

from ccfl.units import render

from .decoder import SLACK, TIMEOUT, Timing

_AT_LEAST = {
    "period": ("SCL period (100 kHz)", 10e-6),
    "low": ("SCL low period", 4.7e-6),
    "high": ("SCL high period", 4e-6),
    "start_setup": ("START setup time", 4.7e-6),
    "start_hold": ("START hold time", 4e-6),
    "stop_setup": ("STOP setup time", 4e-6),
    "free": ("bus free time", 4.7e-6),
    "data_setup": ("data setup time", 250e-9),
}
_AT_MOST = {
    "period": ("SCL period (10 kHz)", 100e-6),
    "low": ("SCL low period (the SMBus timeout)", TIMEOUT),
}


@dataclass(frozen=True)
class Violation:
    """The worst case of one limit."""

    name: str
    limit: float
    measured: float
    time: float

    def __str__(self) -> str:
        side = "at least" if self.measured < self.limit else "at most"
        return (
            f"{self.name} is {render(self.measured, 's')} at {self.time:.6f} s; "
            f"it must be {side} {render(self.limit, 's')}"
        )


def violations(timing: Timing, resolution: float) -> list[Violation]:
    """Only those that remain if each time is wrong by a whole sample in the host's favour."""
    return [
        Violation(label, limit, *seen[name])
        for limits, seen, sign in ((_AT_LEAST, timing.shortest, 1), (_AT_MOST, timing.longest, -1))
        for name, (label, limit) in limits.items()
        if name in seen and sign * (limit - seen[name][0]) > resolution + SLACK
    ]
