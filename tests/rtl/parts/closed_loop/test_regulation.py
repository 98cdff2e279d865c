"""The lamp's current, over the supply and the range of brightness."""

import numpy as np
import pytest
from pytest import approx

from ccfl import features as f
from ccfl_sim import Bench
from tests import support

from .helpers import parts_with, set_amps, supplies


def test_regulates_over_the_supply_range(lab):
    for volts in supplies(lab):
        rig = lab.lit(vbatt=volts)
        full = rig.run(5e-3)
        assert full.lamp_amps == approx(set_amps(lab), rel=0.05), volts
        lowest, highest = lab.sheet.circuit["switching"]
        assert lowest <= full.switching_hz <= highest, volts
        rig.dim(0)
        rig.wait(0.05)
        dim = rig.run(0.02)
        assert dim.dpwm_duty == approx(lab.sheet.lowest_duty, abs=4e-4), volts
        assert dim.lamp_amps == approx(set_amps(lab), rel=0.05), volts


def test_light_follows_the_duty(lab):
    full = lab.lit().run(5e-3).lamp_mean_amps
    for brightness in (0.25, 0.6):
        rig = lab.lit(brightness)
        rig.edge("dpwm")
        rig.start_measuring()
        rig.edge("dpwm")
        measured = rig.measure()
        assert measured.dpwm_duty == approx(brightness, abs=0.03)
        assert measured.lamp_mean_amps / full == approx(measured.dpwm_duty, abs=0.03)


def test_rides_through_supply_steps_and_dropout(lab):
    lowest, highest = lab.sheet.circuit["supply"]
    rig = lab.lit()
    for volts in (highest, lowest, 5.5, highest, 5.5, lowest):
        rig.set(vbatt=volts)
        assert rig.run(0.02).fault_time is None
        if volts >= lowest:
            assert rig.run(2e-3).lamp_amps == approx(set_amps(lab), rel=0.05), volts


@parts_with(f.MINDAC)
def test_dims_thirty_to_one(lab):
    brightest = lab.lit(1, mindac=2 / 3).run(10e-3)
    rig = lab.lit(0, mindac=2 / 3)
    rig.wait(0.1)
    rig.edge("dpwm")
    dimmest = rig.run(10 / lab.typical("dpwm_hertz"))
    assert brightest.lamp_mean_amps / dimmest.lamp_mean_amps >= 30
    assert brightest.lamp_amps / (dimmest.lamp_amps * dimmest.dpwm_duty) >= 30


@parts_with(f.EIGHT_BIT_REGISTER)
def test_runs_two_lamps(lab):
    rig = lab.lit(lamp2="ok")
    measured = rig.run(5e-3)
    assert (measured.lamp_amps, measured.lamp2_amps) == approx((set_amps(lab),) * 2, rel=0.05)
    assert rig.read(0x02) == 0x08
    rig.set(lamp2="open")
    rig.wait(1e-3)
    assert rig.read(0x02) == 0x00


@pytest.mark.long
def test_a_healthy_lamp_at_minimum_brightness_runs_five_seconds():
    bench = Bench("max8759a")
    bus = bench.smbus()
    bus.write_byte_data(0x2C, 0x00, 0x00)
    bus.write_byte_data(0x2C, 0x01, 0x05)
    measured = bench.run("5s")
    assert measured.fault_time is None
    assert measured.dpwm_hz == approx(support.lab("max8759a").typical("dpwm_hertz"), rel=0.002)
    assert bus.read_byte_data(0x2C, 0x02) == 0x08


@pytest.mark.long
def test_the_largest_comp_capacitor_never_trips_a_healthy_lamp():
    rig = support.lab("max8759a", c_comp="47n", r_freq="100k").lit(0, vbatt=7.5)
    rig.wait(0.1)
    assert rig.voltage("tflt") < 0.02


def test_the_tank_has_the_datasheets_two_resonances():
    """The example beside its formulas: 1 µF, 15 pF, 1:93 and 260 mH."""
    series, parallel, henries = 1e-6 / 93**2, 15e-12, 0.26
    values = {"c_parallel": parallel, "l_leakage": henries, "lamp_strike": 100, "r_lamp": 11e3}

    def response(hertz, lamp):
        rig = support.lab("max8722", **values).pulsing(0.1, lamp=lamp)
        for pin in ("lx1_under", "lx2_under"):
            rig.engine.square_wave(pin, rig.hertz / hertz / 2, 0.2)
        rig.wait(1e-3)
        # The pulses have fixed volt-seconds, so their fundamental grows with frequency.
        return rig.run(0.3e-3).secondary_peak_volts / hertz

    for lamp, farads in (("ok", series), ("open", 1 / (1 / series + 1 / parallel))):
        formula = 1 / (2 * np.pi * np.sqrt(henries * farads))
        sweep = formula * np.linspace(0.8, 1.2, 41)
        gains = [response(hertz, lamp) for hertz in sweep]
        top = np.maximum(np.array(gains) - 0.85 * max(gains), 0)  # Single readings are rough.
        assert np.average(sweep, weights=top) == approx(formula, rel=0.021)
        assert max(gains) > 1.5 * max(gains[0], gains[-1])
