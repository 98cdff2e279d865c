"""Clean up one line of the bus."""

from itertools import pairwise

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib.wiring import In, Out

from ...timing import Clock
from ..block import Block
from ..timers import Timeout

SPIKE = 50e-9


def _majority(bits: Value) -> Value:
    """As gates: Yosys would spend a carry chain on a sum."""
    needed = len(bits) // 2 + 1
    enough = [Const(1)] + [Const(0)] * needed  # For each n: at least n of the bits so far are 1.
    for bit in bits:
        enough[1:] = [more | fewer & bit for fewer, more in pairwise(enough)]
    return enough[needed]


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
        level = _majority(samples)
        if self.chatter:
            m.submodules.rising = rising = Timeout(self.chatter)
            rising.drive(m, restart=~self.o)
            level |= self.o & ~rising.expired
        m.d.sync += [history.eq(samples), self.o.eq(level)]
