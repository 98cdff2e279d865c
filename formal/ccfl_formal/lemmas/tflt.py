"""TFLT's charge lies between the checker's two integrals.

At a tick the core adds at once what the checker adds until the next. A ghost line runs from the one
charge to the other at the checker's rate. That keeps products out of the comparisons, where a solver
finds them hard.
"""

from enum import IntEnum

from amaranth import Mux, Value, signed

from ccfl.part import Part

from ..figures import constants
from ..harness import Harness
from .faults import TIMING
from .time import Beat, beat_of


class Step(IntEnum):
    """What the last tick did."""

    NOTHING = 0  # There has been none since TFLT was cleared.
    DRAIN = 1
    SLOW = 2
    FAST = 3


def charge(h: Harness, part: Part) -> None:
    with h.serving(*TIMING):
        _bounds(h, {name: constant.value for name, constant in constants(part).items()})


def _bounds(h: Harness, figures: dict[str, int]) -> None:
    timer, beat = h.block("timer"), beat_of(h, "timer.ticker")
    fast, _, drain = map(timer.tflt.amps, timer.currents)
    charge, step, clear = h.nets("timer.tflt.charge", "timer.tflt.step", "timer.clear")
    last = h.ghost("last", 2)
    coming = Mux(clear, Step.NOTHING, Mux(step == fast, Step.FAST, Step.DRAIN + (step > 0)))
    with h.m.If(clear | beat.tick):
        h.m.d.sync += last.eq(coming)
    for kind, name in ((Step.FAST, "fast"), (Step.SLOW, "faulty")):
        h.holds(h.rules(f"since_{name}") + beat.wait <= beat.longest, when=last >= kind)
        h.holds(h.rules(f"{name}_for") + beat.wait <= beat.longest, when=last < kind)

    fine = beat.unit.bit_length() - 1
    scale = figures["FINE_BITS"] - timer.tflt.fraction_bits + fine
    ceiling = figures["THRESHOLD"] + 2 * figures["RESPONSE"] * figures["FAST_RATE_MAX"]
    bits, timing = ceiling.bit_length(), ~h["fault"]
    h.holds(charge < timer.tflt.highest + fast, when=timing)
    h.holds(charge == 0, when=last == Step.NOTHING)
    least, most = h.rules("least", "most")
    h.holds((least >= 0) & (least <= ceiling) & (most >= 0) & (most <= ceiling))

    def line(level: Value, charging: str, draining: str) -> Value:
        rates = [0, -figures[f"DRAIN_RATE_{draining}"]]
        rates += [figures[f"{name}_RATE_{charging}"] for name in ("SLOW", "FAST")]
        return _line(h, beat, level << scale, rates, last, coming, clear)

    h.holds(least[:bits] << fine <= line(charge, "MIN", "MAX"), when=timing)
    # The core stops draining a little above zero.
    h.holds(most[:bits] << fine >= line(charge - timer.tflt.lowest + drain, "MAX", "MIN"), when=timing)


def _line(
    h: Harness, beat: Beat, level: Value, rates: list[int], last: Value, coming: Value, clear: Value
) -> Value:
    """It reaches `level` at the next tick, at the rate of the `last`."""

    def pick(kind: Value, values: list) -> Value:
        return Mux(kind[1], Mux(kind[0], values[3], values[2]), Mux(kind[0], values[1], values[0]))

    to_go = h.ghost("to_go", signed((beat.period * rates[Step.FAST]).bit_length() + 1))
    gain = pick(last, [rate * beat.unit for rate in rates])
    after_tick = beat.left[: beat.unit.bit_length() - 1] + (beat.period - beat.unit)
    anew = pick(coming, [after_tick * rate for rate in rates])
    h.m.d.sync += to_go.eq(Mux(clear | beat.tick, anew, to_go - gain))
    h.holds(to_go == pick(last, [beat.left * rate for rate in rates]))

    running = h.ghost("line", signed(len(level) + 1))
    fresh = h.past(clear | beat.tick) | ~h.has_past
    line = Mux(fresh, level - to_go, running)
    h.m.d.sync += running.eq(line + gain)
    h.holds(running + to_go == level, when=~fresh)
    return line
