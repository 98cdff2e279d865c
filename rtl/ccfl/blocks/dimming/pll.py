"""A digital PLL that locks the DPWM period to a slow sync input."""

import math
from enum import Enum

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...timing import Clock
from ..block import Block, at_least, previous
from ..timers import Ticker, Timeout

TICK = 1e-6
"""Nominal unit of time in the loop."""
WINDOW = 128e-6
"""Phase error at which the loop lets go and acquires again."""
RANGE_MARGIN = 0.02
GAIN_BITS = 2


class Pump(Enum):
    """The phase detector's state, between the first of two edges and the second."""

    IDLE = 0
    FASTER = 1  # The reference came first.
    SLOWER = 2  # The oscillator came first.


class Pll(Block):
    """Makes the `step`s of a DPWM period, and locks the period's start to `reference` rising.

    It is a charge-pump loop whose oscillator is set by a period rather than a frequency, which
    makes the loop gain the same across the range. While the detector is open the oscillator runs
    at twice or half its speed (the proportional path), and its period moves a quarter of a tick
    each tick (the integral path). To acquire, it starts from the last measured period and phase.

    wrap     strobe from the DPWM counter: its period has ended
    middle   strobe, half way through each step
    align    strobe: restart the DPWM counter
    lock     the last two edges met within the window
    """

    reference: In(1)
    wrap: In(1)
    step: Out(1)
    middle: Out(1)
    align: Out(1)
    lock: Out(1)

    def __init__(
        self, ticker: Ticker, *, free: int, shortest: int, longest: int, window: int, steps: int
    ) -> None:
        """The periods and the window are in ticks of `ticker`, which are at least 4 cycles."""
        super().__init__()
        self.ticker = ticker
        self.free, self.shortest, self.longest = free, shortest, longest
        self.window = window
        self.half_steps = 2 * steps

    @classmethod
    def for_range(cls, clock: Clock, *, free: float, lowest: float, highest: float) -> "Pll":
        """For 256 steps: locks from `lowest` to `highest` hertz, and otherwise runs at `free`."""
        rate = clock.hertz / max(clock.cycles(TICK), 4)
        grain = 32  # Bounds with low zeros take fewer gates.
        return cls(
            Ticker(clock, rate),
            free=round(rate / free),
            shortest=math.floor(rate / highest * (1 - RANGE_MARGIN) / grain) * grain,
            longest=math.ceil(rate / lowest * (1 + RANGE_MARGIN) / grain) * grain,
            window=round(rate * WINDOW),
            steps=256,
        )

    def build(self, m: Module) -> None:
        m.submodules.ticker = self.ticker
        tick = self.ticker.tick
        edge = Signal()
        m.d.sync += edge.eq(self.reference & ~previous(m, self.reference))

        # Frequency detector: is the reference in range, and what is its period?
        measured = Signal(range(self.longest + 1))
        absent = Signal(init=1)
        in_range = Signal()
        m.d.sync += absent.eq(~edge & (absent | at_least(measured, self.longest)))
        m.d.sync += in_range.eq(at_least(measured, self.shortest) & ~absent)
        with m.If(edge):
            m.d.sync += measured.eq(tick)
        with m.Elif(tick & ~absent):
            m.d.sync += measured.eq(measured + 1)

        # Phase detector.
        pump = Signal(Pump)
        tracking = Signal()
        m.submodules.window = window = Timeout(self.window)
        window.drive(m, restart=pump == Pump.IDLE, tick=tick)
        ahead, behind = self.wrap | (pump == Pump.SLOWER), edge | (pump == Pump.FASTER)
        with m.If(ahead & behind):
            m.d.sync += [pump.eq(Pump.IDLE), self.lock.eq(1)]
        with m.Elif(ahead):
            m.d.sync += pump.eq(Pump.SLOWER)
        with m.Elif(behind):
            m.d.sync += pump.eq(Pump.FASTER)

        # Loop filter.
        widest = max(self.free, self.longest) + 1
        integral = Signal(range(widest << GAIN_BITS), init=self.free << GAIN_BITS)
        period = integral[GAIN_BITS:]
        may_grow = Signal()
        may_shrink = Signal()
        m.d.sync += may_grow.eq(~at_least(period, self.longest))
        m.d.sync += may_shrink.eq(at_least(period, self.shortest + 1))
        with m.If(tick & ((pump == Pump.SLOWER) & may_grow | (pump == Pump.FASTER) & may_shrink)):
            m.d.sync += integral.eq(integral + Mux(pump == Pump.SLOWER, 1, -1))

        m.d.sync += self.align.eq(0)
        lost = absent | edge & ~in_range
        with m.If(lost | window.expired | ~tracking | self.align):
            m.d.sync += [pump.eq(Pump.IDLE), self.lock.eq(0)]
        with m.If(lost):
            m.d.sync += [tracking.eq(0), integral.eq(integral.init)]
        with m.Elif(edge & ~tracking):
            m.d.sync += [tracking.eq(1), self.align.eq(1)]
            m.d.sync += integral.eq(measured << GAIN_BITS | 1 << GAIN_BITS - 1)  # Mid-tick.
        with m.Elif(window.expired):
            m.d.sync += tracking.eq(0)

        self._oscillator(m, tick, period, pump)

    def _oscillator(self, m: Module, tick: Signal, period: Signal, pump: Signal) -> None:
        """Divides `period` ticks into half steps, carrying the remainder."""
        left = Signal(range(-2 * self.half_steps, 1 << len(period)))
        late_half = Signal()
        spent = Signal(range(-2 * self.half_steps, 0))
        with m.Switch(pump):
            with m.Case(Pump.FASTER):
                m.d.comb += spent.eq(-2 * self.half_steps)
            with m.Case(Pump.SLOWER):
                m.d.comb += spent.eq(-self.half_steps // 2)
            with m.Default():
                m.d.comb += spent.eq(-self.half_steps)

        due = left[-1]
        m.d.sync += [self.step.eq(due & late_half), self.middle.eq(due & ~late_half)]
        with m.If(due | tick):
            m.d.sync += left.eq(left + Mux(due, period, spent))
        with m.If(due):
            m.d.sync += late_half.eq(~late_half)
        with m.If(self.align):
            m.d.sync += [left.eq(period), late_half.eq(0), self.step.eq(0), self.middle.eq(0)]
