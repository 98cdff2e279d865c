"""The MAX8785A's oscillator, sweep, fault detectors and PLL."""

from amaranth import Mux

from ccfl.blocks.power.sweep import State

from ..harness import Harness, lesser
from .bridge import Bridge
from .faults import TIMING
from .inputs import filtered
from .peaks import verdicts
from .time import beat_of, times_cycles


def everything(h: Harness) -> None:
    with h.serving("pulses_when_asked", "max_on_time"):
        linger = _pulses(h, Bridge(h))
        with h.serving(*TIMING):
            _slow_faults(h, linger)
    with h.serving("full_duty_until_lit"):
        _sweep(h)
    with h.serving(*TIMING):
        _fast_faults(h)


def _slowest_step(h: Harness) -> int:
    capacitor, oscillator = h.block("loop.capacitor"), h.block("oscillator")
    highest = capacitor.highest + (1 << len(h["loop.capacitor.step"]) - 1)
    h.holds(h["loop.capacitor.charge"] <= highest)
    comp = highest >> capacitor.fraction_bits
    for bit in range(oscillator.gain.bit_length()):
        if oscillator.gain >> bit & 1:
            h.holds(h[f"oscillator.partial_{bit}"] <= comp * (oscillator.gain % (2 << bit)))
    slowest: int = oscillator.fastest - (comp * oscillator.gain >> oscillator.gain_shift)
    h.holds((h["oscillator.step"] >= slowest) & (h["oscillator.step"] <= oscillator.fastest))
    return slowest


def _pulses(h: Harness, b: Bridge) -> int:
    """Returns the most cycles for which a burst can go on with no sign on the pins."""
    slowest, phase = _slowest_step(h), h["oscillator.phase"]
    half_cycle = (1 << len(phase) - 1) // slowest + 1
    counted = h.ghost("since_flip", range(half_cycle + 2))
    flipped = (phase[-1] != h.past(phase)[-1]) | h.past(h["oscillator.hold"]) | ~h.has_past
    since_flip = Mux(flipped, 0, counted)
    h.update(counted, since_flip + 1)
    h.holds(since_flip * slowest <= phase[:-1])
    h.holds(h.rules("on_for") <= since_flip + b.block.min_on, when=b.drives)

    # An overload that is over costs one more pulse.
    waiting, commutated = h["burst"] & h.rules("silent"), h[f"{b.path}.half_cycle"]
    ready = b.block.min_off - b.block.dead
    longest = ready + half_cycle + 2
    waited = h.counter("waited", longest + 1, clear=~waiting | commutated)
    skips = h.counter("skips", 2, clear=~waiting, when=commutated)
    due = phase[-1] != b.side
    h.holds(b.age >= lesser(waited, b.oldest), when=b.freewheels)
    h.holds((waited <= ready + since_flip + 1) | due & (waited < longest), when=b.freewheels)
    h.holds((skips == 0) | (skips == 1) & ~h["guard.skip_next"], when=b.freewheels)
    h.holds(~h["guard.unpaired"])
    total = skips * longest + waited
    h.holds(h.rules("unserved_for") <= total, when=b.freewheels)
    h.holds(h.rules("since_driven") <= lesser(total, 2 * longest) + 1, when=h["burst"])
    return int(2 * longest + 1)


def _sweep(h: Harness) -> None:
    filtered(h, "ifb_filter", "ifb")
    h.holds(h["loop.exhausted"] == h.rules("sweep_ends"))
    h.holds(h["loop.regulating"], when=h.rules("regulated"))
    dark = ~(h["on_time.struck"] & h["burst"]) & ~h["lamp.seen"]
    dark &= (h["loop.state"] == State.SWEEP.value) | (h["loop.state"] == State.RETRY.value)
    h.holds(dark, when=~h.rules("has_conducted"))


def _slow_faults(h: Harness, linger: int) -> None:
    slow = beat_of(h, "slow")
    age, struck, sustained = h.nets("on_time.age", "on_time.struck", "on_time.sustained")
    driven_for = h.rules("dpwm_for") - 2
    h.holds(slow.spans_at_most(driven_for, age), when=h.rules("surely_on") & ~sustained)
    h.holds(slow.spans_at_most(h.rules("since_conducting"), age), when=struck & ~sustained)
    h.holds(struck, when=h.rules("struck_for") != 0)
    verdicts(h, "lamp", "lamp", slow, linger)
    verdicts(h, "overvoltage", "overvoltage", slow, linger)


def _fast_faults(h: Harness) -> None:
    times_cycles(h, "vfb_low", h.rules("vfb_low_for"))
    times_cycles(h, "olf_quiet", h.rules("since_arc"))
    h.holds(h["raised"] == h.rules("vfb_raised"))
    h.holds(h["vfb_expected"], when=h.rules("vfb_expected"))
    h.holds(h.rules("has_conducted") | h.rules("has_swept"), when=h["vfb_expected"])
