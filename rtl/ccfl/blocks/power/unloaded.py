"""Tell an unloaded tank's own current from a short's, which look alike on ISEC."""

from amaranth import Module
from amaranth.lib.wiring import In, Out

from ..block import Block
from ..peaks import OVERLOAD_HOLD, PeakDetector
from ..timers import Timeout


class UnloadedTank(Block):
    """A short holds the secondary's voltage down. So ISEC is ignored while that reaches its limit:

    With a lamp that is  For
    `dark`               OVERLOAD_HOLD after each peak, since the guard is slow to allow the next
    not yet `running`    a slow tick or two, and only where the peaks of both came together. A lamp
                         with a leak glows too, and may reach the limit once in each burst
    """

    enable: In(1)
    slow_tick: In(1)
    burst: In(1)
    dark: In(1)
    running: In(1)
    vfb_over: In(1)
    isec_over: In(1)
    unloaded: Out(1)

    def build(self, m: Module) -> None:
        m.submodules.limit = limit = PeakDetector(OVERLOAD_HOLD)
        limit.drive(
            m, clear=~self.enable, slow_tick=self.slow_tick, on=self.burst, peak=self.vfb_over
        )
        m.submodules.since_vfb = since_vfb = Timeout(2, expired=True)
        m.submodules.since_isec = since_isec = Timeout(2, expired=True)
        since_vfb.drive(m, restart=self.vfb_over, tick=self.slow_tick)
        since_isec.drive(m, restart=self.isec_over, tick=self.slow_tick)
        together = ~since_vfb.expired & ~since_isec.expired
        m.d.sync += self.unloaded.eq(self.dark & limit.seen | together & ~self.running)
