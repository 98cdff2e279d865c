"""Turn a comparator that sees only the peaks of a wave into a steady verdict."""

from amaranth import Module
from amaranth.lib.wiring import In, Out

from .block import Block
from .timers import SLOW_TICK, Timeout

PEAK_HOLD = 256e-6
"""On-time for which a peak counts: longer than a soft start, shorter than the briefest pulse."""
OVERLOAD_HOLD = 512e-6
"""The same for an overload. Each peak resets the guard, which takes a while to allow the next."""


class PeakDetector(Block):
    """Judges a comparator's peaks during on-time, and holds the verdict through the off-time.

    `seen` is 1 from a `peak` until `hold` seconds of on-time has passed without one; then
    `missing` is. After `clear`, neither is until there has been on-time to judge.
    """

    clear: In(1)
    slow_tick: In(1)
    on: In(1)
    peak: In(1)
    seen: Out(1)
    missing: Out(1)

    def __init__(self, hold: float = PEAK_HOLD) -> None:
        super().__init__()
        self.hold = Timeout(round(hold / SLOW_TICK))

    def build(self, m: Module) -> None:
        m.submodules.hold = hold = self.hold
        peak = self.on & self.peak
        hold.drive(m, clear=self.clear, restart=peak, tick=self.on & self.slow_tick)
        m.d.comb += self.missing.eq(hold.expired)
        m.d.sync += self.seen.eq(~self.clear & (peak | self.seen & ~hold.expired))
