"""A full bridge that follows its tank: it commutates when the primary current reaches zero."""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ..pins import BATT_FULL_SCALE
from ..timing import Clock, Interval
from .block import Block, at_least
from .bridge import SYNCHRONISER, FullBridge
from .timers import Ticker, Timeout


class ResonantBridge(Block):
    """`bridge`, timed by the zero crossings of the primary current, or else by `max_off`.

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
        self, clock: Clock, bridge: FullBridge, max_off: Interval, longest_delay: int = 0
    ) -> None:
        super().__init__()
        self.bridge = bridge
        self.longest_delay = longest_delay
        self.watchdog = Timeout(clock.within(max_off) - bridge.dead - 1)

    def build(self, m: Module) -> None:
        m.submodules.bridge = bridge = self.bridge
        m.submodules.watchdog = watchdog = self.watchdog

        # The current starts a half-cycle near zero: it must rise before its fall counts.
        under = Mux(bridge.side, self.lx_under[0], self.lx_under[1])
        flowed, crossed = Signal(), Signal()
        crossing = crossed | flowed & under
        m.d.sync += [flowed.eq(flowed | bridge.sensing & ~under), crossed.eq(crossing)]
        m.d.sync += self.inhibited.eq(self.inhibited | self.inhibit)
        with m.If(bridge.commutated | ~self.enable):
            m.d.sync += [flowed.eq(0), crossed.eq(0), self.inhibited.eq(self.inhibit)]

        wait = Signal(range(self.longest_delay + 1))
        with m.If(~crossing):
            m.d.sync += wait.eq(self.delay)
        with m.Elif(wait.any()):
            m.d.sync += wait.eq(wait - 1)

        # The watchdog also ends a pulse that nothing else ends.
        watchdog.drive(m, restart=bridge.commutated | bridge.ended | ~self.enable)
        bridge.drive(
            m,
            enable=self.enable,
            commutate=crossing & ~wait.any() | watchdog.expired,
            pulse=self.pulse & ~self.inhibit & ~self.inhibited,
            stop=self.stop | self.inhibit,
            lx_over=self.lx_over,
        )
        for name in ("gh", "gl", "driving", "commutated", "limited", "saturated"):
            m.d.comb += getattr(self, name).eq(getattr(bridge, name))


class AdaptiveDelay(Block):
    """The zero-crossing delay, in cycles: none up to `knee` volts on BATT, then `slope` seconds
    for each volt, until the whole delay at the pins is `longest`.

    The window in which BATT's ones are counted is chosen so that the count is the delay.
    """

    OVERSAMPLING_BITS = 2

    batt: In(1)
    delay: Out(9)

    def __init__(self, clock: Clock, *, knee: float, slope: float, longest: Interval) -> None:
        super().__init__()
        scale = 1 << self.OVERSAMPLING_BITS
        self.window = Ticker(clock, 1 / (scale * slope * BATT_FULL_SCALE), tolerance=0.01)
        self.start = -clock.cycles(scale * slope * knee)
        self.longest = clock.within(longest) - SYNCHRONISER - 1

    def build(self, m: Module) -> None:
        m.submodules.window = self.window
        limit = self.longest << self.OVERSAMPLING_BITS
        count = Signal(range(self.start, limit + 1), init=self.start)
        negative = count[-1]
        with m.If(self.window.tick):
            delay = count[self.OVERSAMPLING_BITS :][: self.longest.bit_length()]
            m.d.sync += [self.delay.eq(Mux(negative, 0, delay)), count.eq(count.init)]
        with m.Elif(self.batt & (negative | ~at_least(count[:-1], limit))):
            m.d.sync += count.eq(count + 1)
