"""What the cores do beyond their datasheets, as docs/blocks.md describes it, seen on the pins.

Importing this adds to the list in behaviours.py.
"""

import numpy as np
from pytest import approx

from ccfl_sim.conformance.lab import delays

from .behaviours import behaviour

HIGH = ("gh1", "gh2")


def pulse_pins(rig):
    return HIGH if rig.has("gh1") else ("dh",)


def blip(rig, **levels):
    """For two cycles."""
    rig.drive(**levels)
    rig.step(2)
    rig.drive(**{pin: 1 - level for pin, level in levels.items()})


def ringing(lab, height, **settings):
    """In open loop, with a tank that crosses zero every 8 µs."""
    rig = lab.pulsing(height, **settings)
    for pin in ("lx1_under", "lx2_under"):
        if rig.has(pin):
            rig.engine.square_wave(pin, 8e-6 * rig.hertz, 0.1)
    rig.wait(40e-6)
    return rig


def slope(rig, monitor, seconds):
    start = rig.voltage(monitor)
    rig.wait(seconds)
    return (rig.voltage(monitor) - start) / seconds


@behaviour()
def one_overvoltage_peak_skips_one_pulse(lab):
    rig = ringing(lab, 1.6 if lab.part.name.startswith("max87") else 0.1, vbatt=28)
    pins, monitor = pulse_pins(rig), rig.first("comp", "ccv")
    if rig.has("lx1_under") and rig.has("comp"):
        rig.engine.square_wave("lx1_under", 12e-6 * rig.hertz, 0.1)
        rig.engine.square_wave("lx2_under", 12e-6 * rig.hertz, 0.1)
        rig.wait(40e-6)
    half_cycle = np.diff(rig.trace(60e-6, *pins).rises(*pins)).mean()
    rig.edge(pins[0], 0)
    rig.wait(0.5e-6)
    before = rig.voltage(monitor)
    with rig.tracing(*pins, monitor) as trace:
        blip(rig, vfb_over=1, ctfb_over=1)
        rig.wait(4.5 * half_cycle)
    assert half_cycle < trace.rises(*pins)[0] - (rig.now - 4.5 * half_cycle) < 3 * half_cycle
    assert before - trace.levels(monitor)[1].min() / 1024 > 0.04


@behaviour("lx1_under")
def no_pulse_starts_once_an_overvoltage_is_through_the_synchroniser(lab):
    rig = ringing(lab, 0.3 if lab.part.name.startswith("max87") else 0.05, vbatt=28)
    rig.edge("gl1", 0)
    start = rig.engine.cycle
    rig.edge("gl2", 0)
    half_cycle, started = rig.engine.cycle - start, []
    for notice in range(1, 5):
        rig = ringing(lab, 0.3 if lab.part.name.startswith("max87") else 0.05, vbatt=28)
        rig.edge("gl1", 0)
        rig.step(half_cycle - notice)
        rig.drive(vfb_over=1)
        started.append(len(rig.trace(12e-6, *HIGH).rises(*HIGH)))
    assert started == [1, 1, 0, 0]


@behaviour("lx1_under")
def an_overvoltage_does_not_put_off_the_maximum_off_time(lab):
    rig = lab.pulsing(0.6 if lab.part.name.startswith("max87") else 0.1)
    off_time = rig.trace(300e-6, *HIGH).gaps(*HIGH).mean()
    rig.edge("gh1", 0)
    rig.wait(off_time - 2e-6)
    blip(rig, vfb_over=1)
    rig.until("gh1", 1, 4e-6)  # The other leg's pulse is skipped, and the tank is at rest.


@behaviour("lx1_under", "dh")
def an_overvoltage_ends_the_pulse_in_hand(lab):
    rig = lab.pulsing(0.15 if lab.part.name in ("max1895", "max1995") else 0.4)
    pin = pulse_pins(rig)[0]
    rig.edge(pin)
    rig.wait(0.7e-6)
    blip(rig, vfb_over=1, ctfb_over=1)
    rig.until(pin, 0, 2 / rig.hertz)


@behaviour("isec_over")
def one_overcurrent_peak_discharges_comp_until_the_commutation(lab):
    rig = lab.pulsing(2.0, vbatt=28)
    rig.edge("gh1", 0)
    rig.wait(55e-6 if rig.has("vals") else 28e-6)
    before = rig.voltage("comp")
    blip(rig, isec_over=1)
    rig.until("gh2", 1, 6e-6)
    rig.wait(20e-6)
    amps = 1e-3 if rig.has("vals") else 400e-6
    assert before - rig.voltage("comp") == approx(amps * 4.9e-6 / 10e-9, rel=0.12)


