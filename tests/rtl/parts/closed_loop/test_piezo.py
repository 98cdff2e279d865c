"""The MAX8785A's sweep, and how it tells a short from a transformer off resonance."""

from itertools import product

import numpy as np
import pytest
from pytest import approx

from ccfl import features as f
from tests import support

from .helpers import HIGH, blip, bursts, light_of, parts_with


@parts_with(f.PIEZO)
def test_frequency_and_duty_follow_their_formulas(lab):
    for comp, volts in ((0.4, 6), (0.9, 9.3), (1.3, 13), (1.9, 17), (2.45, 21), (2.8, 27)):
        rig = lab.pulsing(comp, vbatt=volts)
        rig.feed("ifb_sd", 0.8)
        trace = rig.trace(2e-3, *HIGH)
        period = np.diff(trace.rises("gh1")).mean()
        assert 1 / period == approx(60e3 - 10e3 * rig.voltage("comp") / 3, abs=60 + 30 * comp)
        # A pulse is a whole number of BATT's ones, and ends a cycle after the last of them.
        grain = (32 / volts / 2 + 1.5) / rig.hertz
        assert trace.widths(*HIGH) == approx(1.9 / volts * period, abs=grain)


@parts_with(f.PIEZO)
def test_chopping_starts_at_97_per_cent_and_waits_for_the_ring_up(lab):
    for volts, chops in ((0.76, False), (0.79, True)):
        rig = lab.powered(cntl=0)
        rig.drive(ifb_under=0, vfb_under=0, vfb_over=0)
        rig.feed("ifb_sd", volts)
        assert (rig.run(8e-3).dpwm_duty < 0.9) == chops
    rig.feed("ifb_sd", 0.2)
    rig.edge("dpwm")
    time, _ = rig.trace(0.4e-3, "comp").levels("comp")
    assert 256e-6 <= time[1] - time[0] <= 292e-6


@parts_with(f.PIEZO)
def test_a_short_after_an_open_lamp_is_found(lab):
    rig = lab.lit(0)
    rig.set(lamp="open")
    rig.wait(0.02)
    assert rig.voltage("tflt") < 0.1
    rig.set(lamp="short")
    rig.until("fault", 1, 2 * 3.25 * 47e-9 / 9e-6)  # Once a whole sweep has found no voltage.


@parts_with(f.PIEZO)
def test_a_sweep_through_a_shorted_transformers_resonance_keeps_near_the_current_limit(lab):
    limit = 0.4 / 0.095  # The threshold, across a switch of the typical circuit.
    for volts in (12, 16, 20, 24):
        rig = lab.powered(vbatt=volts, cntl=2, lamp="short")
        assert limit < rig.run(0.02).primary_peak_amps < 1.35 * limit, volts


@parts_with(f.PIEZO)
def test_a_restart_forgets_an_overvoltage(lab):
    """Far from resonance VFB is low, which is a short only if it has been at its limit since."""
    rig = lab.open_loop()
    blip(rig, vfb_over=1)
    rig.enable(False)
    rig.drive(vfb_under=1, ifb_under=1, ifb_sd=0)
    rig.wait(1e-3)
    rig.enable()
    assert rig.run(8e-3).fault_time is None


def transformer(realism, q, detuning=1):
    """With `q` times the default's Q, and its resonance at `detuning` times the default's."""
    motion = {"l_motion": 540e-6 * q / detuning**2, "c_motion": 16e-9 / q}
    return support.lab("max8785a", realism=realism, **motion)


@pytest.mark.parametrize(
    ("realism", "q", "detuning"),
    support.quick_for(
        list(product(("ideal", "typical"), (0.5, 1, 2, 4), (0.97, 1, 1.03))),
        ("ideal", 2, 1),
        ("typical", 4, 0.97),
    ),
)
def test_it_holds_other_transformers(realism, q, detuning):
    for volts in (8, 24):
        rig = transformer(realism, q, detuning).lit(vbatt=volts)
        rig.wait(0.04)
        assert [rig.run(1e-3).lamp_amps for _ in range(10)] == approx([6e-3] * 10, rel=0.05)
        rig = transformer(realism, q, detuning).lit(0, vbatt=volts)
        rig.wait(0.15)
        light = light_of(bursts(rig, 16))
        assert light == approx(light.mean(), rel=0.15)
        assert light.mean() > 0.5e-3 and rig.voltage("tflt") < 0.02


@pytest.mark.parametrize(("r_lamp", "r_sense"), [(100e3, 111), (120e3, 200)])
def test_dim_light_is_steady_at_other_currents(r_lamp, r_sense):
    rig = support.lab("max8785a", r_lamp=r_lamp, r_sense=r_sense).lit(0)
    rig.wait(0.1)
    light = light_of(bursts(rig, 24))
    assert light == approx(light.mean(), rel=0.02)
    assert light.mean() == approx(0.8 / r_sense * 26 / 256, rel=0.2)


@parts_with(f.PIEZO)
def test_a_short_while_dimmed_latches_within_the_next_on_time(lab):
    for brightness, phase in product((0, 0.3), (0.05, 0.4, 0.9)):
        rig = lab.lit(brightness)
        rig.edge("dpwm")
        rig.wait(phase / lab.typical("dpwm_hertz"))
        rig.set(lamp="short")
        rig.until("fault", 1, (1 - phase + lab.sheet.lowest_duty) / lab.typical("dpwm_hertz"))


@pytest.mark.long
@pytest.mark.parametrize("q", [1.5, 2])
def test_a_sweep_that_outruns_its_transformer_is_tried_again_more_slowly(q):
    motion = {"l_motion": 540e-6 * q, "c_motion": 16e-9 / q, "lamp_strike": 1300}
    rig = support.lab("max8785a", realism="typical", c_comp="10n", **motion).powered(vbatt=8)
    rig.wait(0.1)
    assert rig.run(5e-3).lamp_amps == approx(6e-3, rel=0.05)
