"""Open lamps and shorts."""

import pytest
from pytest import approx

from ccfl_sim import Bench

from ..support import lab as lab_of
from .helpers import has, limit_volts, open_lamp_delay, parts_with, set_amps, supplies


def test_limits_an_open_secondary(lab):
    """Within 20 % of the divider's limit. The MAX1895 limits an average, and peaks further."""
    limit, margin = limit_volts(lab), 0.4 if has(lab, "vfb_sd") else 0.2
    for volts in supplies(lab, 12 if has(lab, "vals") else 3):
        rig = lab.powered(vbatt=volts, lamp="open")
        rig.enable()
        for brightness in (1, 0):
            rig.dim(brightness)
            assert rig.run(0.03).secondary_peak_volts == approx(limit, rel=margin), volts


def test_recovers_from_a_brief_open_lamp(lab):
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


@parts_with("tflt")
def test_latches_a_short_quickly(lab):
    """At any brightness. The undervoltage timers run only in on-time, so they may wait for it."""
    formula = lab.typical("undervoltage_delay" if has(lab, "vals") else "fast_delay")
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
            assert rig.run(0.01).lamp_amps == approx(set_amps(lab), rel=0.05)


def test_an_open_lamp_latches_on_time_and_recovers(lab):
    opens_latches_and_recovers(lab, brightness=0)


@pytest.mark.long
@parts_with("tflt")
def test_an_open_lamp_latches_on_time_at_full_brightness_too(lab):
    opens_latches_and_recovers(lab, brightness=1)


def opens_latches_and_recovers(lab, brightness):
    rig = lab.lit(brightness)
    rig.set(lamp="open")
    assert rig.until("fault", 1, 2.5) == approx(open_lamp_delay(lab), rel=0.03)
    rig.set(lamp="ok")
    rig.wait(5e-3)
    assert rig.run(0.01).lamp_mean_amps < 1e-6
    rig.enable(False)
    rig.wait(1e-4)
    rig.enable()
    rig.wait(0.1)
    assert rig.run(0.02).lamp_amps == approx(set_amps(lab), rel=0.05)


@pytest.mark.parametrize("volts", [8, 20, 28])
def test_max8722_started_into_a_short_uses_the_fast_timer(volts):
    bench = Bench("max8722")
    bench.set(lamp="short", vbatt=volts, cntl=0)
    formula = lab_of("max8722").typical("fast_delay")
    assert bench.run("20ms").fault_time == approx(formula, rel=0.1)
