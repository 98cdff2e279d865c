"""Brightness, ALS and status."""

import numpy as np
import pytest
from pytest import approx

from ccfl import features as f

from .helpers import parts_with


@parts_with(f.EIGHT_BIT_REGISTER)
def test_the_als_reading_stays_fresh_in_lockout(lab):
    rig = lab.open_loop(als=0.4)
    rig.set(vbatt=3, als=0.9)
    rig.wait(2.1 / lab.typical("dpwm_hertz"))
    assert rig.read(0x04) == approx(128, abs=1)


@parts_with(f.FIVE_BIT_REGISTER)
def test_a_clean_start_reports_no_overcurrent(lab):
    rig = lab.open_loop()
    rig.enable(False)
    rig.wait(1e-3)
    rig.enable()
    while rig.now < 0.04:
        assert rig.read(0x02) >> 6 == 0b11


@parts_with(f.EIGHT_BIT_REGISTER)
def test_dpst_is_good_to_a_code(lab):
    rig = lab.open_loop()
    for code, hertz, duty in ((0xAA, 5e3, 0.93), (0x55, 31e3, 0.71), (0xFF, 12e3, 0.262)):
        rig.write(0x05, code)
        rig.write(0x06, code)
        rig.write(0x01, 0x09)
        rig.set(pwmi={"frequency": hertz, "duty": duty})
        rig.wait(7e-3)
        for _ in range(6):
            assert rig.read(0x00) + 1 == approx((code + 1) * duty, abs=0.9)
    rig.set(pwmi=1)
    rig.wait(0.5e-3)
    assert rig.read(0x00) == 0xFF
    rig.set(pwmi=0)
    rig.wait(6.5e-3)
    assert rig.read(0x00) == 0x00


@parts_with(f.EIGHT_BIT_REGISTER)
def test_als_sets_out_from_the_brightness_in_force(lab):
    for control, wanted in ((0x05, 0xAA), (0x03, 0x55)):
        rig = lab.open_loop(0xAA / 255, pwmi={"frequency": 20e3, "duty": 86 / 256}, als=0.9)
        rig.write(0x01, control)
        rig.wait(9e-3)
        rig.write(0x01, 0x3D)
        assert rig.read(0x00) == approx(wanted, abs=1)
        rig.wait(3.9 / lab.typical("dpwm_hertz"))
        assert rig.read(0x00) == approx(wanted, abs=1)


@parts_with(f.EIGHT_BIT_REGISTER, f.SYNC, f.MODE_SYNC)
def test_the_first_period_is_whole(lab):
    """It is at the floor if the brightness has yet to be converted."""
    rig = lab.open_loop(0.5)
    rig.wait(11e-3)
    trace = rig.trace(12e-3, "dpwm")
    width, period = trace.widths("dpwm")[0], np.diff(trace.rises("dpwm"))[0]
    if not lab.part.registers:
        width = lab.sheet.lowest_duty * period
    for off, on in (
        (lambda: rig.enable(False), rig.enable),
        (lambda: rig.set(vbatt=3), lambda: rig.set(vbatt=12)),
    ):
        off()
        rig.wait(1.7e-3)
        with rig.tracing("dpwm") as trace:
            on()
            rig.wait(9e-3)
        royer = rig.part.has(f.ROYER)
        if lab.part.registers or not royer:  # The Royer's first 4 ms hide that period.
            assert trace.widths("dpwm")[-1 if royer else 0] == approx(width, abs=1e-6)


def brightest_period(lab, rig, action, seconds=0.04):
    """The longest on-time after `action`, as a duty."""
    with rig.tracing("dpwm") as trace:
        action()
        rig.wait(seconds)
    return trace.widths("dpwm").max() * lab.typical("dpwm_hertz")


@parts_with(f.EIGHT_BIT_REGISTER)
@pytest.mark.parametrize("control", [0x09, 0x0D, 0x3D])
def test_als_in_a_dark_room_does_not_start_bright(lab, control):
    rig = lab.powered(als=0)
    assert brightest_period(lab, rig, lambda: rig.write(0x01, control)) < 0.11


