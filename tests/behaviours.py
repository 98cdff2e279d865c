"""Closed-loop behaviour that every build of a part must show, in real time.

Each function takes a `Lab`, so that test_closed_loop.py and test_pll.py can run it on the part,
and `make mutate` on its mutants.
"""

import math
import random

import numpy as np
from pytest import approx

from ccfl_sim.conformance.lab import delays

FORM_FACTOR = math.pi / math.sqrt(8)
# From the datasheets: the supply range, and the current that the sense resistor sets.
SUPPLY = {"max8759a": (7.5, 24), "max8722": (8, 24), "max8785a": (8, 24)}
SUPPLY |= dict.fromkeys(("max1895", "max1995"), (7, 28)) | dict.fromkeys(
    ("max1739", "max1839"), (7, 24)
)
SET_AMPS = dict.fromkeys(("max8759a", "max8722", "max8785a"), 6e-3)
SET_AMPS |= dict.fromkeys(("max1895", "max1995"), 2 * FORM_FACTOR * 0.4 / 150)
SET_AMPS |= dict.fromkeys(("max1739", "max1839"), 2 * FORM_FACTOR * 0.2 / 73.2)
SWITCHING = {"max8785a": (50e3, 60e3), "max1739": (32e3, 100e3), "max1839": (32e3, 100e3)}
FLOOR = {"max8759a": 26 / 256, "max8785a": 26 / 256}
# The peak that each VFB divider allows.
PEAK_LIMIT = {"max8759a": 2.3 * 1001, "max8722": 2.3 * 834.3, "max8785a": 2.25 * 910.1}
PEAK_LIMIT |= dict.fromkeys(("max1739", "max1839"), 1200 * math.sqrt(2))

_ALL = []


def behaviour(*pins):
    """Applies to the parts that have any of `pins`, or with none, to all."""

    def register(function):
        _ALL.append((function, set(pins)))
        return function

    return register


def of(part):
    names = {pin.name for pin in part.pins}
    return [function for function, pins in reversed(_ALL) if not pins or pins & names]


def supplies(lab, count=5):
    return np.linspace(*SUPPLY[lab.part.name], count).tolist()


@behaviour()
def regulates_over_the_supply_range(lab):
    name = lab.part.name
    for volts in supplies(lab):
        rig = lab.lit(vbatt=volts)
        full = rig.run(5e-3)
        assert full.lamp_amps == approx(SET_AMPS[name], rel=0.05), volts
        lowest, highest = SWITCHING.get(name, (30e3, 80e3))
        assert lowest <= full.switching_hz <= highest, volts
        rig.dim(0)
        rig.wait(0.05)
        dim = rig.run(0.02)
        assert dim.dpwm_duty == approx(FLOOR.get(name, 3 / 32), abs=4e-4), volts
        assert dim.lamp_amps == approx(SET_AMPS[name], rel=0.05), volts


@behaviour()
def light_follows_the_duty(lab):
    full = lab.lit().run(5e-3).lamp_mean_amps
    for brightness in (0.25, 0.6):
        rig = lab.lit(brightness)
        rig.edge("dpwm")
        rig.start_measuring()
        rig.edge("dpwm")
        measured = rig.measure()
        assert measured.dpwm_duty == approx(brightness, abs=0.03)
        assert measured.lamp_mean_amps / full == approx(measured.dpwm_duty, abs=0.03)


@behaviour()
def rides_through_supply_steps_and_dropout(lab):
    lowest, highest = SUPPLY[lab.part.name]
    rig = lab.lit()
    for volts in (highest, lowest, 5.5, highest, 5.5, lowest):
        rig.set(vbatt=volts)
        assert rig.run(0.02).fault_time is None
        if volts >= lowest:
            assert rig.run(2e-3).lamp_amps == approx(SET_AMPS[lab.part.name], rel=0.05), volts


