"""How far a piezoelectric transformer has got in this DPWM on-time."""

from amaranth import Module, Signal
from amaranth.lib.wiring import In, Out

from ..block import Block, at_least
from ..timers import SLOW_TICK

FIRST_VOLTAGE = 224e-6
"""By when the slowest transformer has some voltage."""
RING_UP = 288e-6
"""By when a common one has most of it."""
ANY_RING_UP = 2048e-6
"""By when the slowest has rung up, and its lamp has restruck."""


class OnTime(Block):
    """Follows one burst, from its start.

    conducting  the lamp's current is over its threshold
    voltage     VFB is over its short-circuit threshold

    struck       the lamp has conducted
    settled      and the transformer has had time to ring up
    sustained    so has any transformer, with any lamp
    voltage_due  a low VFB means something. It does not while the transformer rings up, which takes
                 it through a null if it was still ringing from the last on-time
    """

    slow_tick: In(1)
    on: In(1)
    conducting: In(1)
    voltage: In(1)
    struck: Out(1)
    settled: Out(1)
    sustained: Out(1)
    voltage_due: Out(1)

    def build(self, m: Module) -> None:
        age = Signal(range(round(ANY_RING_UP / SLOW_TICK) + 1))
        had_voltage = Signal()

        def lasted(seconds: float) -> Signal:
            return at_least(age, round(seconds / SLOW_TICK))

        m.d.sync += self.struck.eq(self.on & (self.struck | self.conducting))
        m.d.sync += had_voltage.eq(self.on & (had_voltage | self.voltage))
        with m.If(~self.on):
            m.d.sync += age.eq(0)
        with m.Elif(self.slow_tick & ~self.sustained):
            m.d.sync += age.eq(age + 1)
        m.d.comb += self.sustained.eq(lasted(ANY_RING_UP))
        m.d.sync += self.settled.eq(self.struck & lasted(RING_UP))
        never_rose = ~had_voltage & lasted(FIRST_VOLTAGE)
        m.d.sync += self.voltage_due.eq(self.struck | never_rose | self.sustained)