@parts_with(f.EIGHT_BIT_REGISTER)
@pytest.mark.parametrize(("before", "duty"), [(0x01, 0.2), (0x03, 0.2), (0x01, 0.55), (0x09, 0.3)])
def test_als_does_not_jump_when_pwmi_loses_its_say(lab, before, duty):
    rig = lab.powered(als=1.8 * (before == 0x09), pwmi={"frequency": 20e3, "duty": duty})
    rig.write(0x01, before)
    rig.wait(0.03)
    rig.set(als=0)
    assert brightest_period(lab, rig, lambda: rig.write(0x01, 0x0D)) == approx(duty, abs=0.015)


@parts_with(f.SHDN, f.SH_SUS)
@pytest.mark.parametrize("fraction", [0, 0.4])
def test_a_part_dimmed_in_shutdown_does_not_come_back_bright(lab, fraction):
    rig = lab.lit(1)
    rig.enable(False)
    rig.wait(0.02)
    rig.dim(fraction)
    if rig.part.has(f.PIEZO):  # It is on until the sweep has found the lamp.
        rig.enable()
        rig.edge("dpwm", 0, timeout=0.05)
    duty = brightest_period(lab, rig, rig.enable)
    assert duty == approx(max(fraction, lab.sheet.lowest_duty), abs=0.04)


@parts_with(f.CTL)
@pytest.mark.parametrize("mode", ["positive", "negative"])
@pytest.mark.parametrize("sync", [0, {"frequency": 33e3}])
def test_ctl_lowered_in_shutdown_gives_no_flash(lab, mode, sync):
    rig = lab.lit(mode=mode, mode_sync=sync)
    for before in (1, 30 / 31, 0.5):
        rig.dim(before)
        rig.wait(0.03)
        rig.enable(False)
        rig.wait(2e-3)
        rig.dim(0)
        with rig.tracing("dpwm") as trace:
            rig.enable()
            rig.wait(0.012)
        assert trace.widths("dpwm").max() < 1.01 * lab.sheet.lowest_duty / 220


@parts_with(f.ROYER)
@pytest.mark.parametrize("delay", [0.1e-3, 2e-3])
def test_a_royer_dimmed_within_its_turn_on_delay_gives_no_flash(lab, delay):
    rig = lab.lit()
    rig.enable(False)
    rig.wait(1e-3)
    with rig.tracing("dpwm") as trace:
        rig.enable()
        rig.wait(delay)
        rig.dim(0)
        rig.wait(4.5e-3 - delay - 0.5e-3 * lab.part.has(f.SMBUS))
    assert not len(trace.rises("dpwm"))


@parts_with(f.SYNC)
def test_an_external_dpwm_that_is_low_keeps_the_lamp_dark(lab):
    rig = lab.powered(sync=1, dpwm_in=0)
    assert rig.run(0.02).secondary_peak_volts == 0
    rig.enable(False)
    rig.wait(1e-3)
    rig.enable()
    assert rig.run(0.02).secondary_peak_volts == 0
    rig.set(dpwm_in=1)
    assert rig.run(0.01).lamp_amps > 5e-3


@parts_with(f.SYNC, f.MODE_SYNC)
def test_a_slow_clock_is_followed_or_ignored(lab):
    rig = lab.open_loop(0.5)
    for hertz in (4e3, 5.5e3, 6.4e3, 8e3, 10.5e3, 12e3, 15.7e3, 20e3, 31e3):
        rig.set(**{rig.part.features.sync_input: {"frequency": hertz}})
        rig.wait(0.02)
        measured = rig.run(0.06).dpwm_hz
        assert any(
            measured == approx(f, rel=0.01) for f in (hertz / 128, lab.typical("dpwm_hertz"))
        )


@parts_with(f.SHDN, f.SH_SUS)
def test_the_measured_duty_of_a_start_at_full_brightness_is_nearly_whole(lab):
    rig = lab.powered()
    rig.dim(1)
    assert rig.run(0.2).dpwm_duty > 0.9
