"""The MAX8785A's sweep, and how it tells a short from a transformer off resonance."""

import numpy as np
from pytest import approx

from .helpers import HIGH, blip, parts_with


@parts_with("lsync")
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


@parts_with("lsync")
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


@parts_with("lsync")
def test_a_short_after_an_open_lamp_is_found(lab):
    rig = lab.lit(0)
    rig.set(lamp="open")
    rig.wait(0.02)
    assert rig.voltage("tflt") < 0.1
    rig.set(lamp="short")
    rig.until("fault", 1, 2 * 3.25 * 47e-9 / 9e-6)  # Once a whole sweep has found no voltage.


@parts_with("lsync")
def test_a_restart_forgets_an_overvoltage(lab):
    """Far from resonance VFB is low, which is a short only if it has been at its limit since."""
    rig = lab.open_loop()
    blip(rig, vfb_over=1)
    rig.enable(False)
    rig.drive(vfb_under=1, ifb_under=1, ifb_sd=0)
    rig.wait(1e-3)
    rig.enable()
    assert rig.run(8e-3).fault_time is None
