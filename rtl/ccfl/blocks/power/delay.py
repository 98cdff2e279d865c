"""The delay from a zero crossing to the commutation, which grows with the supply."""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...pins import BATT_FULL_SCALE
from ...timing import Clock
from ..block import SYNCHRONISER, Block, at_least
from ..timers import Ticker

SHORTEST_WINDOW = 50e-6
"""Over less time than this, the count of BATT's ones would jitter."""


class AdaptiveDelay(Block):
    """The delay in cycles: none up to `knee` volts on BATT, then `slope` seconds for each volt,
    until the whole delay at the pins is `longest`.

    It needs no multiplier. BATT's stream is high for volts / full scale of the time, so in a
    window of slope × full scale seconds it is high for slope × volts: the delay itself. Counting
    from below zero takes the knee off. That window is short, so several are counted as one, and
    the count's low bits are dropped.
    """

    batt: In(1)
    delay: Out(10)

    def __init__(self, clock: Clock, *, knee: float, slope: float, longest: float) -> None:
        super().__init__()
        gate_register = 1
        self.longest = max(clock.cycles(longest) - SYNCHRONISER - gate_register, 0)
        if not self.longest:
            return
        one_window = slope * BATT_FULL_SCALE
        self.dropped_bits = int(SHORTEST_WINDOW / one_window).bit_length()
        windows = 2**self.dropped_bits
        self.window = Ticker(clock, 1 / (windows * one_window), tolerance=0.01)
        self.count_at_knee = clock.cycles(windows * slope * knee)

    def build(self, m: Module) -> None:
        if not self.longest:
            return
        m.submodules.window = self.window
        most = self.longest << self.dropped_bits
        count = Signal(range(-self.count_at_knee, most + 1), init=-self.count_at_knee)
        below_knee = count[-1]
        above_knee = count[:-1]
        with m.If(self.window.tick):
            average = count[self.dropped_bits :][: self.longest.bit_length()]
            m.d.sync += [self.delay.eq(Mux(below_knee, 0, average)), count.eq(count.init)]
        with m.Elif(self.batt & (below_knee | ~at_least(above_knee, most))):
            m.d.sync += count.eq(count + 1)
