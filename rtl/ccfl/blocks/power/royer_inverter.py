"""A buck converter and a Royer oscillator with their controller and guard: the MAX1739."""

from amaranth import Module, Signal, Value
from amaranth.lib.wiring import In, Out, connect

from ...timing import Clock
from ..block import Block, previous
from ..ramp import SmoothStream
from ..timers import Timeout
from .controller import Controller
from .guard import Guard
from .lamp_sense import A_CYCLE, EarlyCrossing
from .loop import Loop
from .royer import FREE_PERIOD, BuckRoyer

SLOW, FAST = 0.16, 0.5
"""The guard's rates. The buck sets the oscillator's voltage, so it can grow faster than a tank."""
SOONER = 0.8e-6
"""A loop does not shorten a pulse by this much in one half-cycle."""
FAR_OVER = 2.2e-6
"""A peak that is over the limit for this long passes it by a fifth or more, at 80 kHz."""


class RoyerInverter(Block):
    """Regulates the lamp current while `on`, within the centre tap's voltage limit.

    conducting  the lamp's current is over the lamp-out threshold
    burst       the lamp's on-time, which outlasts `on` if the lamp was slow to light
    limited     strobe: the current limit ended a pulse
    swapped     strobe: a half-cycle begins

    The other ports are the pins of the same names.
    """

    enable: In(1)
    slow_tick: In(1)
    on: In(1)
    conducting: In(1)
    csav: In(1)
    batt: In(1)
    ctfb_over: In(1)
    cs_over: In(1)
    sync: In(1)
    dh: Out(1)
    dl: Out(2)
    burst: Out(1)
    limited: Out(1)
    swapped: Out(1)

    def __init__(self, clock: Clock, loop: Loop) -> None:
        super().__init__()
        self.royer = BuckRoyer(clock)
        self.controller = Controller(clock, loop)
        self.sooner = clock.cycles(SOONER)
        self.far_over = Timeout(clock.cycles(FAR_OVER))
        self.crossing = EarlyCrossing(clock, FREE_PERIOD.typical)
        self.guard = Guard(clock, slow=SLOW, fast=FAST)

    def build(self, m: Module) -> None:
        m.submodules.supply = supply = SmoothStream()
        m.submodules.faded = faded = Timeout(A_CYCLE, expired=True)
        m.submodules.crossing = crossing = self.crossing
        m.submodules.controller = controller = self.controller
        m.submodules.guard = guard = self.guard
        m.submodules.royer = royer = self.royer

        connect(m, controller.demand, guard.demand)
        connect(m, guard.grant, royer.grant)
        connect(m, royer.timing, crossing.timing, controller.timing, guard.timing)

        supply.drive(m, i=self.batt)
        faded.drive(m, restart=self.conducting, tick=royer.timing.half_cycle)
        lit = ~faded.expired
        for block in (controller, guard):
            block.drive(m, enable=self.enable, batt=supply.o, over=self.ctfb_over)
        controller.drive(
            m,
            slow_tick=self.slow_tick,
            on=self.on,
            current=self.csav,
            lit=lit,
            overload=self.ctfb_over,
            saturated=royer.saturated,
        )
        guard.drive(m, loaded=lit, lost=self._supply_jump(m), suspect=crossing.early)
        royer.drive(m, enable=self.enable, sync=self.sync, cs_over=self.cs_over)
        royer.drive(m, stall=self._surge(m))
        m.d.comb += [self.dh.eq(royer.dh), self.dl.eq(royer.dl), self.limited.eq(royer.limited)]
        m.d.comb += [self.burst.eq(controller.burst), self.swapped.eq(royer.timing.half_cycle)]

    def _supply_jump(self, m: Module) -> Value:
        """A pulse has had its volt-seconds far sooner than the last, and no peak ended it. Such
        short pulses give a faint lamp far more energy."""
        width = Signal(range(self.royer.free_period + 1))
        last = Signal.like(width)
        jumped = Signal()
        with m.If(self.royer.timing.half_cycle | ~self.enable):
            m.d.sync += [width.eq(0), last.eq(width)]
        with m.Elif(self.dh):
            m.d.sync += width.eq(width + 1)
        ended = previous(m, self.dh) & ~self.dh & (width != 0)
        m.d.sync += jumped.eq(ended & ~self.ctfb_over & (width + self.sooner < last))
        return jumped

    def _surge(self, m: Module) -> Value:
        """A peak far over the limit, straight after one within it: the lamp has opened."""
        m.submodules.far_over = far_over = self.far_over
        far_over.drive(m, restart=~self.ctfb_over)
        peaked = Signal(2)  # In this half-cycle, and in the last.
        with m.If(self.royer.timing.half_cycle):
            m.d.sync += peaked.eq(peaked << 1)
        with m.Elif(self.ctfb_over):
            m.d.sync += peaked[0].eq(1)
        return far_over.expired & ~peaked[1]
