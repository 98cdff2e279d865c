"""The LSYNC PLL."""

from amaranth import Module, Mux
from amaranth.lib.wiring import In, Out

from ccfl.blocks.block import Block
from ccfl.blocks.dimming.dpwm import Dpwm
from ccfl.blocks.dimming.pll import Pll
from ccfl.blocks.timers import Ticker
from ccfl.part import Part
from ccfl.timing import Clock

from .harness import Harness, blocks
from .limits import Limits
from .timers import tick_spacing

IDLE, FASTER, SLOWER = range(3)


def loop(h: Harness, part: Part, limits: Limits) -> None:
    assert tick_spacing(h, "pll.ticker") == (12, 12)  # So a tick is 1 µs.
    pll = blocks(part.name)["pll"]
    with h.inside("pll"):
        period, measured, pump = h["integral"][2:], h["measured"], h["pump"]
        tick, edge, wrap, tracking = h["ticker.tick"], h["edge"], h["wrap"], h["tracking"]
        h.lemma((measured <= pll.longest) & (pump != 3))
        h.lemma((period >= pll.shortest) & (period <= pll.longest))
        h.lemma(~(edge & h.past(edge)))
        left = h["window.left"]
    slowest, fastest = limits.bounds("lock_range")
    shortest, longest = int(1e6 / (fastest * 1.03)), int(1e6 / (slowest * 0.97))
    h.claim("pll_in_range", (period >= shortest) & (period <= longest))
    lowest, highest = limits.bounds("dpwm_hertz")
    free = (period >= int(1e6 / highest)) & (period <= int(1e6 / lowest))
    h.claim("pll_in_range", free & ~h["lock"], when=h.past(h["pll.absent"]))
    h.claim("pll_in_range", h["pll.absent"], when=h.past((measured == pll.longest) & ~edge))

    # The ghost pairs each edge of LSYNC with an end of period, and times the wait for the second.
    lock = h["lock"]
    waiting = h.ghost("waiting", 2)
    both = waiting | edge | wrap << 1
    h.m.d.sync += waiting.eq(Mux((both == 3) | ~tracking | h["pll.align"], 0, both))
    apart = h.counter("apart", 200, clear=waiting == 0, when=tick)
    h.lemma(tracking, when=lock)
    h.lemma(pump == waiting, when=tracking)
    h.lemma((left == pll.window - 1 - apart) & (left >= -1), when=tracking & (pump != IDLE))
    h.claim("pll_lock_bounds_error", apart <= 128, when=lock & (waiting != 0))


class ScaledPll(Block):
    """The same blocks, with 2 steps in a period of 8 to 13 ticks."""

    SHORTEST, LONGEST, CYCLES_PER_TICK = 8, 14, 4

    def __init__(self) -> None:
        super().__init__({"reference": In(1), "lock": Out(1)})

    def build(self, m: Module) -> None:
        ticker = Ticker(Clock(self.CYCLES_PER_TICK), 1)
        m.submodules.pll = pll = Pll(
            ticker, free=12, shortest=self.SHORTEST, longest=self.LONGEST, window=4, steps=2
        )
        m.submodules.chopper = dpwm = Dpwm(bits=1, floor=1)
        pll.drive(m, reference=self.reference, wrap=dpwm.wrap)
        dpwm.drive(m, restart=pll.align, step=pll.step)
        m.d.comb += self.lock.eq(pll.lock)


ACQUISITION_DEPTH = (3 * (ScaledPll.LONGEST - 2) + 5) * ScaledPll.CYCLES_PER_TICK


def acquisition(h: Harness) -> None:
    """Bounded and scaled: from any phase, any period in range locks by its third edge."""
    ticks, delay = h.constant("ticks", 5), h.constant("delay", 6)
    cycles = ticks * ScaledPll.CYCLES_PER_TICK
    h.assume((ticks > ScaledPll.SHORTEST) & (ticks < ScaledPll.LONGEST - 1) & ~h.rst)
    h.assume(delay < cycles)
    begun, position, edges = h.ghost("begun"), h.ghost("position", 6), h.ghost("edges", 3)
    wraps = position == Mux(begun, cycles - 1, delay)
    h.m.d.sync += position.eq(Mux(wraps, 0, position + 1))
    with h.m.If(wraps):
        h.m.d.sync += [begun.eq(1), edges.eq(edges + (edges < 4))]
    h.assume(h["reference"] == begun & (position < 2))
    settled = (edges > 3) | (edges == 3) & (position >= 3 * ScaledPll.CYCLES_PER_TICK)
    h.claim("pll_acquires", h["lock"], when=settled)
