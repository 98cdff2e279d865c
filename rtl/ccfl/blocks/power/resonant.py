"""A full bridge that follows its tank: it commutates when the primary current reaches zero."""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...timing import Clock, Interval
from ..block import Block, previous
from ..timers import Timeout
from .bridge import FullBridge

FLOWING = 670e-9
"""For which LX must show a current, without a break, before that is believed."""


class ResonantBridge(Block):
    """`bridge`, timed by the zero crossings of the primary current, or else by `max_off`.

    A pulse lasts at most `max_on` seconds. Longer ones would drag the tank down to its series
    resonance, where more on-time gives less current and the loop cannot find its way back.

    lx_under  per leg: its low side carries less than the zero-crossing current
    delay     cycles from a crossing to the commutation
    inhibit   ends this pulse or skips the next, and allows none while it is high
    skipping  `inhibit` or `brake` has cost this half-cycle its pulse
    cut       `inhibit` has ended it early

    The other ports are those of `FullBridge`.
    """

    enable: In(1)
    pulse: In(1)
    stop: In(1)
    inhibit: In(1)
    brake: In(1)
    delay: In(9)
    lx_under: In(2)
    lx_over: In(2)
    gh: Out(2)
    gl: Out(2)
    driving: Out(1)
    commutated: Out(1)
    skipping: Out(1)
    cut: Out(1)
    limited: Out(1)
    saturated: Out(1)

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
        self.max_on = clock.cycles(max_on)
        self.watchdog = Timeout(clock.within(max_off) - bridge.dead - 2)

    def build(self, m: Module) -> None:
        m.submodules.bridge = bridge = self.bridge
        m.submodules.watchdog = watchdog = self.watchdog

        rearm = Signal()
        braking = self.brake & ~bridge.driving
        m.d.sync += rearm.eq(bridge.commutated | bridge.ended | braking | ~self.enable)
        watchdog.drive(m, restart=rearm)

        # The current starts a half-cycle near zero: it must rise before its fall counts. Noise can
        # mimic the rise, and the ringing after a pulse the fall, but neither for long.
        under = Mux(bridge.side, self.lx_under[0], self.lx_under[1])
        flowed = Signal()
        crossed = Signal()
        m.submodules.flowing = flowing = self.flowing
        flowing.drive(m, restart=under | bridge.commutated | self.brake)
        crossing = crossed | flowed & under & ~bridge.ringing
        m.d.sync += [flowed.eq(flowed | flowing.expired), crossed.eq(crossing)]
        with m.If(bridge.commutated | ~self.enable):
            m.d.sync += [flowed.eq(0), crossed.eq(0)]

        # A peak comes about when the current crosses zero, so it may straddle a commutation. It
        # costs one pulse all the same: the one that it cuts, or else the next.
        forbidden = Signal()
        forfeit = Signal()
        m.d.comb += forbidden.eq(self.inhibit | self.brake)
        with m.If(forbidden & ~previous(m, forbidden)):
            m.d.sync += forfeit.eq(self.brake | ~bridge.driving)
        with m.If(bridge.commutated | ~self.enable):
            m.d.sync += [forfeit.eq(0), self.skipping.eq(forbidden | forfeit)]

        m.d.sync += self.cut.eq(self.inhibit & bridge.driving | self.cut & ~bridge.commutated)

        due = crossing
        if self.longest_delay:
            wait = Signal(range(self.longest_delay + 1))
            due &= ~wait.any()
            with m.If(~crossing):
                m.d.sync += wait.eq(self.delay)
            with m.Elif(wait.any()):
                m.d.sync += wait.eq(wait - 1)

        # A tank at rest is started at once: waiting would let the loop wind up a large first pulse.
        # Only a pulse ends the rest, since LX falls from wherever it floated as if it crossed.
        at_rest = Signal(init=1)
        pulse = self.pulse & ~forbidden & ~forfeit
        with m.If(bridge.commutated | ~self.enable):
            m.d.sync += at_rest.eq(~self.enable | ~pulse & (at_rest | ~crossing))

        # The watchdog started two cycles after the commutation, and the pulse a dead time after.
        overdue = Signal()
        m.d.sync += overdue.eq(watchdog.passing(bridge.dead + self.max_on - 3) & ~rearm)
        bridge.drive(
            m,
            enable=self.enable,
            commutate=due | watchdog.expired & ~rearm | at_rest & pulse,
            brake=self.brake,
            pulse=pulse,
            stop=self.stop | self.inhibit,
            overdue=overdue,
            lx_over=self.lx_over,
        )
        for name in ("gh", "gl", "driving", "commutated", "limited", "saturated"):
            m.d.comb += getattr(self, name).eq(getattr(bridge, name))
