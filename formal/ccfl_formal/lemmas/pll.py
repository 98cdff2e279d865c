"""The PLL measures its reference, and from that measure meets the third edge."""

from amaranth import Cat, Const, Mux, Value

from ccfl.blocks.dimming.pll import GAIN_BITS, Pump

from ..harness import Harness
from .inputs import filtered
from .time import beat_of, counted

ACQUIRES = "pll_acquires"
NEAR = 4
"""Ticks between the third edge and the end of the period, at most."""


def locking(h: Harness) -> None:
    with h.serving("locks_only_in_range"):
        _measuring(h)


def acquisition(h: Harness) -> None:
    with h.serving(ACQUIRES):
        _measuring(h)
        pll, period = h.block("pll"), h["pll.integral"][GAIN_BITS:]
        h.holds((period >= min(pll.shortest, pll.free)) & (period <= max(pll.longest, pll.free)))
        h.holds(period >= pll.shortest, when=h["pll.tracking"])
        just_ticked = h["pll.ticker.count"] == h.block("pll.ticker").whole - 2
        h.holds(just_ticked & (h["pll.left"] >= -2 * pll.half_steps), when=h["pll.left"] < 0)
        _acquiring(h)


def _measuring(h: Harness) -> None:
    filtered(h, "lsync_filter", "lsync_filter")
    ticks, since_lsync = beat_of(h, "pll.ticker"), h.rules("since_lsync")
    measured, absent = h.nets("pll.measured", "pll.absent")
    longest = h.block("pll").longest
    h.holds(ticks.spans_at_most(since_lsync, measured), when=~absent)
    h.holds(ticks.spans_at_least(since_lsync + 1, measured), when=~absent)
    h.holds(measured <= longest)
    h.holds(ticks.wait == ticks.longest - 1, when=~absent & (measured == longest))
    h.holds(since_lsync >= (longest - 1) * ticks.shortest, when=absent)


def _acquiring(h: Harness) -> None:
    edges, first_period = h.rules("edges", "first_period")
    with h.inside("pll"):
        pll, cycles = h.block(""), h.block("ticker").whole
        left, pump, measured, align = h.nets("left", "pump", "measured", "align")
        waited = Mux(pump == Pump.IDLE, 0, counted(h, "window")[0])
        h.holds(~h["tracking"], when=edges == 1)
        h.holds(h["tracking"] & ~h["absent"] & ~h["window.expired"], when=edges >= 2)

        # The period that the second edge measured, and the ticks since then.
        period, ticks = h.ghost("period", len(measured)), h.ghost("ticks", len(measured))
        h.update(period, measured, when=h["edge"])
        h.update(ticks, Mux(align, 0, ticks + h["ticker.tick"]))
        error = first_period - period * cycles
        h.holds((error >= -cycles) & (error < cycles), when=edges == 2)
        h.holds((period > pll.shortest + NEAR) & (period < pll.longest - NEAR), when=edges == 2)

        # The half steps still to come will take just the ticks that the period has left.
        to_come, their_length = _half_steps(h, period)
        last = Cat(h["late_half"], h["/chopper.phase"] + h["step"]) >= pll.half_steps
        in_step = (
            Cat(h["late_half"], h["/chopper.phase"] + h["step"]) == pll.half_steps - 1 - to_come
        )
        running = (edges == 2) & ~align & (pump == Pump.IDLE)
        h.holds(h["integral"][GAIN_BITS:] == period, when=(edges == 2) & (pump == Pump.IDLE))
        h.holds((measured >= ticks) & (measured <= ticks + 1), when=running)
        h.holds(in_step & (left >= -pll.half_steps), when=running & ~last)
        with h.apart("remainder"):
            h.holds(left + their_length == (period - ticks) * pll.half_steps, when=running & ~last)
        h.holds(h["wrap"] & (ticks == period + 1), when=running & last)

        # Whichever of the two comes first, the other soon follows.
        ahead = (pump == Pump.SLOWER) & (waited + period <= measured)
        h.holds(ahead & ~align, when=(edges == 2) & (pump != Pump.IDLE))
        closing = h["late_half"] & h["/chopper.phase"].all() & ~h["step"]
        closing &= (left >> 9) + measured <= 2 * NEAR
        h.holds(
            h["lock"] | (pump == Pump.FASTER) & (h["wrap"] & (measured <= 2 * NEAR + 1) | closing),
            when=edges == 3,
        )
        h.holds(~align & (waited <= measured + 1), when=edges == 3)


def _half_steps(h: Harness, period: Value) -> tuple[Value, Value]:
    """How many are to come after this one; and that times `period`.

    A solver finds a product hard, and a sum easy. So each partial sum of the long multiplication is
    a ghost of its own.
    """
    bits = h.block("").half_steps.bit_length() - 1
    align, due = h["align"], h["left"] < 0
    to_come, above = h.ghost("to_come", bits), Const(0)
    h.update(to_come, Mux(align, -1, to_come - due))
    counting = (h.rules("edges") == 2) & ~align & (h["pump"] == Pump.IDLE) & ~h["wrap"]
    for bit in reversed(range(bits)):
        partial = h.ghost("partial", len(period) + bits - bit)
        fewer = Mux(due & (to_come[:bit] == 0), partial - period, partial)
        h.update(partial, Mux(align, (period << bits - bit) - period, fewer))
        with h.apart(f"product_{bit}"):
            h.holds(partial == (above << 1) + Mux(to_come[bit], period, 0), when=counting)
        above = partial
    return to_come, above
