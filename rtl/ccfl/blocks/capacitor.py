"""The digital stand-in for a capacitor that current sources charge and discharge."""

import math
from collections.abc import Iterable

from amaranth import Module, Mux, Shape, Signal
from amaranth.lib.wiring import In, Out

from ..pins import VOLT
from .block import Block, at_least


def volts(value: float) -> int:
    """A voltage as it appears on a capacitor's `level`."""
    return round(value * VOLT)


class Capacitor(Block):
    """Adds `current` on each `tick`, and stops at `floor` and `ceiling` volts.

    `amps` turns a current into what `current` takes. One count is `volts_per_count`, a power of
    two; `currents` lists the largest in each direction, in amperes.

    preset  holds the voltage at `initial`
    level   the voltage, in 1/VOLT volts
    full    the voltage is at the ceiling
    """

    optional = ("tick",)

    def __init__(
        self,
        *,
        farads: float,
        tick_seconds: float,
        volts_per_count: float,
        currents: Iterable[float],
        ceiling: float,
        floor: float = 0.0,
        initial: float = 0.0,
    ) -> None:
        self.counts_per_amp = tick_seconds / farads / volts_per_count
        self.fraction_bits = round(-math.log2(volts_per_count * VOLT))
        assert self.fraction_bits >= 0
        steps = [0, *map(self.amps, currents)]
        # Stop within one step of a rail, on a boundary that takes few bits to recognise.
        grain = 1 << (-min(steps)).bit_length()
        self.lowest = (volts(floor) << self.fraction_bits) // grain * grain + grain
        self.highest = volts(ceiling) << self.fraction_bits
        self.initial = volts(initial) << self.fraction_bits
        self.width = (self.highest + max(steps)).bit_length()
        super().__init__(
            {
                "preset": In(1),
                "tick": In(1, init=1),
                "current": In(Shape.cast(range(min(steps), max(steps) + 1))),
                "level": Out(self.width - self.fraction_bits),
                "full": Out(1),
            }
        )

    def amps(self, current: float) -> int:
        return round(current * self.counts_per_amp)

    def build(self, m: Module) -> None:
        charge = Signal(self.width, init=self.initial)
        step = Signal.like(self.current)
        m.d.sync += step.eq(self.current)
        m.d.comb += self.level.eq(charge[self.fraction_bits :])
        m.d.comb += self.full.eq(at_least(charge, self.highest))
        with m.If(self.preset):
            m.d.sync += charge.eq(charge.init)
        with m.Elif(self.tick & Mux(step[-1], at_least(charge, self.lowest), ~self.full)):
            m.d.sync += charge.eq(charge + step)


def resolution(amps: float, farads: float, seconds: float, counts: int) -> float:
    """The coarsest volts per count at which `amps` for `seconds` is at least `counts`."""
    return min(2.0 ** math.floor(math.log2(amps * seconds / farads / counts)), 1 / VOLT)
