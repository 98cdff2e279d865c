"""When gate pulses start and end."""

import numpy as np
from pytest import approx

from ccfl import features as f
from ccfl_sim.conformance.lab import delays

from .helpers import HIGH, blip, has, parts_with, pulse_pins, ringing


def test_one_overvoltage_peak_skips_one_pulse(lab):
    rig = ringing(lab, 1.6 if has(lab, "comp") else 0.1, vbatt=28)
    pins, monitor = pulse_pins(rig), "ccv" if rig.part.has(f.DUAL_LOOP) else "comp"
    if rig.part.has(f.RESONANT) and rig.part.has(f.COMP_LOOP):
        rig.engine.square_wave("lx1_under", 12e-6 * rig.hertz, 0.1)
        rig.engine.square_wave("lx2_under", 12e-6 * rig.hertz, 0.1)
        rig.wait(40e-6)
    half_cycle = np.diff(rig.trace(60e-6, *pins).rises(*pins)).mean()
    rig.edge(pins[0], 0)
    rig.wait(0.5e-6)
    before = rig.voltage(monitor)
    with rig.tracing(*pins, monitor) as trace:
        blip(rig, **{rig.stage.over_voltage: 1})
        rig.wait(4.5 * half_cycle)
    assert half_cycle < trace.rises(*pins)[0] - (rig.now - 4.5 * half_cycle) < 3 * half_cycle
    # The resonant parts discharge their loops only for as long as the peak lasts.
    assert before - trace.levels(monitor)[1].min() / 1024 > (
        0.002 if rig.part.has(f.RESONANT) else 0.04
    )


@parts_with(f.RESONANT)
def test_no_pulse_starts_once_an_overvoltage_is_through_the_synchroniser(lab):
    rig = ringing(lab, 0.3 if has(lab, "comp") else 0.05, vbatt=28)
    rig.edge("gl1", 0)
    start = rig.engine.cycle
    rig.edge("gl2", 0)
    half_cycle, started = rig.engine.cycle - start, []
    for notice in range(1, 5):
        rig = ringing(lab, 0.3 if has(lab, "comp") else 0.05, vbatt=28)
        rig.edge("gl1", 0)
        rig.step(half_cycle - notice)
        rig.drive(vfb_over=1)
        started.append(len(rig.trace(12e-6, *HIGH).rises(*HIGH)))
    assert started == [1, 0, 0, 0]  # The brake acts in the dead time too.


@parts_with(f.ISEC)
def test_an_overvoltage_at_a_running_lamp_brakes_and_starts_the_pulses_again(lab):
    rig = ringing(lab, 0.6, vbatt=28)
    rig.wait(200e-6)
    running = rig.trace(40e-6, *HIGH).widths(*HIGH).mean()
    rig.edge("gh1", 0)
    rig.wait(1e-6)
    blip(rig, vfb_over=1)
    rig.step(2)
    assert not (rig["gl1"] or rig["gl2"])
    assert rig.trace(40e-6, *HIGH).widths(*HIGH)[0] < running / 3


@parts_with(f.RESONANT, f.ROYER)
def test_an_overvoltage_ends_the_pulse_in_hand(lab):
    rig = lab.pulsing(0.15 if has(lab, "vfb_sd") else 0.4)
    pin = pulse_pins(rig)[0]
    rig.edge(pin)
    rig.wait(0.7e-6)
    blip(rig, **{rig.stage.over_voltage: 1})
    rig.until(pin, 0, 2 / rig.hertz)


@parts_with(f.ISEC)
def test_losing_the_lamp_current_turns_all_the_gates_off(lab):
    for gap, stops in ((2e-6, False), (4e-6, True)):
        rig = lab.pulsing(0.7, vbatt=8)
        rig.edge("gh1")
        rig.drive(ifb_sd=0, **{rig.part.features.lamp_out[0]: 1})
        rig.wait(gap)
        rig.feed("ifb_sd", 0.79)
        rig.wait(1e-6)
        assert (rig["gh1"], rig["gl2"]) == (not stops,) * 2


