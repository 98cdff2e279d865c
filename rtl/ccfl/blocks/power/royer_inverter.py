"""A buck converter and a Royer oscillator with their controller and guard: the MAX1739."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ...timing import Clock
from ..block import Block, at_least
from ..ramp import SmoothStream
from ..timers import Timeout
from .controller import Controller
from .guard import Guard
from .lamp_sense import A_CYCLE
from .loop import Loop
from .royer import BuckRoyer

SLOW, FAST = 0.16, 0.5
"""The guard's rates. The buck sets the oscillator's voltage, so it can grow faster than a tank."""
WIDE = 3e-6
"""By which a wide pulse outlasts its off-time."""
FAR_OVER = 2.2e-6
"""A peak that is over the limit for this long passes it by a fifth or more, at 80 kHz."""


class RoyerInverter(Block):
    """Regulates the lamp current while `on`, within the centre tap's voltage limit.

    conducting  the lamp's current is over the lamp-out threshold
    burst       the lamp's on-time, which outlasts `on` if the lamp was slow to light
    limited     strobe: the current limit ended a pulse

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

    def __init__(self, clock: Clock, loop: Loop) -> None:
        super().__init__()
        self.royer = BuckRoyer(clock)
        self.controller = Controller(clock, loop)
        self.wide = clock.cycles(WIDE)
        self.far_over = Timeout(clock.cycles(FAR_OVER))
        self.guard = Guard(clock, slow=SLOW, fast=FAST)

    def build(self, m: Module) -> None:
        m.submodules.supply = supply = SmoothStream()
        m.submodules.faded = faded = Timeout(A_CYCLE, expired=True)
        m.submodules.controller = controller = self.controller
        m.submodules.guard = guard = self.guard
        m.submodules.royer = royer = self.royer

        supply.drive(m, i=self.batt)
        faded.drive(m, restart=self.conducting, tick=royer.due)
        lit = ~faded.expired
        for block in (controller, guard):
            block.drive(m, half_cycle=royer.due, driving=royer.dh, batt=supply.o)
            block.drive(m, over=self.ctfb_over)
        controller.drive(
            m,
            enable=self.enable,
            slow_tick=self.slow_tick,
            on=self.on,
            current=self.csav,
            lit=lit,
            overload=self.ctfb_over,
            saturated=royer.saturated,
            restrained=guard.restrained,
        )
        request = controller.request & self.enable
        guard.drive(
            m, request=request, enough=controller.enough, loaded=lit, lost=self._supply_jump(m)
        )
        royer.drive(m, enable=self.enable, sync=self.sync, cs_over=self.cs_over)
        royer.drive(m, pulse=guard.pulse, stop=guard.stop, stall=self._surge(m))
        m.d.comb += [self.dh.eq(royer.dh), self.dl.eq(royer.dl), self.limited.eq(royer.limited)]
        m.d.comb += self.burst.eq(controller.burst)

    def _supply_jump(self, m: Module) -> Value:
        """The duty has fallen at once from well over a half to under it. Such short pulses give a
        faint lamp far more energy for their volt-seconds."""
        due, longest = self.royer.due, self.royer.free_period
        surplus = Signal(range(-longest - 1, longest + 1))  # DH's on-time less its off-time.
        m.d.sync += surplus.eq(Mux(due | ~self.enable, 0, surplus + Mux(self.dh, 1, -1)))
        m.submodules.since_wide = since_wide = Timeout(A_CYCLE, expired=True)
        wide = ~surplus[-1] & at_least(surplus[:-1], self.wide)
        jumped = Signal()
        since_wide.drive(m, clear=jumped, restart=due & wide, tick=due)
        m.d.sync += jumped.eq(surplus[-1] & ~since_wide.expired)
        return jumped

    def _surge(self, m: Module) -> Value:
        """A peak far over the limit, straight after one within it: the lamp has opened."""
        m.submodules.far_over = far_over = self.far_over
        far_over.drive(m, restart=~self.ctfb_over)
        peaked = Signal(2)  # In this half-cycle, and in the last.
        with m.If(self.royer.due):
            m.d.sync += peaked.eq(peaked << 1)
        with m.Elif(self.ctfb_over):
            m.d.sync += peaked[0].eq(1)
        return far_over.expired & ~peaked[1]
