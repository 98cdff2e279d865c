"""Invariants of the controllers. Whether they regulate well is for the closed-loop tests."""

from amaranth import Value

from ccfl.blocks.power import loop, sweep
from ccfl.blocks.power.controller import Controller
from ccfl.blocks.power.dual_loop import DualLoop
from ccfl.blocks.power.overtime import Overtime
from ccfl.blocks.power.regulator import CurrentLoop
from ccfl.part import Part

from ..harness import Harness


def overtime(h: Harness, block: Overtime, part: Part) -> None:
    """A burst covers DPWM's on-time. It outlasts it only for a deficit, and never starts alone."""
    on, burst = h.nets("on", "burst")
    h.holds(burst, when=h.past(on))
    h.holds(h.past(burst & h["enable"] & (h["deficit"] >= 0)), when=burst & ~h.past(on))


def states(h: Harness, block: Controller, part: Part) -> None:
    """The loop is OFF just between bursts, and is past STRIKE only while the lamp conducts."""
    state = h["state"]
    off, striking = state == loop.State.OFF.value, state == loop.State.STRIKE.value
    h.holds(state < len(loop.State))
    h.holds(off == ~h.past(h["burst"]))
    h.holds(h.past(h["lit"]), when=~off & ~striking)


def sweep_states(h: Harness, block: sweep.SweepLoop, part: Part) -> None:
    """DPWM may chop only once this sweep has lit the lamp."""
    was_lit = h.ghost("was_lit")
    h.update(was_lit, h["enable"] & ~h["exhausted"] & (was_lit | h["lit"]))
    h.holds(h["state"] < len(sweep.State))
    h.holds(was_lit, when=h["regulating"] | (h["state"] == sweep.State.SETTLE.value))


def _is_not_charged(h: Harness, capacitor: str, when: Value) -> None:
    h.holds(h[f"{capacitor}.current"] <= 0, when=when)


def comp(h: Harness, block: CurrentLoop, part: Part) -> None:
    """COMP rises only where a wider pulse would be of use."""
    off = h["state"] == loop.State.OFF.value
    held_back = h["overload"] | h["saturated"] | h["restrained"]
    _is_not_charged(h, "capacitor", when=off | held_back)


def cci_and_ccv(h: Harness, block: DualLoop, part: Part) -> None:
    """CCI holds between bursts, and does not rise in dropout. Nor does CCV, if held back."""
    off = h["state"] == loop.State.OFF.value
    h.holds(h["cci"] == h.past(h["cci"]), when=h.past(off & h["enable"]))
    _is_not_charged(h, "cci_capacitor", when=h.past(h["saturated"]))
    _is_not_charged(h, "ccv_capacitor", when=h["restrained"] | h["overload"] & h["active"])


def swept_comp(h: Harness, block: sweep.SweepLoop, part: Part) -> None:
    """COMP does not rise in a lasting overload; nor in a short burst, past its ceiling or before
    the transformer has rung up."""
    short_burst = ~h["sustained"] & (~h["settled"] | h.past(h["comp"] > h["ceiling"]))
    _is_not_charged(h, "capacitor", when=short_burst | h["sustained"] & h["overload"])
