"""Each part with its inverter and lamp. No timer is scaled."""

import numpy as np
import pytest
from pytest import approx

from ccfl import PARTS
from ccfl_sim import Bench

from . import behaviours, refinements  # noqa: F401 - importing it adds its behaviours.
from .support import lab

CASES = [(n, test) for n, part in PARTS.items() for test in behaviours.of(part)]
TIMEOUTS = {"max8759a": 0.88, "max8722": 0.902, "max8785a": 0.88}


@pytest.mark.parametrize(
    ("part", "behaviour"),
    [(part, test) for part, test in CASES if not test.__name__.startswith("pll")],
    ids=lambda value: getattr(value, "__name__", value),
)
def test_behaviour(part, behaviour):
    behaviour(lab(part))


@pytest.mark.parametrize(
    ("part", "brightness"), [*((part, 0) for part in PARTS), *((part, 1) for part in TIMEOUTS)]
)
def test_an_open_lamp_latches_on_time_and_recovers(part, brightness):
    rig = lab(part).lit(brightness)
    rig.set(lamp="open")
    assert rig.until("fault", 1, 2.5) == approx(TIMEOUTS.get(part, 512 / 220), rel=0.03)
    rig.set(lamp="ok")
    rig.wait(5e-3)
    assert rig.run(0.01).lamp_mean_amps < 1e-6
    rig.enable(False)
    rig.wait(1e-4)
    rig.enable()
    rig.wait(0.1)
    assert rig.run(0.02).lamp_amps == approx(behaviours.SET_AMPS[part], rel=0.05)


def test_a_healthy_lamp_at_minimum_brightness_runs_five_seconds():
    bench = Bench("max8759a")
    bus = bench.smbus()
    bus.write_byte_data(0x2C, 0x00, 0x00)
    bus.write_byte_data(0x2C, 0x01, 0x05)
    measured = bench.run("5s")
    assert measured.fault_time is None
    assert measured.dpwm_hz == approx(210, rel=0.002)
    assert bus.read_byte_data(0x2C, 0x02) == 0x08


@pytest.mark.parametrize("volts", [8, 20, 28])
def test_max8722_started_into_a_short_uses_the_fast_timer(volts):
    bench = Bench("max8722")
    bench.set(lamp="short", vbatt=volts, cntl=0)
    assert bench.run("20ms").fault_time == approx(220e-9 * 4.1 / 116e-6, rel=0.1)


def test_the_largest_comp_capacitor_never_trips_a_healthy_lamp():
    rig = lab("max8759a", c_comp="47n", r_freq="100k").lit(0, vbatt=7.5)
    rig.wait(0.1)
    assert rig.voltage("tflt") < 0.02


def test_the_tank_has_the_datasheets_two_resonances():
    """The example beside its formulas: 1 µF, 15 pF, 1:93 and 260 mH."""
    series, parallel, henries = 1e-6 / 93**2, 15e-12, 0.26
    values = {"c_parallel": parallel, "l_leakage": henries, "lamp_strike": 100, "r_lamp": 11e3}

    def response(hertz, lamp):
        rig = lab("max8722", **values).pulsing(0.1, lamp=lamp)
        for pin in ("lx1_under", "lx2_under"):
            rig.engine.square_wave(pin, rig.hertz / hertz / 2, 0.2)
        rig.wait(1e-3)
        # The pulses have fixed volt-seconds, so their fundamental grows with frequency.
        return rig.run(0.3e-3).secondary_peak_volts / hertz

    for lamp, farads in (("ok", series), ("open", 1 / (1 / series + 1 / parallel))):
        formula = 1 / (2 * np.pi * np.sqrt(henries * farads))
        sweep = formula * np.linspace(0.8, 1.2, 41)
        gains = [response(hertz, lamp) for hertz in sweep]
        assert sweep[np.argmax(gains)] == approx(formula, rel=0.021)
        assert max(gains) > 1.5 * max(gains[0], gains[-1])
