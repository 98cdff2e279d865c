"""The fault timers lie within the checker's bounds."""

from amaranth import Cat, Mux, Value

from ccfl import features as f

from ..figures import CYCLE
from ..harness import Harness
from .inputs import filtered
from .pace import Pace
from .peaks import verdicts
from .time import beat_of, counted

TIMING = ("fault_not_early", "fault_not_late")


def secondary(h: Harness) -> None:
    with h.serving(*TIMING):
        slow = beat_of(h, "slow")
        burst, current_seen = h.nets("inverter.burst", "inverter.controller.overtime.current_seen")
        h.holds(slow.spans_at_most(h.rules("since_driven"), ~current_seen), when=burst)
        ticks, expired = counted(h, "inverter.tank.since_vfb")
        h.holds(slow.spans_at_most(h.rules("since_over_voltage"), ticks), when=~expired)
        verdicts(h, "lamp", "lamp", slow, 2 * slow.longest)
        h.holds(counted(h, "inverter.short")[0] <= h.rules("overcurrent_for"))
        verdicts(h, "inverter.tank.limit", "limit", slow, 2 * slow.longest)
        verdicts(h, "isec", "isec", slow, 2 * slow.longest)
    if not h.part.has(f.UNDERVOLTAGE):
        return
    with h.serving("undervoltage_latches"):
        least, most = h.rules("surely_low_for", "may_be_low_for")
        ticks, (count, expired) = h.block("undervoltage").ticks, counted(h, "undervoltage")
        h.holds((least <= count) & (count <= most), when=~expired)
        h.holds(most >= ticks, when=expired)
        h.holds(least <= ticks + 3)
    with h.serving("sends_register"):
        surely, maybe = h.rules("surely_overcurrent", "may_be_overcurrent")
        h.holds(h["timer.was_fast"], when=h["fault"] & surely)
        h.holds(h["fault"] & maybe, when=h["timer.was_fast"])


def tflt(h: Harness) -> None:
    with h.serving(*TIMING):
        timer, beat, charge = h.block("timer"), beat_of(h, "timer.ticker"), h["timer.tflt.charge"]
        h.holds(h.rules("until_tick") == beat.left * (CYCLE // beat.unit))
        fast = timer.tflt.amps(max(timer.currents))
        least, most = h.rules("least", "most")
        scale = h.figures["FINE_BITS"] - timer.tflt.fraction_bits
        h.holds((least >= 0) & (most >= 0) & (most <= 2 * h.figures["THRESHOLD"]))
        h.holds(charge < timer.tflt.highest + fast)
        h.holds(least <= charge << scale)
        h.holds(most >= (charge - timer.tflt.lowest + 1) << scale)


def period_timers(h: Harness) -> None:
    with h.serving("lamp_out_not_late", "fault_not_early"):
        if h.part.has(f.ROYER):
            filtered(h, "csav", "csav")
        verdicts(h, "lamp", "lamp", beat_of(h, "slow"))
        _periods(h, Pace(h), "lamp_out")
    if h.part.has(f.BUCK_SHORT):
        with h.serving("buck_short_not_late", "fault_not_early"):
            pace = Pace(h)
            counting = _periods(h, pace, "buck_short")
            h.holds(~h.rules("recovered"), when=counting)
            recent = pace.behind("ccv_clock", h["chopper.phase"])
            h.holds(recent, when=counting & h.rules("paced"))
    if h.part.has(f.SMBUS):
        with h.serving("sends_register"):
            limited = h["limited_now"] | h["limited_before"]
            h.holds(h.rules("may_have_limited"), when=limited)


def _periods(h: Harness, pace: Pace, name: str) -> Value:
    """Returns whether the timer is under way."""
    periods, latched = counted(h, f"{name}.count")
    steps = Cat(h["chopper.phase"], periods)
    timing, under_way = h.rules("paced") & ~latched, ~latched & (periods != 0)
    h.holds(pace.behind(f"{name}.slow_clock", steps), when=timing)
    # The first period may have been all but over.
    ahead = pace.ahead(f"{name}.fast_clock", steps - (1 << len(h["chopper.phase"])))
    timed = ~h.rules(f"{name}.untimed")
    h.holds(ahead, when=timing & timed & under_way)
    counted_steps, part = h.rules(f"{name}.fast_clock.steps", f"{name}.fast_clock.part")
    h.holds(part >= Mux(timed & h.rules("paced") & ~pace.synced & (counted_steps == 0), CYCLE, 0))
    return under_way
