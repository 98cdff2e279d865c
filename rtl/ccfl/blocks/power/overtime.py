"""Lengthen a burst, to make up for the light that a lamp loses by being slow to start."""

from fractions import Fraction

from amaranth import Module, Mux, Signal, signed
from amaranth.lib.wiring import In, Out

from ...timing import Clock
from ..block import Block, previous

LONGEST = 1e-3
"""The largest deficit, or a little more, as a time at full current."""


class Overtime(Block):
    """`burst` is `on`, and then lasts until the lamp has had the charge that `on` stands for.

    A real lamp takes hundreds of microseconds to come back from an off-time, and never quite the
    same twice. The deficit is counted in ones of the current's stream, whose `density` is given at
    the set point. A burst may fall short by `allowance` seconds, and the last one's tail counts
    toward it. A deficit that outlasts the off-time is dropped, or the next burst would flicker too.

    A transformer with a `long_tail` rings on for longer after a longer burst. Only a part of that
    tail counts, or long and short bursts would take turns.

    current     stream of the lamp current
    wanted      stream of the share of the full current that is asked for
    counting    0 holds the deficit for the rest of this on-time
    check_lamp  strobe: with no current since the last one, the lamp is out and the burst ends
    behind      there is a deficit
    """

    enable: In(1)
    on: In(1)
    current: In(1)
    wanted: In(1, init=1)
    counting: In(1, init=1)
    check_lamp: In(1)
    burst: Out(1)
    behind: Out(1)

    def __init__(
        self, clock: Clock, density: float, allowance: float, long_tail: bool = False
    ) -> None:
        super().__init__()
        self.density = Fraction(density).limit_denominator(5)
        self.is_exact = abs(self.density / density - 1) < 1e-6
        self.long_tail = long_tail
        self.allowance = clock.cycles(allowance * density)
        self.bits = clock.cycles(LONGEST * density).bit_length()

    def build(self, m: Module) -> None:
        ones, cycles = self.density.as_integer_ratio()
        set_point = Signal(cycles, init=2**ones - 1)
        with m.If(self.wanted):
            m.d.sync += set_point.eq(set_point.rotate_left(1))
        due = self.on & self.wanted & set_point[0]

        deficit = Signal(signed(self.bits + 1), init=-self.allowance - 1)
        nearly_full = Mux(due, deficit[-3:] == 0b011, deficit[-3:] == 0b100)
        m.d.comb += self.behind.eq(deficit >= 0)
        current_seen = Signal()
        m.d.sync += current_seen.eq(self.current | current_seen & ~self.check_lamp)
        lamp_out = self.check_lamp & ~current_seen
        goes_on = self.on | self.burst & self.behind & self.enable & ~lamp_out
        m.d.sync += self.burst.eq(goes_on)
        next_period = self.on & ~previous(m, self.on)
        left_out = ~self.burst & ~self.on & set_point[0] & self.long_tail
        counts = (self.counting | ~self.on) & ~left_out
        with m.If(self.burst & (~goes_on | next_period)):
            m.d.sync += deficit.eq(deficit.init)
        with m.Elif((due != self.current) & ~nearly_full & counts):
            m.d.sync += deficit.eq(deficit + Mux(due, 1, -1))
