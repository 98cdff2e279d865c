"""Brightness from an ambient-light reading: slewed, and kept within limits."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ..block import Block, at_least


class AlsFollower(Block):
    """`level` moves one code toward `reading` every few DPWM periods.

    enable     0 makes `level` copy `start`, so that the slew sets out from there
    period     strobe: a DPWM period has ended
    delay      index into `delays`, the periods per code
    low, high  limits that apply at once; if they cross, `high` wins
    """

    enable: In(1)
    start: In(8)
    period: In(1)
    delay: In(2)
    reading: In(8)
    low: In(8)
    high: In(8)
    level: Out(8)

    def __init__(self, delays: tuple[int, int, int, int]) -> None:
        super().__init__()
        self.delays = delays

    def _above_level(self, value: Value, or_equal: bool = False) -> Value:
        """As the carry of a subtraction, so that all comparisons share the inverters on `level`."""
        return (Cat(1, value) + Cat(or_equal, ~self.level))[-1]

    def build(self, m: Module) -> None:
        waited = Signal(range(max(self.delays)))
        due = Signal()
        with m.Switch(self.delay):
            for index, periods in enumerate(self.delays):
                with m.Case(index):
                    m.d.comb += due.eq(at_least(waited, periods - 1))
        with m.If(~self.enable | self.period & due):
            m.d.sync += waited.eq(0)
        with m.Elif(self.period):
            m.d.sync += waited.eq(waited + 1)

        move = Signal()
        up = Signal()
        m.d.sync += move.eq(self.period & due & (self.reading != self.level))
        m.d.sync += up.eq(self._above_level(self.reading))
        at_high = ~self._above_level(self.high)
        at_low = self._above_level(self.low, or_equal=True)

        with m.If(~self.enable):
            m.d.sync += self.level.eq(self.start)
        with m.Elif(move & Mux(up, ~at_high, ~at_low)):
            m.d.sync += self.level.eq(self.level + Mux(up, 1, -1))
        with m.Elif(at_high | at_low):
            m.d.sync += self.level.eq(Mux(at_high, self.high, self.low))
