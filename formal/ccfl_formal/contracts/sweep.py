"""The MAX8785A's loop and oscillator. Its datasheet has the currents; the rest is ours."""

from typing import Any

from amaranth import Mux, Value

from ccfl.blocks.capacitor import volts
from ccfl.blocks.power.on_time import OnTime
from ccfl.blocks.power.oscillator import SweptOscillator
from ccfl.blocks.power.sweep import CurrentGauge, Reading, SweepLoop
from ccfl.part import Part

from ..harness import Harness
from .words import counts, first_of, takes, wired

WINDOW, PATIENCE = 200e-6, 2.6e-3


def on_time(h: Harness, block: OnTime, part: Part) -> None:
    on, age, struck, had_voltage = h.nets("on", "age", "struck", "had_voltage")
    first_voltage, ring_up, any_ring_up = (age >= micros // 32 for micros in (224, 288, 2048))
    counts(h, age, (~on, 0), (~any_ring_up, age + h["slow_tick"]))
    h.becomes(struck, on & (struck | h["conducting"]))
    h.becomes(had_voltage, on & (had_voltage | h["voltage"]))
    h.becomes(h["settled"], struck & ring_up)
    h.holds(h["sustained"] == any_ring_up)
    h.becomes(h["voltage_due"], struck | any_ring_up | first_voltage & ~had_voltage)


def gauge(h: Harness, block: CurrentGauge, part: Part) -> None:
    ones, ends = h.nets("ones", "window.tick")
    takes(h, part, block.window.whole, WINDOW)
    wired(h, "window", restart=h["restart"])
    counts(h, ones, (ends | h["restart"], 0), (1, ones + h["stream"]))
    h.becomes(h["measured"], ends)
    marks = (round(share * block.ones) for share in (0.35, 0.8, 0.97, 1.03, 1.2))
    h.becomes(h["reading"], sum(ones >= mark for mark in marks))


def sweep_loop(h: Harness, block: SweepLoop, part: Part) -> None:
    enable, exhausted, lit, out = h.nets("enable", "exhausted", "lit", "out.expired")
    measured, reading = h.nets("gauge.measured", "gauge.reading")
    low, high, far_low = reading < Reading.RIGHT, reading > Reading.RIGHT, reading < Reading.LOW
    for name in ("out", "drifting", "astray", "settling"):
        h.holds(h.block(name).ticks == round(PATIENCE / WINDOW))
    afresh = ~enable | exhausted
    wired(h, "gauge", restart=~enable, stream=h["ifb"])
    wired(h, "out", clear=afresh | h["overload"] & ~lit, restart=lit, tick=measured)
    wired(h, "settling", restart=afresh | out | measured & far_low, tick=measured & ~low)
    h.becomes(h["regulating"], ~afresh & (h["regulating"] | h["settling.expired"]))

    # An error of one sign that lasts is a drift; a large one that lasts longer has gone astray.
    counts(h, h["was_low"], (measured, low))
    lasts = Mux(h["was_low"], low, high) & (lit | (reading != Reading.OUT))
    wired(h, "drifting", restart=~h["sustained"] | measured & ~lasts, tick=measured)
    far = far_low | (reading == Reading.FAR_HIGH)
    wired(h, "astray", restart=~h["drifting.expired"] | measured & ~far, tick=measured)

    retrying: Any = 0
    if h.has("retrying"):  # With a large capacitor, a second sweep is like the first.
        retrying = h["retrying"]
        h.becomes(h["burning"], enable & ~out)
        h.becomes(retrying, enable & (retrying | exhausted | h["burning"] & out))
    h.becomes(exhausted, h["capacitor.full"] & ~exhausted)
    counts(h, h["ceiling"], (h["sustained"], h["comp"] + volts(1 / 16)))
    h.becomes(h["capped"], h["comp"] > h["ceiling"])
    wired(h, "capacitor", preset=afresh, current=_current(h, block, retrying))


def _current(h: Harness, block: SweepLoop, retrying: Any) -> Value:
    comp, ifb, sustained, settled = block.capacitor, *h.nets("ifb", "sustained", "settled")
    sweep, overload = (
        Mux(retrying, comp.amps(amps * block.retry_scale), comp.amps(amps))
        for amps in block.currents
    )
    source, sink = block.calm_amplifier.counts(comp)
    return first_of(
        (sustained & h["overload"], overload),
        (sustained & h["out.expired"], sweep),
        (~settled, 0),
        (h["astray.expired"], block.calming * (source - ifb * sink)),
        (h["drifting.expired"], min(block.calming, 4) * (source - ifb * sink)),
        (h["capped"] & ~ifb, 0),
        otherwise=source - ifb * sink,
    )


def oscillator(h: Harness, block: SweptOscillator, part: Part) -> None:
    phase, step = h.nets("phase", "step")
    total = 0
    for bit in (bit for bit in range(block.gain.bit_length()) if block.gain >> bit & 1):
        counts(h, h[f"partial_{bit}"], (1, total + (h["comp"] << bit)))
        total = h[f"partial_{bit}"]
    counts(h, step, (1, block.fastest - (total >> block.gain_shift)))
    counts(h, phase, (h["hold"], -1), (1, phase + step))
    h.holds(h["side"] == phase[-1])
    h.becomes(h["capped"], phase[-9:-1] >= block.latest_stop)
    h.holds(h["stop"] == h["ramp.done"] | h["capped"])
    wired(h, "supply", restart=~h["driving"])


def bursts(h: Harness) -> None:
    """The pulses follow DPWM, but for the start, a late strike, and VFB's limit."""
    running, burst, overload, dpwm = h.nets("running", "burst", "overload", "dpwm")
    regulating, sustained = h.nets("loop.regulating", "on_time.sustained")
    h.becomes(dpwm, running & (h["chopper.on"] | ~regulating))
    h.becomes(burst, running & (h["overtime.burst"] | burst & ~h["on_time.struck"]))
    h.becomes(overload, h["vfb_over_synced"] | overload & running & ~h["bridge.commutated"])
    wired(h, "overtime", counting=~sustained, enable=running, current=h["ifb_sd_synced"])
    wired(h, "loop", sustained=sustained | dpwm & ~regulating, overload=overload)
    wired(h, "oscillator", hold=~burst & h["vfb_low.expired"] & ~h["bridge.driving"])
    wired(h, "bridge", pulse=burst & ~overload)
