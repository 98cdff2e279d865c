"""Where a rule allows a fault's verdict either way, these say which way the core takes it."""

from amaranth import Cat, Mux

from ccfl import features as f
from ccfl.blocks.capacitor import volts
from ccfl.blocks.peaks import PeakDetector
from ccfl.part import Part

from ..harness import Harness


def peak_detector(h: Harness, block: PeakDetector, part: Part) -> None:
    peak, clear = h["on"] & h["peak"], h["clear"]
    h.holds((h["hold.restart"] == peak) & (h["hold.clear"] == clear))
    h.holds(h["hold.tick"] == h["on"] & h["/slow.tick"])
    if h.has("seen"):
        h.becomes(h["seen"], ~clear & (peak | h["seen"] & ~h["hold.expired"]))


def secondary(h: Harness, part: Part) -> None:
    """The MAX8759A's and the MAX8722's."""
    overcurrent = h["isec_over_synced"]
    h.holds(Cat(h[f"{path}.on"] == h["inverter.burst"] for path in ("lamp", "isec")).all())
    h.holds(h["isec.clear"] == ~h["running"] | h["inverter.unloaded"])
    h.holds(h["isec.peak"], when=overcurrent)
    h.holds(overcurrent | h["inverter.short.expired"], when=h["isec.peak"])
    h.holds(h["inverter.slow_tick"] == h["slow.tick"])
    shorted, collapsed = h["inverter.lamp.shorted"], 0
    if part.has(f.UNDERVOLTAGE):  # The first pulses would have raised VFB, 70 to 140 µs in.
        least, most = h.rules("surely_low_for", "may_be_low_for")
        collapsed = (most >= part.clock.at_most(70e-6)) & ~h["undervoltage.expired"]
        h.holds(shorted, when=collapsed & (least > part.clock.at_least(140e-6)))
    h.holds(shorted, when=h["isec.seen"])
    h.holds(h["isec.seen"] | collapsed, when=shorted)


def piezo(h: Harness) -> None:
    conducting, running = h.rules("conducting", "running")
    ringing_up = h["on_time.struck"] & ~h["on_time.sustained"]
    h.holds(Cat(h[f"{path}.on"] == h["burst"] for path in ("lamp", "overvoltage")).all())
    h.holds(h["lamp.peak"] == conducting | ringing_up)
    h.holds(h["overvoltage.peak"] == h["vfb_over_synced"] & h["loop.sustained"])
    h.holds(h["loop.lit"] == h["lamp.seen"])

    expected = h["vfb_expected"]
    regulating = conducting & h["loop.regulating"]
    anew = Mux(h["loop.exhausted"], ~h["raised"], expected | regulating)
    h.becomes(expected, running & ~h["vfb_over_synced"] & anew)
    short = expected & h["on_time.voltage_due"] & h["vfb_low.expired"]
    h.holds(h["timer.fast"] == short | running & ~h["olf_quiet.expired"])


def five_bit_status(h: Harness) -> None:
    """STATUS0 is 0 in the DPWM period after one in which the current limit acted."""
    if h.part.has(f.ROYER):
        limited = h["inverter.royer.limited"]
    else:
        limited = h["inverter.bridge.limited"] | h["inverter.short.expired"]
    wrap, powered = h.nets("chopper.wrap", "powered")
    in_this, in_the_last = h.nets("limited_now", "limited_before")
    h.becomes(in_this, powered & (limited | in_this & ~wrap))
    h.becomes(in_the_last, powered & Mux(wrap, in_this, in_the_last))
    h.holds((h["regs.status0"] == ~in_the_last) & (h["regs.status1"] == ~h["lamp_out.latched"]))


def buck_short(h: Harness) -> None:
    """A lockout ends a run of periods with CCV low, though it does not clear the latch."""
    h.becomes(h["ccv_low"], h["ccv"] < volts(31 / 32))  # Our point in the datasheet's 0.4 to 1 V.
    recovered = ~h["powered"] & ~h.rules("ccv_may_be_low") & h.has_past
    h.holds(h["buck_short.count.restart"], when=recovered & ~h["buck_short.latched"])
