"""A resonant full bridge with its controller and guard: the MAX8759A, MAX8722 and MAX1895."""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out, connect, flipped

from ...timing import Clock
from ..block import Block, previous
from ..ports import LEGS
from ..ramp import SmoothStream
from ..timers import SLOW_TICK, Timeout
from .controller import Controller
from .guard import Guard
from .lamp_sense import LampSense
from .loop import Loop, State
from .resonant import ResonantBridge
from .unloaded import UnloadedTank

SLOW, FAST = 0.09, 0.4
"""The guard's rates. At the first, an unloaded tank passes its limit by about a tenth; the second
is about as fast as a lamp's current can follow."""
SHORT = 3.5e-6
"""A tank stays over the current limit for this long only at the slow resonance of a short."""
REST = 1024e-6
"""A stop leaves the tank's charge ringing in the magnetising inductance. A start on top of that
would lift every other peak, so it waits this long, less up to a slow tick."""


class ResonantInverter(Block):
    """Regulates the lamp current while `on`, within the secondary's voltage and current limits.

    delay     cycles from a zero crossing to the commutation, once the lamp runs
    burst     the lamp's on-time, which outlasts `on` if the lamp was slow to light
    limited   strobe: the current limit has acted
    shorted   strobe: a short has been stopped, perhaps before it could reach ISEC's threshold
    resting   it waits out REST, so a lack of voltage is no fault
    swapped   strobe: a half-cycle begins
    unloaded  what ISEC sees is the tank's own current, and no short

    The other ports are the pins of the same names.
    """

    enable: In(1)
    slow_tick: In(1)
    on: In(1)
    ifb: In(1)
    batt: In(1)
    vfb_over: In(1)
    isec_over: In(1)
    delay: In(10)
    lx_under: In(2)
    legs: Out(LEGS)
    burst: Out(1)
    limited: Out(1)
    shorted: Out(1)
    resting: Out(1)
    swapped: Out(1)
    unloaded: Out(1)
    optional = ("delay",)

    def __init__(
        self, clock: Clock, loop: Loop, lamp: LampSense, bridge: ResonantBridge, slow: float = SLOW
    ) -> None:
        super().__init__()
        self.controller = Controller(clock, loop)
        self.guard = Guard(clock, slow=slow, fast=FAST, in_pairs=True)
        self.lamp, self.bridge = lamp, bridge
        self.short = Timeout(clock.cycles(SHORT))
        self.rest = Timeout(round(REST / SLOW_TICK), expired=True)

    def build(self, m: Module) -> None:
        m.submodules.supply = supply = SmoothStream()
        m.submodules.lamp = lamp = self.lamp
        m.submodules.controller = controller = self.controller
        m.submodules.guard = guard = self.guard
        m.submodules.bridge = bridge = self.bridge

        connect(m, controller.demand, guard.demand)
        connect(m, guard.grant, bridge.grant)
        connect(m, bridge.timing, lamp.timing, controller.timing, guard.timing)
        connect(m, flipped(self.legs), bridge.legs)

        supply.drive(m, i=self.batt)
        lamp.drive(m, current=self.ifb, over=self.vfb_over)
        surge = lamp.loaded & self.vfb_over & ~previous(m, self.vfb_over)
        m.submodules.short = short = self.short
        glowing = self.ifb & ~lamp.lit  # The lamp is starting, and so is no short.
        short.drive(m, restart=~bridge.overcurrent | glowing)
        m.submodules.rest = rest = self.rest
        rest.drive(m, restart=previous(m, self.enable) & ~self.enable, tick=self.slow_tick)
        m.d.comb += self.resting.eq(~rest.expired)
        lost = Signal()
        m.d.comb += lost.eq(lamp.lost | surge | short.expired | self.resting)

        controller.drive(
            m,
            enable=self.enable & ~self.resting,
            slow_tick=self.slow_tick,
            on=self.on,
            current=self.ifb,
            batt=supply.o,
            lit=lamp.lit,
            over=self.vfb_over,
            overload=self.isec_over,
            saturated=bridge.saturated,
        )
        guard.drive(
            m,
            enable=self.enable,
            batt=supply.o,
            over=self.vfb_over,
            loaded=lamp.loaded,
            lost=lost | bridge.jumped,
            suspect=lamp.suspect,
        )
        running = controller.state == State.RUN
        bridge.drive(
            m,
            enable=self.enable,
            brake=lost,
            # A delayed pulse meets an unloaded tank at its current peak and rings it up hardest.
            delay=Mux(running & lamp.loaded, self.delay, 0),
            lx_under=self.lx_under,
        )
        m.d.comb += [self.burst.eq(controller.burst), self.swapped.eq(bridge.timing.half_cycle)]
        m.d.comb += self.limited.eq(bridge.limited | short.expired)
        m.d.comb += self.shorted.eq(short.expired & lamp.dark)

        m.submodules.tank = tank = UnloadedTank()
        tank.drive(
            m,
            enable=self.enable,
            slow_tick=self.slow_tick,
            burst=self.burst,
            dark=lamp.dark,
            running=running,
            vfb_over=self.vfb_over,
            isec_over=self.isec_over,
        )
        m.d.comb += self.unloaded.eq(tank.unloaded)