@parts_with(f.RESONANT)
def test_a_brief_sign_of_current_arms_no_commutation(lab):
    for seconds, commutates in ((0.55e-6, False), (0.85e-6, True)):
        rig = lab.pulsing(0.05, vbatt=28)
        rig.drive(lx1_under=1, lx2_under=1)
        rig.wait(100e-6)
        rig.edge("gh1", 0)
        rig.wait(2e-6)
        with rig.tracing("gh2") as trace:
            rig.drive(lx1_under=0, lx2_under=0)
            rig.wait(seconds)
            rig.drive(lx1_under=1, lx2_under=1)
            rig.wait(2e-6)
        assert len(trace.rises("gh2")) == commutates


@parts_with(f.RESONANT)
def test_a_resting_tank_is_started_at_once(lab):
    rig = lab.lit(0.3)
    for _ in range(4):
        rig.edge("dpwm")
        with rig.tracing(*HIGH) as trace:
            rig.wait(6e-6)
        assert len(trace.rises(*HIGH))


@parts_with(f.RESONANT)
def test_a_brief_crossing_during_a_pulse_commutates(lab):
    rig = lab.pulsing(0.4 if has(lab, "comp") else 0.1, vbatt=8)
    rig.edge("gh1")
    rig.wait(2e-6)
    assert rig["gh1"]
    rig.drive(lx1_under=1, lx2_under=1)
    rig.step(1)
    rig.drive(lx1_under=0, lx2_under=0)
    rig.until("gh2", 1, 1.5e-6)


@parts_with(f.RESONANT)
def test_a_pulse_is_cut_at_the_maximum_on_time(lab):
    rig = lab.pulsing(0.15, vbatt=8)
    rig.drive(batt_sd=0, ifb_sd=0)
    assert rig.trace(200e-6, *HIGH).widths(*HIGH) == approx(13e-6, abs=0.1e-6)


@parts_with(f.EIGHT_BIT_REGISTER)
def test_the_delay_follows_the_supply_while_the_lamp_is_lit(lab):
    """The datasheet's figures times 30 kΩ / 110 kΩ, to a cycle, on top of the synchroniser's."""
    for volts, lit, extra in ((9, 1, 0), (11, 1, 0.28), (13, 1, 0.58), (24, 1, 0.78), (24, 0, 0)):
        rig = lab.pulsing(0.2, vbatt=volts)
        rig.drive(ifb2_under=not lit)
        rig.wait(400e-6)
        # The other half-cycle takes 60 µs, and its pulse must have rung down before the crossing.
        rig.engine.square_wave("lx1_under", 14e-6 * rig.hertz, 0.2)
        trace = rig.trace(1e-3, "lx1_under", "gl1")
        lag = delays(-trace.falls("gl1")[::-1], -trace.rises("lx1_under")[::-1])
        assert np.median(lag) - 2 / rig.hertz == approx(extra * 1e-6, abs=0.06e-6), volts


@parts_with(f.ROYER)
def test_sync_is_ignored_just_after_a_toggle(lab):
    for after, toggles in ((2.3e-6, 0), (2.7e-6, 1)):
        rig = lab.pulsing(0.1)
        rig.edge("dl1")
        with rig.tracing("dl2") as trace:
            rig.wait(after - 2 / rig.hertz)
            blip(rig, sync=1)
            rig.wait(1e-6)
        assert len(trace.rises("dl2")) == toggles


@parts_with(f.RESONANT)
def test_legs_that_floated_high_do_not_put_off_the_first_pulse(lab):
    """Nothing holds LX down while the bridge is off, so its first fall looks like a crossing."""

    def first_pulse(floating):
        rig = lab.powered()
        rig.enable(False)
        rig.drive(lx1_under=not floating, lx2_under=not floating)
        rig.wait(1e-3)
        with rig.tracing(*HIGH, "gl1") as trace:
            rig.advance = lambda end: _until_on(rig, end)
            rig.enable()
            rig.wait(2e-3)
        return trace.rises(*HIGH)[0] - trace.rises("gl1")[0]

    assert first_pulse(floating=True) == approx(first_pulse(floating=False), abs=0.5e-6)


def _until_on(rig, end):
    """LX falls when the low sides come on."""
    rig.engine.run_to(end, until=rig.engine.mask(["gl1"]))
    if rig["gl1"]:
        rig.engine.release("lx1_under", "lx2_under")
    rig.engine.run_to(end)
