"""The host's timing and levels against the datasheets' limits."""

from collections.abc import Iterator
from dataclasses import dataclass

from ccfl.units import render

from .decoder import SLACK, TIMEOUT, Timing
from .slicer import Slicer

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
LONGEST_RISE, LONGEST_FALL = 1e-6, 300e-9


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


def violations(timing: Timing, doubt: float) -> list[Violation]:
    """Only those that remain if each time is wrong by `doubt` in the host's favour."""
    return [
        Violation(label, limit, *seen[name])
        for limits, seen, sign in ((_AT_LEAST, timing.shortest, 1), (_AT_MOST, timing.longest, -1))
        for name, (label, limit) in limits.items()
        if name in seen and sign * (limit - seen[name][0]) > doubt + SLACK
    ]


def is_coarse(timing: Timing, resolution: float) -> bool:
    """Some pulse of SCL is only one or two samples long, so another may have been missed."""
    pulses = (timing.shortest[name][0] for name in ("low", "high") if name in timing.shortest)
    return any(seconds < 2.5 * resolution for seconds in pulses)


def slow_edges(line: str, slicer: Slicer, resolution: float) -> Iterator[Violation]:
    signal = slicer.signal()
    edges = ("rise", True, signal.rise, LONGEST_RISE), ("fall", False, signal.fall, LONGEST_FALL)
    for edge, up, seconds, limit in edges:
        if seconds is not None and seconds - limit > resolution + SLACK:
            yield Violation(f"{line} {edge} time", limit, seconds, slicer.first_edge[up])


def poor_levels(line: str, slicer: Slicer, limits: tuple[float, float]) -> Iterator[str]:
    (low, high), signal, usual = limits, slicer.signal(), slicer.usual
    if (
        usual[0] < usual[1]
        and not usual[0] < min(signal.thresholds) < max(signal.thresholds) < usual[1]
    ):
        swing = " to ".join(render(volts, "V", 3) for volts in usual)
        yield f"{line} swings from {swing}, which does not span --thresholds."
        return
    if signal.low is not None and signal.low > low:
        yield (
            f"{line} falls only to {render(signal.low, 'V', 3)}; the part needs at most "
            f"{render(low, 'V')}. Look for a weak driver, too strong a pull-up, or a poor ground."
        )
    if signal.high is not None and signal.high < high:
        yield (
            f"{line} rises only to {render(signal.high, 'V', 3)}; the part needs at least "
            f"{render(high, 'V')}. Check the pull-up and its supply, and the probe's factor."
            + " It may also be a device that pulls too weakly."
            * (usual[1] >= high)
        )
