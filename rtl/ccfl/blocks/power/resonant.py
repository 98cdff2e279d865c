"""A full bridge that follows its tank: it commutates when the primary current reaches zero."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out, connect, flipped

from ...timing import Clock, Interval
from ..block import Block
from ..ports import GRANT, LEGS, TIMING
from ..timers import Timeout
from .bridge import BRAKE_TIME, FullBridge

FLOWING = 670e-9
"""For which LX must show a current, without a break, before that is believed."""
MARKS = (0.55, 0.72, 0.89)
"""Shares of the longest pulse. No loop narrows its pulses by two marks in a half-cycle."""


class ResonantBridge(Block):
    """`bridge`, timed by the zero crossings of the primary current, or else by `max_off`.

    A pulse lasts at most `max_on` seconds. Longer ones would drag the tank down to its series
    resonance, where more on-time gives less current and the loop cannot find its way back.

    lx_under  per leg: its low side carries less than the zero-crossing current
    delay     cycles from a crossing to the commutation
    brake     turns all four switches off, until BRAKE_TIME after it
    jumped    strobe: a narrow pulse has followed a wide one, as when the supply jumps. For their
              volt-seconds, such pulses give the tank much more energy

    The other ports are those of `FullBridge`.
    """

    enable: In(1)
    brake: In(1)
    delay: In(10)
    lx_under: In(2)
    grant: In(GRANT)
    timing: Out(TIMING)
    legs: Out(LEGS)
    limited: Out(1)
    overcurrent: Out(1)
    saturated: Out(1)
    jumped: Out(1)

    def __init__(
        self,
        clock: Clock,
        bridge: FullBridge,
        max_off: Interval,
        max_on: float,
        longest_delay: int = 0,
    ) -> None:
        super().__init__()
        self.bridge = bridge
        self.longest_delay = longest_delay
        self.flowing = Timeout(clock.cycles(FLOWING))
        self.braking = Timeout(clock.cycles(BRAKE_TIME), expired=True)
        self.max_on = clock.cycles(max_on)
        self.watchdog = Timeout(clock.within(max_off) - bridge.dead - 2)

    def build(self, m: Module) -> None:
        m.submodules.bridge = bridge = self.bridge
        m.submodules.watchdog = watchdog = self.watchdog
        connect(m, flipped(self.legs), bridge.legs)
        connect(m, flipped(self.timing), bridge.timing)
        commutated, driving = bridge.timing.half_cycle, bridge.timing.driving

        m.submodules.braking = braking = self.braking
        braking.drive(m, restart=self.brake)
        brake = self.brake | ~braking.expired

        rearm = Signal()
        braked = brake & ~driving
        m.d.sync += rearm.eq(commutated | bridge.ended | braked | ~self.enable)
        watchdog.drive(m, restart=rearm)

        # The current starts a half-cycle near zero: it must rise before its fall counts. Noise can
        # mimic the rise, and the ringing after a pulse the fall, but neither for long.
        under = Mux(bridge.side, self.lx_under[0], self.lx_under[1])
        flowed = Signal()
        crossed = Signal()
        m.submodules.flowing = flowing = self.flowing
        flowing.drive(m, restart=under | commutated | brake)
        crossing = crossed | flowed & under & ~bridge.ringing
        m.d.sync += [flowed.eq(flowed | flowing.expired), crossed.eq(crossing)]
        with m.If(commutated | ~self.enable):
            m.d.sync += [flowed.eq(0), crossed.eq(0)]

        due = crossing
        if self.longest_delay:
            wait = Signal(range(self.longest_delay + 1))
            due &= ~wait.any()
            with m.If(~crossing):
                m.d.sync += wait.eq(self.delay)
            with m.Elif(wait.any()):
                m.d.sync += wait.eq(wait - 1)

        # A tank at rest is started at once: waiting would only lose light.
        # Only a pulse ends the rest, since LX falls from wherever it floated as if it crossed.
        at_rest = Signal(init=1)
        pulse = self.grant.pulse & ~brake
        with m.If(commutated | ~self.enable):
            m.d.sync += at_rest.eq(~self.enable | ~pulse & (at_rest | ~crossing))
        # It takes a cycle, or the way from the lamp's comparators to the commutation would be long.
        starting = Signal()
        m.d.sync += starting.eq(at_rest & pulse & ~commutated)

        # The watchdog started two cycles after the commutation, and the pulse a dead time after.
        def lasted(share: float) -> Value:
            return watchdog.passing(bridge.dead + round(share * self.max_on) - 3) & ~rearm

        overdue = Signal()
        m.d.sync += overdue.eq(lasted(1))

        # One bit for each mark: those that this pulse has passed, and those that it still should.
        passed = Signal(len(MARKS))
        expected = Signal(len(MARKS) - 1)
        with m.If(commutated | ~self.enable):
            m.d.sync += [passed.eq(0), expected.eq(passed >> 1)]
        with m.Elif(driving & Cat(map(lasted, MARKS)).any()):
            m.d.sync += [passed.eq(Cat(1, passed)), expected.eq(expected >> 1)]
        m.d.sync += self.jumped.eq(expected[0] & bridge.ended)

        bridge.drive(
            m,
            enable=self.enable,
            commutate=due | watchdog.expired & ~rearm | starting,
            brake=brake,
            overdue=overdue,
        )
        m.d.comb += [bridge.grant.pulse.eq(pulse), bridge.grant.stop.eq(self.grant.stop)]
        for name in ("limited", "overcurrent", "saturated"):
            m.d.comb += getattr(self, name).eq(getattr(bridge, name))
