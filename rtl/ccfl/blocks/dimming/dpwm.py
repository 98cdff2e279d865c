"""Digital PWM: the slow chopping that sets the brightness."""

import math

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...timing import Clock
from ..block import Block, at_least, previous
from ..timers import SLOW_TICK, Ticker, Timeout


class Dpwm(Block):
    """A period of 2**bits steps, on for `code` + 1 of them and for at least `floor`.

    `code` is taken once a period, so a change never cuts a pulse short or stretches it.

    restart  holds the period at its start
    unsure   `code` is not yet to be trusted: a period that starts now is at the floor
    delayed  the lamp cannot start yet. If `code` has changed by the time that it can, the rest of
             this period is off
    step     strobe: advance one step
    wrap     strobe: this step ends the period
    """

    optional = ("unsure", "delayed")

    def __init__(self, bits: int, floor: int) -> None:
        super().__init__(
            {
                "restart": In(1),
                "unsure": In(1),
                "delayed": In(1),
                "step": In(1),
                "code": In(bits),
                "on": Out(1),
                "phase": Out(bits),
                "wrap": Out(1),
            }
        )
        self.floor = floor

    def every(self, steps: int) -> Signal:
        """A strobe every `steps` steps, a power of two. The last is one step before `wrap`."""
        return self.step & (self.phase[: steps.bit_length() - 1] == steps - 2)

    def build(self, m: Module) -> None:
        held = Signal.like(self.code)
        spent = Signal()  # `phase` is past `held`. An equality takes fewer cells than `>` would.
        m.d.comb += self.wrap.eq(self.step & self.phase.all())
        with m.If(self.restart | self.wrap):
            m.d.sync += [self.phase.eq(0), spent.eq(0), held.eq(Mux(self.unsure, 0, self.code))]
        with m.Elif(self.step):
            m.d.sync += [self.phase.eq(self.phase + 1), spent.eq(spent | (self.phase == held))]
        stale = Signal()
        with m.If(self.restart | self.wrap):
            m.d.sync += stale.eq(0)
        with m.Elif(self.delayed):
            m.d.sync += stale.eq(held != self.code)
        m.d.sync += self.on.eq((~spent | ~at_least(self.phase, self.floor)) & ~stale)


class SyncOscillator(Block):
    """Steps on each rising edge of `sync`, or at `hertz` while those are absent or too slow.

    It follows `sync` once two edges have come within a period of `slowest` hertz. It lets go only
    after a longer wait than that, so that no steady signal is followed for part of the time.

    still  `sync` has not risen for that longer time
    """

    HYSTERESIS = 2  # Slow ticks: one for where an edge falls between them, and one for jitter.

    restart: In(1)
    slow_tick: In(1)
    sync: In(1)
    step: Out(1)
    present: Out(1)
    still: Out(1)

    def __init__(self, clock: Clock, hertz: float, slowest: float) -> None:
        super().__init__()
        self.internal = Ticker(clock, hertz)
        in_time = math.ceil(1 / slowest / SLOW_TICK)
        self.late = Timeout(in_time + 1, expired=True)
        self.silence = Timeout(in_time + 1 + self.HYSTERESIS, expired=True)

    def build(self, m: Module) -> None:
        m.submodules.internal = self.internal
        m.submodules.late = self.late
        m.submodules.silence = self.silence
        # A pin that is tied high seems to rise as the synchroniser fills.
        edge = self.sync & ~previous(m, self.sync) & ~self.restart
        self.internal.drive(m, restart=self.restart)
        for timeout in (self.late, self.silence):
            timeout.drive(m, restart=edge, tick=self.slow_tick)
        m.d.comb += self.still.eq(self.silence.expired)
        m.d.sync += self.present.eq(edge & ~self.late.expired | self.present & ~self.still)
        m.d.sync += self.step.eq(Mux(self.present, edge, self.internal.tick))
