"""Give back the light that a lamp loses by being slow to start."""

from fractions import Fraction

from amaranth import Module, Mux, Signal, signed
from amaranth.lib.wiring import In, Out

from ...timing import Clock
from ..block import Block, previous

LONGEST = 1e-3
"""The most that can be owed, or a little more, as a time at full current."""


class Overtime(Block):
    """`burst` is `on`, and then lasts until the lamp has had the charge that `on` promised.

    A real lamp takes hundreds of microseconds to come back from an off-time, and never quite the
    same twice. The account is kept in ones of the current's stream, whose `density` is given at the
    set point. A burst is let off `allowance` seconds, and the tail of the last one counts toward
    it. A debt that outlasts the off-time is dropped: to pay it late would be a second flicker.

    A transformer with a `long_tail` rings on for longer after a longer burst. Only a part of that
    tail counts, or long and short bursts would take turns.

    current    stream of the lamp current
    wanted     stream of the share of the full current that is asked for
    counting   0 closes the account for the rest of this on-time
    roll_call  strobe: with no current since the last one, there is no lamp to pay
    owing      the lamp is behind
    """

    enable: In(1)
    on: In(1)
    current: In(1)
    wanted: In(1, init=1)
    counting: In(1, init=1)
    roll_call: In(1)
    burst: Out(1)
    owing: Out(1)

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
        rhythm = Signal(cycles, init=2**ones - 1)
        with m.If(self.wanted):
            m.d.sync += rhythm.eq(rhythm.rotate_left(1))
        promised = self.on & self.wanted & rhythm[0]

        debt = Signal(signed(self.bits + 1), init=-self.allowance - 1)
        nearly_full = Mux(promised, debt[-3:] == 0b011, debt[-3:] == 0b100)
        m.d.comb += self.owing.eq(debt >= 0)
        heard = Signal()
        m.d.sync += heard.eq(self.current | heard & ~self.roll_call)
        gone = self.roll_call & ~heard
        goes_on = self.on | self.burst & self.owing & self.enable & ~gone
        m.d.sync += self.burst.eq(goes_on)
        next_period = self.on & ~previous(m, self.on)
        left_out = ~self.burst & ~self.on & rhythm[0] & self.long_tail
        counts = (self.counting | ~self.on) & ~left_out
        with m.If(self.burst & (~goes_on | next_period)):
            m.d.sync += debt.eq(debt.init)
        with m.Elif((promised != self.current) & ~nearly_full & counts):
            m.d.sync += debt.eq(debt + Mux(promised, 1, -1))