@behaviour()
def limits_an_open_secondary(lab):
    """Within 20 % of the divider's limit. The MAX1895 limits an average, and peaks further."""
    limit, margin = PEAK_LIMIT.get(lab.part.name), 0.2
    limit, margin = (limit, margin) if limit else (0.51 * math.pi * 1001, 0.4)
    for volts in supplies(lab, 12 if lab.part.name == "max8759a" else 3):
        rig = lab.powered(vbatt=volts, lamp="open")
        rig.enable()
        for brightness in (1, 0):
            rig.dim(brightness)
            assert rig.run(0.03).secondary_peak_volts == approx(limit, rel=margin), volts


@behaviour()
def recovers_from_a_brief_open_lamp(lab):
    for volts in supplies(lab, 2):
        rig = lab.lit(vbatt=volts)
        before = rig.run(2e-3)
        rig.set(lamp="open")
        rig.wait(0.03)
        rig.set(lamp="ok")
        rig.wait(0.012)
        after = rig.run(2e-3)
        assert after.lamp_amps == approx(before.lamp_amps, rel=0.02)
        assert after.switching_hz == approx(before.switching_hz, rel=0.02)


@behaviour("tflt")
def latches_a_short_quickly(lab):
    """At any brightness. The undervoltage timers run only in on-time, so they may wait for it."""
    formula = {"max8759a": 250e-6, "max8722": 220e-9 * 4.1 / 116e-6}.get(lab.part.name, 236e-6)
    for volts in supplies(lab, 2):
        for brightness, wait in ((1, 0), (0, 10e-3)):
            rig = lab.lit(brightness, vbatt=volts)
            rig.set(lamp="short")
            assert rig.until("fault", 1, 1.1 * formula + wait) > 0.95 * formula
            rig.set(lamp="ok")
            rig.enable(False)
            rig.wait(1e-4)
            rig.enable()
            rig.wait(0.04)
            assert rig.run(0.01).lamp_amps == approx(6e-3, rel=0.05)


@behaviour("mindac_sd")
def dims_thirty_to_one(lab):
    brightest = lab.lit(1, mindac=2 / 3).run(10e-3)
    rig = lab.lit(0, mindac=2 / 3)
    rig.wait(0.1)
    rig.edge("dpwm")
    dimmest = rig.run(10 / 220)
    assert brightest.lamp_mean_amps / dimmest.lamp_mean_amps >= 30
    assert brightest.lamp_amps / (dimmest.lamp_amps * dimmest.dpwm_duty) >= 30


@behaviour("vals")
def runs_two_lamps(lab):
    rig = lab.lit(lamp2="ok")
    measured = rig.run(5e-3)
    assert (measured.lamp_amps, measured.lamp2_amps) == approx((6e-3, 6e-3), rel=0.05)
    assert rig.read(0x02) == 0x08
    rig.set(lamp2="open")
    rig.wait(1e-3)
    assert rig.read(0x02) == 0x00


def phase_errors(trace, hertz):
    """Of each DPWM rise from the nearest LSYNC rise, in periods."""
    early = 0.5 / hertz
    return np.abs(delays(trace.rises("lsync") - early, trace.rises("dpwm")) - early) * hertz


def acquire(rig, hertz, duty=0.1):
    """Start LSYNC now. Returns the periods until the last one that was not yet locked."""
    started = rig.now
    rig.set(lsync={"frequency": hertz, "duty": duty})
    trace = rig.trace(15.5 / hertz, "lsync", "dpwm", "lock")
    assert trace.gaps("dpwm").max() <= 1 / 120, "dark for too long"
    assert rig["lock"]
    unsettled = trace.rises("lsync")[phase_errors(trace, hertz) >= 1 / 256]
    return (max([trace.rises("lock")[-1], *(unsettled + 1 / hertz)]) - started) * hertz


@behaviour("lsync")
def pll_locks_from_any_phase_and_frequency(lab):
    rng = random.Random(8785)
    for hertz in (120, 280, 208, *(rng.uniform(120, 280) for _ in range(7))):
        rig = lab.open_loop(0, sel=rng.getrandbits(1))
        rig.wait(rng.uniform(0, 5e-3))
        assert acquire(rig, hertz) <= 12, hertz


