"""The loop capacitors: COMP, CCI and CCV."""

import numpy as np
from pytest import approx

from ccfl import features as f

from .helpers import HIGH, blip, has, parts_with, pulse_pins, ringing, slope


@parts_with(f.ISEC)
def test_one_overcurrent_peak_discharges_comp_until_the_commutation(lab):
    rig = lab.pulsing(2.0, vbatt=28)
    rig.edge("gh1", 0)
    rig.wait(55e-6 if rig.part.has(f.EIGHT_BIT_REGISTER) else 28e-6)
    before = rig.voltage("comp")
    blip(rig, isec_over=1)
    rig.until("gh2", 1, 6e-6)
    rig.wait(20e-6)
    amps = lab.typical("overload_amps")
    assert before - rig.voltage("comp") == approx(amps * 4.9e-6 / 10e-9, rel=0.12)


@parts_with(f.ISEC)
def test_pulses_grow_at_their_own_pace_until_the_lamp_conducts(lab):
    """From 5 V·µs, by 0.09 or 0.11 V·µs in each microsecond, whatever the supply."""
    for volts in (8, 12):
        rig = lab.open_loop(vbatt=volts)
        rig.drive(ifb_sd=0, **{rig.part.features.lamp_out[0]: 1})
        rig.wait(200e-6)
        rig.enable(False)
        rig.wait(1.1e-3)
        with rig.tracing(*HIGH) as trace:
            rig.enable()
            rig.wait(250e-6)
        areas = trace.widths(*HIGH) * volts
        assert areas[0] < 10e-6
        growth = np.polyfit(trace.rises(*HIGH)[: len(areas)], areas, 1)[0]
        assert growth == approx(0.11 if rig.part.has(f.EIGHT_BIT_REGISTER) else 0.09, rel=0.25)


@parts_with(f.ISEC)
def test_pulses_grow_fast_into_a_short(lab):
    """So that ISEC sees it again before its verdict has lapsed."""
    rig = ringing(lab, 0.1, vbatt=8)
    blip(rig, isec_over=1)
    rig.drive(ifb_sd=0, **{rig.part.features.lamp_out[0]: 1})
    rig.wait(30e-6)
    trace = rig.trace(80e-6, *HIGH)
    areas = trace.widths(*HIGH) * 8
    assert np.polyfit(trace.rises(*HIGH)[: len(areas)], areas, 1)[0] == approx(0.4, rel=0.3)


@parts_with(f.ISEC)
def test_no_height_of_comp_drops_a_pulse(lab):
    rig = ringing(lab, 0.1, vbatt=28)
    rig.feed("ifb_sd", 0.75)
    with rig.tracing(*HIGH) as trace:
        while rig.voltage("comp") < 1.5 and rig.now < 0.03:
            rig.wait(100e-6)
    assert rig.voltage("comp") >= 1.5
    assert np.diff(trace.rises(*HIGH)).max() < 9e-6


@parts_with(f.DUAL_LOOP)
def test_no_height_of_cci_drops_a_pulse(lab):
    rig = ringing(lab, 0.008, vbatt=28)
    rig.feed(rig.stage.current, 0.18 if rig.part.has(f.ROYER) else 0.3)
    with rig.tracing(*pulse_pins(rig)) as trace:
        while rig.voltage("cci") < 1.6 and rig.now < 0.05:
            rig.wait(100e-6)
    assert rig.voltage("cci") >= 1.6
    assert np.diff(trace.rises(*pulse_pins(rig))).max() < (21e-6 if rig.part.has(f.ROYER) else 9e-6)


@parts_with(f.RESONANT, f.ROYER)
def test_the_loop_rides_on_the_longest_pulse(lab):
    """In dropout it settles just where the pulses are cut, and lets go once they are not."""
    rig = lab.lit(vbatt=4.6)
    pins, monitor = pulse_pins(rig), rig.part.features.loop.monitor
    trace = rig.trace(2e-3, *pins, monitor)
    gain, foot = {"comp": (128e-6, 0), "cci": (86e-6 if rig.part.has(f.ROYER) else 400e-6, 1.2)}[
        monitor
    ]
    asked = (np.mean(trace.levels(monitor)[1]) / 1024 - foot) * gain / 4.6
    assert asked == approx(trace.widths(*pins).max(), rel=0.2)


@parts_with(f.DUAL_LOOP)
def test_cci_stays_near_ccv_and_waits_out_the_soft_start(lab):
    rig = lab.lit(0.5, lamp="open")
    rig.edge("dpwm")
    rig.wait(1e-3)
    assert rig.voltage("cci") < 1.2 + (0.85 if rig.part.has(f.ROYER) else 0.21)
    rig = lab.lit(0.5)
    rig.edge("dpwm")
    time, _ = rig.trace(0.5e-3, "cci").levels("cci")
    assert time[1] - time[0] >= 4 / 128 / lab.typical("dpwm_hertz")  # Four steps of DPWM.


@parts_with(f.DUAL_LOOP)
def test_cci_turns_back_at_its_headroom_above_ccv(lab):
    """The headroom is 50 V·µs of pulse. CCV is swept down past a CCI that is short of current."""
    rig = lab.pulsing(1.2 if has(lab, "dh") else 0.8, vbatt=28)
    headroom = 50 / (86 if rig.part.has(f.ROYER) else 400)
    rig.feed(rig.stage.current, 0.19 if rig.part.has(f.ROYER) else 0.3)
    rig.feed(rig.stage.voltage, 2 if rig.part.has(f.ROYER) else 0.75)
    verdicts = set()
    for _ in range(600):
        lead = rig.voltage("cci") - rig.voltage("ccv")
        moved = slope(rig, "cci", 8e-6 if rig.part.has(f.ROYER) else 25e-6)
        leads = (lead - headroom, rig.voltage("cci") - rig.voltage("ccv") - headroom)
        if rig.voltage("cci") > 1.25 and (min(leads) > 0.01 or max(leads) < -0.01):
            verdicts.add((lead > headroom, moved < 0))
    assert verdicts == {(False, False), (True, True)}

    rig = lab.pulsing(1.2 if rig.part.has(f.ROYER) else 0.5, vbatt=28)
    rig.feed(rig.stage.current, 0.19 if rig.part.has(f.ROYER) else 0.3)
    rig.feed(rig.stage.voltage, 0.7 if rig.part.has(f.ROYER) else 0.56)
    rig.wait(1.2e-3 if rig.part.has(f.ROYER) else 2e-3)
    assert rig.voltage("cci") - rig.voltage("ccv") == approx(headroom, abs=0.008)


@parts_with(f.DUAL_LOOP)
def test_every_code_has_its_current(lab):
    """Without chopping, CCI stands still when the input is code / 32 of full scale."""
    full = lab.sheet.facts["reference"]
    for code in (5, 10, 19, 28):
        rig = lab.open_loop(code / 31, mindac="vcc", vbatt=28)
        stream = rig.stage.current
        rig.drive(**{stream: 0})
        while rig.voltage("cci") < 1.4 and rig.now < 0.2:
            rig.wait(10e-6)
        rig.feed(stream, full * code / 32)
        per_code = 100e-6 * full / 32 / lab.part.values["c_cci"]
        assert abs(slope(rig, "cci", 0.15 / per_code)) < 0.04 * per_code
