"""The checker counts cycles, and the core counts ticks."""

from dataclasses import dataclass
from typing import Any

from amaranth import Value

from ..harness import Harness, lesser


@dataclass
class Beat:
    """A steady tick. `left` falls by `unit` in each cycle, and gains `period` at each tick.

    At a tick, `left` lies in `at_tick`.
    """

    tick: Value
    left: Value
    unit: int
    period: int
    at_tick: range

    @property
    def wait(self) -> Value:
        """Whole cycles until the tick."""
        return self.left >> self.unit.bit_length() - 1

    @property
    def shortest(self) -> int:
        return self.period // self.unit

    @property
    def longest(self) -> int:
        return -(-self.period // self.unit)

    def spans_at_most(self, cycles: Value, ticks: Any) -> Value:
        """`cycles` can have passed with no more than `ticks` among them."""
        return cycles + self.wait < (ticks + 1) * self.longest

    def spans_at_least(self, cycles: Value, ticks: Any) -> Value:
        """`cycles` can have held as many as `ticks`."""
        return cycles + self.wait >= ticks * self.shortest


def beat_of(h: Harness, path: str) -> Beat:
    """That of the Ticker at `path`."""
    ticker, count = h.block(path), h[f"{path}.count"]
    unit = 1 << ticker.fraction_bits
    period = ticker.whole * unit + ticker.fraction
    left = (count + 1) << ticker.fraction_bits
    left += h[f"{path}.remainder"] if ticker.fraction else 0
    h.holds((left >= 0) & (left < period))
    return Beat(h[f"{path}.tick"], left[: period.bit_length()], unit, period, range(unit))


def ticks_left(h: Harness, path: str) -> Value:
    """Those that the Timeout at `path` still waits for, less one; negative once it has expired."""
    return ~h[f"{path}.count"]


def counted(h: Harness, path: str) -> tuple[Value, Value]:
    """The ticks that the Timeout at `path` has counted, and whether it has expired."""
    timeout, left = h.block(path), ticks_left(h, path)
    h.holds((left < timeout.ticks) & ((left >= -1) | (left == ~timeout.count.init)))
    return (timeout.ticks - 1 - left)[: len(left)], left < 0


def times_cycles(h: Harness, path: str, cycles: Value) -> None:
    """The Timeout at `path` counts the same cycles."""
    ticks, (count, expired) = h.block(path).ticks, counted(h, path)
    h.holds(expired == (cycles >= ticks))
    h.holds(count == lesser(cycles, ticks), when=~expired)


def times_ticks(h: Harness, path: str, cycles: Value, beat: Beat) -> None:
    """The Timeout at `path` has counted the ticks among `cycles`."""
    ticks, (count, expired) = h.block(path).ticks, counted(h, path)
    h.holds(beat.spans_at_most(cycles, count) & beat.spans_at_least(cycles, count), when=~expired)
    h.holds(cycles >= (ticks - 1) * beat.shortest, when=expired)
