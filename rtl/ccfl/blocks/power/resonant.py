"""A full bridge that follows its tank: it commutates when the primary current reaches zero."""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...timing import Clock, Interval
from ..block import Block
from ..timers import Timeout
from .bridge import FullBridge


class ResonantBridge(Block):
    """`bridge`, timed by the zero crossings of the primary current, or else by `max_off`.

    A pulse lasts at most `max_on` seconds. Longer ones would drag the tank down to its series
    resonance, where more on-time gives less current and the loop cannot find its way back.

    lx_under  per leg: its low side carries less than the zero-crossing current
    delay     cycles from a crossing to the commutation
    inhibit   ends this pulse and skips the next
    inhibited `inhibit` has been high in this half-cycle

    The other ports are those of `FullBridge`.
    """

    enable: In(1)
    pulse: In(1)
    stop: In(1)
    inhibit: In(1)
    delay: In(9)
    lx_under: In(2)
    lx_over: In(2)
    gh: Out(2)
    gl: Out(2)
    driving: Out(1)
    commutated: Out(1)
    inhibited: Out(1)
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
        self.on_timer = Timeout(clock.cycles(max_on))
        self.watchdog = Timeout(clock.within(max_off) - bridge.dead - 2)

    def build(self, m: Module) -> None:
        m.submodules.bridge = bridge = self.bridge
        m.submodules.watchdog = watchdog = self.watchdog

        # The current starts a half-cycle near zero: it must rise before its fall counts.
        under = Mux(bridge.side, self.lx_under[0], self.lx_under[1])
        flowed = Signal()
        crossed = Signal()
        crossing = crossed | flowed & under
        m.d.sync += [flowed.eq(flowed | bridge.sensing & ~under), crossed.eq(crossing)]
        m.d.sync += self.inhibited.eq(self.inhibited | self.inhibit)
        with m.If(bridge.commutated | ~self.enable):
            m.d.sync += [flowed.eq(0), crossed.eq(0), self.inhibited.eq(self.inhibit)]

        due = crossing
        if self.longest_delay:
            wait = Signal(range(self.longest_delay + 1))
            due &= ~wait.any()
            with m.If(~crossing):
                m.d.sync += wait.eq(self.delay)
            with m.Elif(wait.any()):
                m.d.sync += wait.eq(wait - 1)

        # A tank at rest is started at once: waiting would let the loop wind up a large first pulse.
        at_rest = Signal(init=1)
        pulse = self.pulse & ~self.inhibit & ~self.inhibited
        with m.If(bridge.commutated | ~self.enable):
            m.d.sync += at_rest.eq(~self.enable | ~pulse & ~crossing)

        m.submodules.on_timer = on_timer = self.on_timer
        on_timer.drive(m, restart=~bridge.driving)
        rearm = Signal()
        m.d.sync += rearm.eq(bridge.commutated | bridge.ended | ~self.enable)
        watchdog.drive(m, restart=rearm)
        bridge.drive(
            m,
            enable=self.enable,
            commutate=due | watchdog.expired & ~rearm | at_rest & pulse,
            pulse=pulse,
            stop=self.stop | self.inhibit,
            overdue=on_timer.expired,
            lx_over=self.lx_over,
        )
        for name in ("gh", "gl", "driving", "commutated", "limited", "saturated"):
            m.d.comb += getattr(self, name).eq(getattr(bridge, name))
