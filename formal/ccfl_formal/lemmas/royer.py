"""The buck and Royer sequence shows on its gates."""

from amaranth import Cat, Mux

from ..harness import Harness
from .time import beat_of, counted, times_ticks


def gates(h: Harness) -> None:
    with h.serving("turn_on_delay"):
        times_ticks(h, "turn_on", h.rules("powered_for"), beat_of(h, "slow"))
        h.holds(h["powered"] == h.rules("powered"))
    with h.serving("make_before_break", "switches_alternate"):
        _overlap(h)
    with h.serving("toggle_delay", "runs_free", "toggles_only_when_due"):
        _period(h)
    with h.serving("min_off_time", "pulses_when_asked"):
        _pulses(h)


def _overlap(h: Harness) -> None:
    overlapping, overlap_for = h.rules("overlapping", "overlap_for")
    age, side = h.nets("inverter.royer.age", "inverter.royer.side")
    h.holds(Cat(h.nets("dl1", "dl2")) == Mux(side, 0b10, 0b01), when=~overlapping)
    h.holds((overlap_for == age) & (age < h.block("inverter.royer").overlap), when=overlapping)
    h.holds(h.rules("dl1_goes_off") == side, when=overlapping & (overlap_for != 0))


def timing(h: Harness) -> None:
    """The flags follow the age of the half-cycle."""
    with h.inside("inverter.royer"):
        block, age = h.block(""), h["age"]
        h.holds(age < block.free_period)
        h.holds(h["overdue"] == (age == block.free_period - 1))
        h.holds(h["half_cycle"] == (age == block.min_off - 1))
        h.holds(age > block.hold_off, when=h["listening"])
        h.holds(~h["dh"], when=age < block.min_off)


def _period(h: Harness) -> None:
    timing(h)
    block, age = h.block("inverter.royer"), h["inverter.royer.age"]
    h.holds(h["inverter.royer.listening"] | h.rules("may_stall"), when=age > block.hold_off)
    h.holds(counted(h, "inverter.far_over")[0] <= h.rules("over_for"))
    h.holds(age <= h.rules("untoggled_for") + 1)
    h.holds(h.rules("due_for") <= age, when=~h.rules("toggled"))


def _pulses(h: Harness) -> None:
    block, (age, dh) = h.block("inverter.royer"), h.nets("inverter.royer.age", "dh")
    h.holds(h.rules("off_for") >= age, when=age < block.min_off)
    due, period = age == block.min_off - 1, block.free_period
    skips = h.counter("skips", 2, clear=~h.rules("asked") | dh, when=due)
    since_due = Mux(age < block.min_off, age + period, age) - block.min_off
    h.holds((h.rules("unserved_for") <= skips * period + since_due) & (skips <= 1), when=~dh)
    h.holds(~h["inverter.guard.skip_next"] & ~h["inverter.crossing.pulsed"], when=skips == 1)
    h.holds(~h["inverter.guard.unpaired"])