@behaviour("lsync")
def pll_follows_steps(lab):
    """Large steps are acquired afresh; small ones are tracked without losing lock."""
    rig = lab.open_loop(0)
    for hertz in (120, 280, 120, 200):
        rig.set(lsync=0)
        rig.wait(20e-6)
        assert acquire(rig, hertz) <= 12, hertz
    for hertz in (201, 202, 200.5):
        rig.edge("lsync", 0)
        rig.edge("lsync")
        rig.set(lsync={"frequency": hertz, "duty": 0.1})
        assert rig.trace(11.5 / hertz, "lock").levels("lock")[1].all()
        assert phase_errors(rig.trace(4 / hertz, "lsync", "dpwm"), hertz).max() < 1 / 256


@behaviour("lsync")
def pll_tracks_a_drift_to_each_end_of_its_range(lab):
    for start, end in ((125, 120), (272, 280)):
        rig = lab.open_loop(0)
        acquire(rig, start)
        for hertz in np.linspace(start, end, 11)[1:].tolist():
            rig.edge("lsync")
            rig.set(lsync={"frequency": hertz, "duty": 0.1})
            assert rig.trace(7.5 / hertz, "lock").levels("lock")[1].all()
        rig.wait(12 / end)
        assert phase_errors(rig.trace(4 / end, "lsync", "dpwm"), end).max() < 5e-6 * end


@behaviour("lsync")
def pll_copies_the_duty(lab):
    for hertz, duties in ((120, (0.103, 0.5)), (280, (0.337, 0.801, 0.99))):
        rig = lab.open_loop(0, sel=1)
        for duty in duties:
            rig.set(lsync={"frequency": hertz, "duty": duty})
            rig.wait(8 / hertz)
            assert rig.run(2.5 / hertz).dpwm_duty == approx(duty, abs=1 / 256)


@behaviour("lsync")
def pll_rides_through_jitter_and_glitches(lab):
    rng = random.Random(20)
    for hertz in (120, 280):
        rig, period = lab.open_loop(0, sel=1), 1 / hertz
        origin = rig.now + 1e-3

        def play(periods, rig=rig, period=period, origin=origin):
            for n in periods:
                for start, level in ((n, 1), (n + 0.5, 0)):
                    rig.wait(origin + start * period + rng.choice((-20e-6, 20e-6, 0)) - rig.now)
                    rig.drive(lsync=level)
                    rig.wait(rng.uniform(0.1, 0.4) * period)
                    rig.drive(lsync=1 - level)
                    rig.wait(1e-6)
                    rig.drive(lsync=level)

        play(range(8))
        with rig.tracing("lock", "dpwm") as trace:
            play(range(8, 40))
        assert trace.levels("lock")[1].all()
        off_grid = (trace.rises("dpwm") - origin + period / 2) % period - period / 2
        assert np.abs(off_grid).max() < 40e-6
        assert trace.widths("dpwm") * hertz == approx(0.5, abs=0.02)


@behaviour("lsync")
def pll_keeps_the_duty_steady_when_lsync_is_out_of_range(lab):
    rig = lab.open_loop(0, sel=1, lsync={"frequency": 200, "duty": 0.5})
    rig.wait(0.05)
    rig.set(lsync={"frequency": 330, "duty": 0.25})
    rig.wait(0.03)
    steps = np.diff(rig.trace(0.06, "dpwm").widths("dpwm")) * 208 * 256
    assert steps == approx(-1, abs=0.1)
    rig.set(lsync={"frequency": 416, "duty": 72 / 256})  # Twice DPWM, so there is no beat.
    codes = np.rint(rig.trace(0.3, "dpwm").widths("dpwm") * 208 * 256)
    arrived = np.argmax(codes <= 73)
    assert arrived > 30 and set(np.diff(codes[:arrived])) == {-1}
    assert codes[arrived:] == approx(72, abs=2)