@behaviour("isec_over")
def comp_creeps_without_lamp_current(lab):
    full_rate = 100e-6 * 0.787 / 10e-9
    for shorted in (False, True):
        rig = lab.open_loop()
        if shorted:
            blip(rig, isec_over=1)
            rig.wait(70e-6)
        rig.drive(ifb_sd=0)
        rig.wait(90e-6 * (not shorted) + 6e-6)
        assert slope(rig, "comp", 100e-6) == approx(full_rate / (1 if shorted else 16), rel=0.09)
    rig = lab.open_loop()
    rig.drive(ifb_sd=0, ifb_under=1, ifb1_under=1)
    time, counts = rig.trace(500e-6, "comp").levels("comp")
    quick = np.flatnonzero((np.diff(time) < 0.5e-6) & (counts[1:] > 80))
    assert counts[quick[0]] / 1024 == approx(3 / 16, abs=0.004)
    rig = lab.open_loop(vbatt=28)
    rig.drive(ifb_sd=0, ifb_under=1, ifb1_under=1)
    time, counts = rig.trace(1e-3, "comp").levels("comp")
    assert np.diff(np.interp([0.25, 2.5], counts / 1024, time)) == approx(
        2.25 / full_rate, rel=0.05
    )


@behaviour("isec_over")
def losing_the_lamp_current_stops_the_drive(lab):
    for gap, stops in ((3e-6, False), (6e-6, True)):
        rig = lab.pulsing(0.7, vbatt=8)
        rig.edge("gh1")
        rig.drive(ifb_sd=0, ifb_under=1, ifb1_under=1)
        rig.wait(gap)
        rig.feed("ifb_sd", 0.79)
        rig.wait(1e-6)
        assert rig["gh1"] != stops


@behaviour("vfb_sd")
def ccv_creeps_without_lamp_current(lab):
    rig = lab.open_loop(0.5)
    rig.feed("ifb_sd", 0.1)
    rig.wait(0.02)
    for flowing, rate in ((True, 1), (False, 1 / 8)):
        rig.edge("dpwm", 0)
        rig.feed("ifb_sd", 0.1 * flowing)
        rig.edge("dpwm")
        rig.wait(8e-6)
        assert slope(rig, "ccv", 60e-6 / rate) == approx(rate * 40e-6 * 0.51 / 10e-9, rel=0.06)


@behaviour("lx1_under")
def a_resting_tank_is_started_at_once(lab):
    rig = lab.lit(0.3)
    for _ in range(4):
        rig.edge("dpwm")
        with rig.tracing(*HIGH) as trace:
            rig.wait(6e-6)
        assert len(trace.rises(*HIGH))


@behaviour("lx1_under")
def a_brief_crossing_during_a_pulse_commutates(lab):
    rig = lab.pulsing(0.4 if lab.part.name.startswith("max87") else 0.1, vbatt=8)
    rig.edge("gh1")
    rig.wait(2e-6)
    assert rig["gh1"]
    rig.drive(lx1_under=1, lx2_under=1)
    rig.step(1)
    rig.drive(lx1_under=0, lx2_under=0)
    rig.until("gh2", 1, 1.5e-6)


@behaviour("isec_over")
def no_height_of_comp_drops_a_pulse(lab):
    rig = ringing(lab, 0.1, vbatt=28)
    rig.feed("ifb_sd", 0.75)
    with rig.tracing(*HIGH) as trace:
        while rig.voltage("comp") < 1.5 and rig.now < 0.03:
            rig.wait(100e-6)
    assert rig.voltage("comp") >= 1.5
    assert np.diff(trace.rises(*HIGH)).max() < 9e-6


@behaviour("cci")
def no_height_of_cci_drops_a_pulse(lab):
    rig = ringing(lab, 0.008, vbatt=28)
    rig.feed(rig.first("ifb_sd", "csav_sd"), 0.18 if rig.has("dh") else 0.3)
    with rig.tracing(*pulse_pins(rig)) as trace:
        while rig.voltage("cci") < 1.6 and rig.now < 0.05:
            rig.wait(100e-6)
    assert rig.voltage("cci") >= 1.6
    assert np.diff(trace.rises(*pulse_pins(rig))).max() < (21e-6 if rig.has("dh") else 9e-6)


@behaviour("vals")
def the_als_reading_stays_fresh_in_lockout(lab):
    rig = lab.open_loop(als=0.4)
    rig.set(vbatt=3, als=0.9)
    rig.wait(2.1 / 210)
    assert rig.read(0x04) == approx(128, abs=1)


