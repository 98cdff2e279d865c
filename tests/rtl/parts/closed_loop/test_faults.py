"""Open lamps and shorts."""

from itertools import product

import pytest
from pytest import approx

from ccfl import features as f
from ccfl_sim import Bench
from tests.support import lab as lab_of

from .helpers import has, limit_volts, open_lamp_delay, parts_with, set_amps, supplies


def test_recovers_from_a_brief_open_lamp(lab):
    for volts in supplies(lab, 2):
        rig = lab.lit(vbatt=volts)
        before = rig.run(2e-3)
        rig.set(lamp="open")
        rig.wait(0.03)
        rig.set(lamp="ok")
        rig.wait(0.03 if rig.part.has(f.PIEZO) else 0.012)
        after = rig.run(2e-3)
        assert after.lamp_amps == approx(before.lamp_amps, rel=0.02)
        assert after.switching_hz == approx(before.switching_hz, rel=0.02)


def test_a_brief_stop_latches_no_fault(lab):
    """With the shortest undervoltage delay, which is the first to run out in a slow restart."""
    if "r_freq" in lab.part.values:
        lab = lab_of(lab.part.name, r_freq="100k")
    stops = {"shutdown": lambda rig, stopped: rig.enable(not stopped)}
    if lab.sheet.facts["lockout"] != "sets":
        stops["lockout"] = lambda rig, stopped: rig.drive(uvlo=int(stopped))
    for brightness, way in product((0, 1), stops):
        rig = lab.lit(brightness)
        for seconds in (5e-6, 40e-6, 300e-6, 900e-6):
            stops[way](rig, True)
            rig.wait(seconds)
            stops[way](rig, False)
            assert rig.run(0.011).fault_time is None, (brightness, way, seconds)


@parts_with(f.TFLT)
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
@parts_with(f.TFLT)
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


@pytest.mark.parametrize("realism", ["ideal", "typical"])
def test_max8759a_reports_a_short_or_a_leak_as_an_overcurrent(realism):
    for ohms, volts, brightness in product((0, 2e3, 22e3), (7.5, 24), (0, 1)):
        lab = lab_of("max8759a", realism=realism, r_leak=ohms)
        started_into_it = lab.powered(vbatt=volts, lamp="leak")
        started_into_it.dim(brightness)
        started_into_it.enable()
        for rig in (started_into_it, lab.lit(brightness, vbatt=volts)):
            rig.set(lamp="leak")
            rig.until("fault", 1, 0.012)
            assert rig.read(0x02) == 0x05, (ohms, volts, brightness)


@parts_with(f.ROYER)
def test_a_shorted_buck_switch_latches_at_any_supply_and_dpwm_rate(lab):
    for volts, brightness, hertz in ((8, 0, 100e3), (8, 1, 100e3), (24, 0, 70e3), (12, 0.5, 50e3)):
        rig = lab.lit(brightness, vbatt=volts, mode_sync={"frequency": hertz})
        rig.set(buck="short")
        assert rig.until("fault", 1, 0.3) == approx(64 * 128 / hertz, rel=0.06)


@pytest.mark.long
def test_a_shorted_sense_resistor_latches_with_the_voltage_within_its_limit(lab):
    rig = lab.lit(**{"mode_sync": {"frequency": 100e3}} if has(lab, "cci") else {})
    rig.set(sense="short")
    rig.start_measuring()
    rig.until("fault", 1, 1.0)
    assert rig.measure().secondary_peak_volts < 1.3 * limit_volts(lab)


@pytest.mark.parametrize("realism", ["ideal", "typical", "harsh"])
def test_a_short_on_one_of_two_lamps_latches_quickly(realism):
    """The other lamp may touch the voltage limit, which pauses the timer for a moment."""
    lab = lab_of("max8759a", realism=realism, lamps=2)
    for volts, phase in product((7.5, 24), range(6)):
        rig = lab.lit(vbatt=volts)
        rig.wait(phase * 3.4e-6)
        rig.set(lamp="short")
        rig.until("fault", 1, 2 * lab.typical("fast_delay"))
        assert rig.read(0x02) == 0x05
