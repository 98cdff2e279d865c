"""Measure the duty cycle of a logic input."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib.wiring import In, Out

from ...timing import Clock
from ..block import Block, at_least, previous
from ..timers import SLOW_TICK, Timeout
from .adc import SuccessiveApproximation


class DutyScaler(Block):
    """`scaled` + 1 is (`code` + 1) times the duty of `pwm`, to the nearest code.

    No multiplier or divider is needed. Over whole periods of `pwm`, the sum of
    (`code` + 1 while it is high) - (trial + 1) is positive just when the trial is too low,
    and eight such windows settle eight bits. A stuck `pwm` ends its windows by time.

    exact  `pwm` is stuck high, so `scaled` is `code` at once
    """

    SHORTEST_WINDOW = 4  # Slow ticks: long enough that one cycle is a fraction of a code.

    slow_tick: In(1)
    pwm: In(1)
    code: In(8)
    scaled: Out(8)
    exact: Out(1)

    def __init__(self, clock: Clock, slowest: float) -> None:
        super().__init__()
        self.longest_window = self.SHORTEST_WINDOW + round(1 / slowest / SLOW_TICK) + 2
        self.window_bits = clock.cycles((self.longest_window + 1) * SLOW_TICK).bit_length()

    def build(self, m: Module) -> None:
        m.submodules.search = search = SuccessiveApproximation(8)
        age = Signal(range(self.longest_window + 1))
        close = Signal()
        term = Signal(signed(9))
        total = Signal(signed(10 + self.window_bits))

        rose = self.pwm & ~previous(m, self.pwm)
        ends = rose & at_least(age, self.SHORTEST_WINDOW) | at_least(age, self.longest_window)
        m.d.sync += close.eq(ends)
        with m.If(ends):
            m.d.sync += age.eq(0)
        with m.Elif(self.slow_tick):
            m.d.sync += age.eq(age + 1)

        code, trial = (Cat(each, 0).as_signed() for each in (self.code, search.trial))
        # code - trial, or -1 - trial, with no cells to invert the trial for the adder.
        m.d.sync += term.eq(Mux(self.pwm, ~(~code + trial), ~trial))
        # The extra half in each term rounds the result.
        m.d.sync += total.eq(Mux(close, 0, total + Cat(1, term).as_signed()))
        search.drive(m, restart=0, step=close, over=~total[-1])

        # With `pwm` tied high, as it often is, a new code need not wait for the search.
        m.submodules.stuck_high = stuck_high = Timeout(self.longest_window)
        stuck_high.drive(m, restart=~self.pwm, tick=self.slow_tick)
        m.d.comb += self.exact.eq(stuck_high.expired)
        m.d.comb += self.scaled.eq(Mux(self.exact, self.code, search.result))


class DutyCounter(Block):
    """The DPWM code that copies `pwm`: how many of a period's 256 `sample`s found it high.

    `wrap` ends the period; `restart` drops one that was cut short. Unless `locked`, the count
    beats against `pwm`, so the code only edges toward it, until `pwm` is seen to be stuck.
    """

    pwm: In(1)
    sample: In(1)
    wrap: In(1)
    restart: In(1)
    locked: In(1)
    code: Out(8)

    def build(self, m: Module) -> None:
        count = Signal(signed(9), init=-1)
        counted = Mux(count[-1], 0, count[:8])
        higher = Signal()
        m.d.sync += higher.eq(counted > self.code)
        m.submodules.stuck = stuck = Timeout(4, expired=True)
        stuck.drive(m, restart=self.pwm != previous(m, self.pwm), tick=self.wrap)
        with m.If(self.wrap & (self.locked | stuck.expired)):
            m.d.sync += self.code.eq(counted)
        with m.Elif(self.wrap & (counted != self.code)):
            m.d.sync += self.code.eq(self.code + Mux(higher, 1, -1))
        with m.If(self.wrap | self.restart):
            m.d.sync += count.eq(-1)
        with m.Elif(self.sample & self.pwm):
            m.d.sync += count.eq(count + 1)