@behaviour("lx1_under")
def a_pulse_is_cut_at_the_maximum_on_time(lab):
    rig = lab.pulsing(0.15, vbatt=8)
    rig.drive(batt_sd=0, ifb_sd=0)
    assert rig.trace(200e-6, *HIGH).widths(*HIGH) == approx(13e-6, abs=0.1e-6)


@behaviour("lx1_under", "dh")
def the_loop_rides_on_the_longest_pulse(lab):
    """In dropout it settles just where the pulses are cut, and lets go once they are not."""
    rig = lab.lit(vbatt=4.6)
    pins, monitor = pulse_pins(rig), rig.first("comp", "cci")
    trace = rig.trace(2e-3, *pins, monitor)
    gain, foot = {"comp": (128e-6, 0), "cci": (86e-6 if rig.has("dh") else 400e-6, 1.2)}[monitor]
    asked = (np.mean(trace.levels(monitor)[1]) / 1024 - foot) * gain / 4.6
    assert asked == approx(trace.widths(*pins).max(), rel=0.2)


@behaviour("cci")
def cci_stays_near_ccv_and_waits_out_the_soft_start(lab):
    rig = lab.lit(0.5, lamp="open")
    rig.edge("dpwm")
    rig.wait(1e-3)
    assert rig.voltage("cci") < 1.2 + (0.85 if rig.has("dh") else 0.21)
    rig = lab.lit(0.5)
    rig.edge("dpwm")
    time, _ = rig.trace(0.3e-3, "cci").levels("cci")
    assert time[1] - time[0] == approx(1 / 220 / 32 + 6e-6, abs=7e-6)


@behaviour("cci")
def cci_turns_back_at_its_headroom_above_ccv(lab):
    """The headroom is 50 V·µs of pulse. CCV is swept down past a CCI that is short of current."""
    rig = lab.pulsing(1.2 if lab.part.name in ("max1739", "max1839") else 0.8, vbatt=28)
    headroom = 50 / (86 if rig.has("dh") else 400)
    rig.feed(rig.first("ifb_sd", "csav_sd"), 0.19 if rig.has("dh") else 0.3)
    rig.feed(rig.first("vfb_sd", "ctfb_sd"), 2 if rig.has("dh") else 0.75)
    verdicts = set()
    for _ in range(600):
        lead = rig.voltage("cci") - rig.voltage("ccv")
        moved = slope(rig, "cci", 8e-6 if rig.has("dh") else 25e-6)
        leads = (lead - headroom, rig.voltage("cci") - rig.voltage("ccv") - headroom)
        if rig.voltage("cci") > 1.25 and (min(leads) > 0.01 or max(leads) < -0.01):
            verdicts.add((lead > headroom, moved < 0))
    assert verdicts == {(False, False), (True, True)}

    rig = lab.pulsing(1.2 if rig.has("dh") else 0.5, vbatt=28)
    rig.feed(rig.first("ifb_sd", "csav_sd"), 0.19 if rig.has("dh") else 0.3)
    rig.feed(rig.first("vfb_sd", "ctfb_sd"), 0.7 if rig.has("dh") else 0.56)
    rig.wait(1.2e-3 if rig.has("dh") else 2e-3)
    assert rig.voltage("cci") - rig.voltage("ccv") == approx(headroom, abs=0.008)


@behaviour("mode_analog")
def a_clean_start_reports_no_overcurrent(lab):
    rig = lab.open_loop()
    rig.enable(False)
    rig.wait(1e-3)
    rig.enable()
    while rig.now < 0.04:
        assert rig.read(0x02) >> 6 == 0b11


@behaviour("cci")
def every_code_has_its_current(lab):
    """Without chopping, CCI stands still when the input is code / 32 of full scale."""
    full = 0.2 if "max1739" <= lab.part.name <= "max1839" else 0.4
    for code in (5, 10, 19, 28):
        rig = lab.open_loop(code / 31, mindac="vcc", vbatt=28)
        stream = rig.first("ifb_sd", "csav_sd")
        rig.drive(**{stream: 0})
        while rig.voltage("cci") < 1.4 and rig.now < 0.2:
            rig.wait(10e-6)
        rig.feed(stream, full * code / 32)
        per_code = 100e-6 * full / 32 / lab.part.values["c_cci"]
        assert abs(slope(rig, "cci", 0.15 / per_code)) < 0.04 * per_code


