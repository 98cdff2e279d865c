"""Sequencers that find a code with one DAC and one comparator."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ..block import Block


class SuccessiveApproximation(Block):
    """Finds the highest code at which `over` is 1, one bit for each `step`.

    trial    the code being tried; `over` must have settled by the next `step`
    result   the last finished conversion
    restart  drops the conversion in hand
    """

    def __init__(self, bits: int) -> None:
        super().__init__(
            {
                "restart": In(1),
                "step": In(1),
                "over": In(1),
                "trial": Out(bits, init=1 << bits - 1),
                "result": Out(bits),
            }
        )

    def build(self, m: Module) -> None:
        weight = Signal.like(self.trial)
        decided = Mux(self.over, self.trial, self.trial & ~weight)
        finished = self.step & weight[0]
        with m.If(finished):
            m.d.sync += self.result.eq(Cat(self.over, self.trial[1:]))
        with m.If(self.restart | finished):
            m.d.sync += [self.trial.eq(weight.init), weight.eq(weight.init)]
        with m.Elif(self.step):
            m.d.sync += [self.trial.eq(decided | weight >> 1), weight.eq(weight >> 1)]


class TrackingAdc(Block):
    """A 5-bit code with one step of hysteresis, on a DAC of 33 steps.

    Level n rises when the input is over step n + 2, and falls when it is under step n; each `step`
    tries one of the two in turn. `code` is n, or 31 - n if `negative`.

    unwatched  the input may have changed unseen
    too_high   `code` may be, since then: it has fallen at every try
    """

    unwatched: In(1)
    step: In(1)
    over: In(1)
    negative: In(1)
    trial: Out(6)
    code: Out(5)
    too_high: Out(1)

    def build(self, m: Module) -> None:
        upper = Signal()
        level = Mux(self.negative, ~self.code, self.code)
        m.d.sync += self.trial.eq(level + Mux(upper, 2, 0))
        with m.If(self.step):
            m.d.sync += upper.eq(~upper)
            rising = upper != self.negative
            with m.If(Mux(upper, self.over & ~level.all(), ~self.over & level.any())):
                m.d.sync += self.code.eq(self.code + Mux(rising, 1, -1))
            with m.Elif(~rising):
                m.d.sync += self.too_high.eq(0)
        with m.If(self.unwatched):
            m.d.sync += self.too_high.eq(1)
