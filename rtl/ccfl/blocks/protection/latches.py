"""Time a fault, and latch it."""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...timing import Clock
from ..block import Block
from ..capacitor import Capacitor, resolution
from ..timers import Ticker, Timeout


class FaultTimer(Block):
    """TFLT and the fault latch.

    The capacitor charges at `fast_amps` while `fast`, else at `slow_amps` while `slow`, and
    otherwise discharges, so a flickering fault accumulates.

    trip      latches at once
    clear     empties the capacitor and the latch
    was_fast  `fast` was there when the latch was set
    moves     strobe: the capacitor takes a step
    """

    clear: In(1)
    slow: In(1)
    fast: In(1)
    trip: In(1)
    latched: Out(1)
    was_fast: Out(1)
    moves: Out(1)
    level: Out(13)

    TICKS_TO_FAST_TRIP = 128

    def __init__(
        self,
        clock: Clock,
        *,
        farads: float,
        threshold: float,
        slow_amps: float,
        fast_amps: float,
        discharge_amps: float,
    ) -> None:
        super().__init__()
        self.currents = (fast_amps, slow_amps, -discharge_amps)
        # Pick the fewest counts that give both small currents exactly, then the tick to suit.
        ratio = discharge_amps / slow_amps
        counts = next(n for n in range(1, 100) if abs(n * ratio - round(n * ratio)) < 0.01)
        longest_tick = max(
            farads * threshold / fast_amps / self.TICKS_TO_FAST_TRIP, 4.0 / clock.hertz
        )
        volts_per_count = resolution(slow_amps, farads, longest_tick, counts)
        tick = counts * volts_per_count * farads / slow_amps
        self.ticker = Ticker(clock, 1 / tick, tolerance=4e-3)
        self.tflt = Capacitor(
            farads=farads,
            tick_seconds=tick,
            volts_per_count=volts_per_count,
            currents=self.currents,
            ceiling=threshold,
        )

    def build(self, m: Module) -> None:
        m.submodules.ticker = self.ticker
        m.submodules.tflt = tflt = self.tflt
        fast, slow, discharge = map(tflt.amps, self.currents)
        tflt.drive(
            m,
            preset=self.clear,
            tick=self.ticker.tick & ~self.latched,
            current=Mux(self.fast, fast, Mux(self.slow, slow, discharge)),
        )
        m.d.comb += [self.level.eq(tflt.level), self.moves.eq(self.ticker.tick)]
        with m.If(self.clear):
            m.d.sync += [self.latched.eq(0), self.was_fast.eq(0)]
        with m.Elif(~self.latched & (tflt.full | self.trip)):
            m.d.sync += [self.latched.eq(1), self.was_fast.eq(self.fast)]


class PeriodLatch(Block):
    """Latches once `fault` has lasted through `periods` strobes of `period`; `clear` resets it.

    trip  latches at once
    """

    clear: In(1)
    period: In(1)
    fault: In(1)
    trip: In(1)
    latched: Out(1)
    optional = ("trip",)

    def __init__(self, periods: int) -> None:
        super().__init__()
        self.count = Timeout(periods)

    def build(self, m: Module) -> None:
        m.submodules.count = count = self.count
        count.drive(m, clear=self.clear, restart=~self.fault & ~count.expired, tick=self.period)
        tripped = Signal()
        m.d.sync += tripped.eq(~self.clear & (tripped | self.trip))
        m.d.comb += self.latched.eq(count.expired | tripped)