@behaviour("vals")
def the_delay_follows_the_supply_while_the_lamp_is_lit(lab):
    """A quarter of the datasheet's figures at 120 kΩ, on top of the synchroniser's."""
    for volts, lit, extra in ((9, 1, 0), (11, 1, 0.26), (13, 1, 0.54), (24, 1, 0.67), (24, 0, 0)):
        rig = lab.pulsing(0.2, vbatt=volts)
        rig.drive(ifb2_under=not lit)
        rig.wait(400e-6)
        rig.engine.square_wave("lx1_under", 9e-6 * rig.hertz, 0.2)
        trace = rig.trace(1e-3, "lx1_under", "gl1")
        lag = delays(-trace.falls("gl1")[::-1], -trace.rises("lx1_under")[::-1])
        assert np.median(lag) - 2 / rig.hertz == approx(extra * 1e-6, abs=0.06e-6), volts


@behaviour("vals")
def dpst_is_good_to_a_code(lab):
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


@behaviour("vals")
def als_sets_out_from_the_brightness_in_force(lab):
    for control, wanted in ((0x05, 0xAA), (0x03, 0x55)):
        rig = lab.open_loop(0xAA / 255, pwmi={"frequency": 20e3, "duty": 86 / 256}, als=0.9)
        rig.write(0x01, control)
        rig.wait(9e-3)
        rig.write(0x01, 0x3D)
        assert rig.read(0x00) == approx(wanted, abs=1)
        rig.wait(3.9 / 210)
        assert rig.read(0x00) == approx(wanted, abs=1)


@behaviour("vals", "sync", "mode_sync")
def the_first_period_is_whole(lab):
    rig = lab.open_loop(0.5)
    rig.wait(11e-3)
    width = rig.trace(12e-3, "dpwm").widths("dpwm")[0]
    for off, on in (
        (lambda: rig.enable(False), rig.enable),
        (lambda: rig.set(vbatt=3), lambda: rig.set(vbatt=12)),
    ):
        off()
        rig.wait(1.7e-3)
        with rig.tracing("dpwm") as trace:
            on()
            rig.wait(9e-3)
        assert trace.widths("dpwm")[-1 if rig.has("dh") else 0] == approx(width, abs=1e-6)


@behaviour("dh")
def sync_is_ignored_just_after_a_toggle(lab):
    for after, toggles in ((2.3e-6, 0), (2.7e-6, 1)):
        rig = lab.pulsing(0.1)
        rig.edge("dl1")
        with rig.tracing("dl2") as trace:
            rig.wait(after - 2 / rig.hertz)
            blip(rig, sync=1)
            rig.wait(1e-6)
        assert len(trace.rises("dl2")) == toggles


@behaviour("lsync")
def frequency_and_duty_follow_their_formulas(lab):
    for comp, volts in ((0.4, 6), (0.9, 9.3), (1.3, 13), (1.9, 17), (2.45, 21), (2.8, 27)):
        rig = lab.pulsing(comp, vbatt=volts)
        rig.feed("ifb_sd", 0.8)
        trace = rig.trace(2e-3, *HIGH)
        period = np.diff(trace.rises("gh1")).mean()
        assert 1 / period == approx(60e3 - 10e3 * rig.voltage("comp") / 3, abs=60 + 30 * comp)
        # A pulse is a whole number of BATT's ones, and ends a cycle after the last of them.
        grain = (32 / volts / 2 + 1.5) / rig.hertz
        assert trace.widths(*HIGH) == approx(1.9 / volts * period, abs=grain)


@behaviour("lsync")
def chopping_starts_at_97_per_cent_and_waits_for_the_ring_up(lab):
    for volts, chops in ((0.76, False), (0.79, True)):
        rig = lab.powered(cntl=0)
        rig.drive(ifb_under=0, vfb_under=0, vfb_over=0)
        rig.feed("ifb_sd", volts)
        assert (rig.run(8e-3).dpwm_duty < 0.9) == chops
    rig.feed("ifb_sd", 0.2)
    rig.edge("dpwm")
    time, _ = rig.trace(0.4e-3, "comp").levels("comp")
    assert 256e-6 <= time[1] - time[0] <= 292e-6


@behaviour("lsync")
def a_short_after_an_open_lamp_is_found(lab):
    rig = lab.lit(0)
    rig.set(lamp="open")
    rig.wait(0.02)
    assert rig.voltage("tflt") < 0.1
    rig.set(lamp="short")
    rig.until("fault", 1, 0.015)


@behaviour("lsync")
def a_restart_forgets_an_overvoltage(lab):
    """Far from resonance VFB is low, which is a short only if it has been at its limit since."""
    rig = lab.open_loop()
    blip(rig, vfb_over=1)
    rig.enable(False)
    rig.drive(vfb_under=1, ifb_under=1, ifb_sd=0)
    rig.wait(1e-3)
    rig.enable()
    assert rig.run(8e-3).fault_time is None
