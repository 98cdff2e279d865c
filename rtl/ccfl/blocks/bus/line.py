"""Clean up one line of the bus."""

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib.wiring import In, Out

from ...timing import Clock
from ..block import Block
from ..timers import Timeout

SPIKE = 50e-9


def _majority(m: Module, bits: Value) -> Value:
    """Counted in a thermometer code: Yosys would spend a carry chain on a sum."""
    ones = Const(0, len(bits) // 2 + 1)
    for number, bit in enumerate(bits):
        before, ones = ones, Signal(len(ones), name=f"ones_{number}")
        m.d.comb += ones.eq(before | Cat(1, before) & bit.replicate(len(ones)))
    return ones[-1]


class LineFilter(Block):
    """`o` follows `i`, `latency` cycles late, and ignores spikes.

    It takes a vote, so a spike beside an edge moves that edge by no more than its own width. Once
    `o` has risen, it stays high for `chatter` seconds.
    """

    i: In(1)
    o: Out(1)

    def __init__(self, clock: Clock, chatter: float = 0) -> None:
        super().__init__()
        self.spike = clock.at_most(SPIKE) + 1  # The samples that one can touch.
        self.latency = self.spike + 1
        self.chatter = clock.at_most(chatter)

    def build(self, m: Module) -> None:
        history = Signal(2 * self.spike)
        samples = Cat(self.i, history)
        level = _majority(m, samples)
        if self.chatter:
            m.submodules.rising = rising = Timeout(self.chatter)
            rising.drive(m, restart=~self.o)
            level |= self.o & ~rising.expired
        m.d.sync += [history.eq(samples), self.o.eq(level)]
