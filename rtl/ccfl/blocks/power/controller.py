"""The controller asks for the pulses that give steady light. Safety does not rest on it."""

from amaranth import Module, Signal
from amaranth.lib.wiring import In, Out

from ...timing import Clock
from ..block import Block
from ..ports import DEMAND, TIMING
from ..ramp import Ramp
from ..timers import SLOW_TICK, Timeout
from .loop import Loop, State
from .overtime import Overtime

SOFT_START = 48e-6
"""The light that a burst may lose at its start, as a time at full current."""
SETTLING = 160e-6


class Controller(Block):
    """Takes each burst through its states, and turns the voltage of `loop` into a request.

    on           DPWM's on-time. `burst` outlasts it if the lamp was slow to light
    current      stream of the lamp current
    lit          the lamp conducts
    over         the secondary's voltage is over its limit. A starting lamp may touch it, and the
                 loop then leaves it to the guard
    overload     a peak that discharges the loop in any state, until the half-cycle ends
    saturated    the power stage can give no more
    """

    enable: In(1)
    slow_tick: In(1)
    on: In(1)
    current: In(1)
    batt: In(1)
    lit: In(1)
    over: In(1)
    overload: In(1)
    saturated: In(1)
    timing: In(TIMING)
    demand: Out(DEMAND)
    state: Out(State)
    burst: Out(1)

    def __init__(self, clock: Clock, loop: Loop) -> None:
        super().__init__()
        self.loop = loop
        self.ramp = Ramp.for_capacitor(clock, loop.ramp_gain, loop.foot)
        self.overtime = Overtime(clock, loop.density, SOFT_START)

    def build(self, m: Module) -> None:
        m.submodules.loop = loop = self.loop
        m.submodules.ramp = ramp = self.ramp
        m.submodules.overtime = overtime = self.overtime
        self._sequence(m)
        running = self.state == State.RUN

        overtime.drive(m, enable=self.enable, on=self.on, current=self.current, wanted=loop.wanted)
        overtime.drive(m, check_lamp=self.slow_tick & loop.lamp_due)
        # Over a long on-time, a rounded set point would add up to a false deficit.
        overtime.drive(m, counting=~running | overtime.is_exact)

        overload = Signal()
        m.d.sync += overload.eq(self.overload | overload & ~self.timing.half_cycle & self.enable)
        # In dropout, the guard and the power stage take turns at ending the pulses.
        dropout = Signal()
        m.d.sync += dropout.eq(self.saturated | dropout & self.demand.restrained)
        loop.drive(
            m,
            enable=self.enable,
            state=self.state,
            slow_tick=self.slow_tick,
            current=self.current,
            saturated=dropout,
            restrained=self.demand.restrained & ~running,
            overload=overload | (self.state == State.BACK_OFF),
            behind=overtime.behind,
        )
        ramp.drive(m, run=self.timing.driving, batt=self.batt, level=loop.level)
        m.d.comb += self.demand.request.eq(loop.active)
        m.d.comb += [self.demand.enough.eq(ramp.done), self.burst.eq(overtime.burst)]

    def _sequence(self, m: Module) -> None:
        state = self.state
        m.submodules.settling = settling = Timeout(round(SETTLING / SLOW_TICK))
        in_charge = self.loop.regulating & ~self.demand.restrained
        settling.drive(m, restart=(state != State.SETTLE) | ~in_charge, tick=self.slow_tick)
        with m.Switch(state):
            with m.Case(State.OFF):
                m.d.sync += state.eq(State.STRIKE)
            with m.Case(State.STRIKE):
                m.d.sync += state.eq(State.SETTLE)
            with m.Case(State.SETTLE), m.If(settling.expired):
                m.d.sync += state.eq(State.RUN)
            with m.Case(State.RUN), m.If(self.over):
                m.d.sync += state.eq(State.BACK_OFF)
            with m.Case(State.BACK_OFF), m.If(~self.over):
                m.d.sync += state.eq(State.SETTLE)
        with m.If(~self.burst):
            m.d.sync += state.eq(State.OFF)
        with m.Elif(~self.lit):
            m.d.sync += state.eq(State.STRIKE)
