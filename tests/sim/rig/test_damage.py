"""Faults that are injected do to the circuit what their names say."""

import numpy as np
import pytest
from pytest import approx

from ccfl import InputError
from ccfl_sim import Bench
from ccfl_sim.scenario import file


def lit(part="max8722", **values):
    bench = Bench(part, self_check=0, **values)
    bench.set(**{"mindac": "vcc"} if part.startswith("max1") else {})
    bench.run("40ms" if part == "max8785a" else "12ms")
    return bench


def test_a_stuck_input_holds_against_the_circuit_and_a_setting_until_it_is_freed():
    bench = lit()
    bench.set(stuck={"IFB_SD": "high", "shdn_n": True})
    bench.set(shdn_n=0)
    waves = bench.trace("100us")
    assert waves["ifb_sd"].all() and waves["shdn_n"].all() and waves["dpwm"].all()
    bench.set(stuck={"ifb_sd": 1})
    assert not bench.trace("1us")["shdn_n"].any()
    bench.set(stuck={}, shdn_n=1)
    bench.run("10ms")
    assert bench.run("2ms").lamp_amps == approx(5.85e-3, rel=0.05)


def test_a_stuck_gate_acts_on_the_switch_and_not_on_the_cores_pin():
    bench = lit()
    bench.set(stuck="{ gh1 = 0, gh2=0 }")
    bench.run("1ms")
    waves = bench.trace("1ms")
    assert waves["gh1"].any() and not waves["lamp_amps"].round(6).any()


def test_a_header_wire_takes_both_of_its_pins():
    bench = lit()
    bench.set(stuck={"lx_over": 1})
    waves = bench.trace("20us")
    assert waves["lx1_over"].all() and waves["lx2_over"].all()


def test_a_stopped_clock_leaves_the_gates_as_they_were():
    bench = lit("max1839")
    while not bench.pin("dh"):
        bench.run("100ns")
    bench.set(stuck={"clk": 0})
    waves = bench.trace("2ms")
    assert waves["dh"].all() and np.ptp(waves["dl1"]) == 0
    assert waves["primary_amps"][-1] == approx(12 / (0.25 + 0.095 + 0.1), rel=0.01)


@pytest.mark.parametrize(
    ("part", "pins"),
    [("max8722", ["vfb_over"]), ("max1995", ["vfb_over", "vfb_sd"]), ("max1839", ["ctfb_over"])],
)
def test_a_divider_reads_nothing_or_far_too_much(part, pins):
    bench = lit(part)
    bench.set(divider="open_bottom")
    assert bench.trace("20us")[pins[0]].any()
    bench.set(divider="open", lamp="open")
    bench.run("20us")
    waves = bench.trace("10ms")
    assert abs(waves["secondary_volts"]).max() > 2300
    assert not any(waves[pin].any() for pin in pins)


def test_a_sense_resistor_reads_nothing_or_far_too_much():
    for condition, share in (("short", 0), ("open", 1)):
        bench = lit()
        bench.set(sense=condition)
        assert bench.trace("20us")["ifb_sd"][8:].mean() == approx(share, abs=0.05)


@pytest.mark.parametrize("part", ["max8722", "max1839", "max8785a"])
def test_an_open_winding_leaves_the_lamp_dark(part):
    bench = lit(part)
    bench.set(winding="open")
    bench.run("5ms")
    assert bench.run("1ms").lamp_amps < 1e-6


def test_shorted_turns_load_the_secondary_unseen_by_isec():
    def trips(**fault):
        bench = Bench("max8722", r_leak="12k", r_isec=200)
        bench.set(**fault)
        waves = bench.trace("10ms")
        return waves["isec_over"].any(), abs(waves["secondary_volts"][-12000:]).max()

    (leak_trips, _), (turns_trip, volts) = trips(lamp="leak"), trips(winding="shorted_turns")
    assert leak_trips and not turns_trip and volts < 800


@pytest.mark.parametrize(("switch", "gate"), [("nh1", "gh1"), ("nl2", "gl2"), ("n2a", "dl1")])
def test_a_shorted_switch_is_one_whose_gate_is_high(switch, gate):
    def after(**fault):
        bench = lit("max1839" if gate == "dl1" else "max8722")
        bench.set(**fault)
        return bench.run("1ms")

    assert after(**{switch: "short"}) == after(stuck={gate: 1}) != after()
    assert after(**{switch: "open"}) != after()


def test_an_open_switch_has_lost_its_diode_too():
    def time_to_stop(**fault):
        bench = lit()
        while not bench.pin("gh1"):
            bench.run("100ns")
        bench.run("2us")
        bench.set(shdn_n=0, **fault)
        return np.argmax(bench.trace("10us")["primary_amps"] < 1e-3)

    assert 0 < time_to_stop(nl1="open") < time_to_stop(stuck={"gl1": 0}) / 2


@pytest.mark.parametrize("ohms", [10, 100, 1000])
def test_a_royers_shorted_lamp_has_only_the_voltage_across_the_short(ohms):
    """A spike of more would pass for a lit lamp whose stream is silent."""
    bench = lit("max1739", turns=280, r_ctfb_top="110k", r_short=ohms, r_lamp="100k")
    bench.set(lamp="short")
    bench.run("20us")
    waves = bench.trace("100us")
    slew = np.diff(waves["secondary_volts"]) / np.diff(waves["time"])
    across = 22e-12 * slew * ohms
    assert np.median(abs(waves["lamp_amps"])) == approx(np.median(abs(across)) / 100e3, rel=0.05)
    assert waves["csav_under"].all()


@pytest.mark.parametrize(
    ("stuck", "message"),
    [
        ({"vfb_ovr": 0}, "did you mean 'vfb_over'"),
        ({"fault": 0}, "unknown max8722 wire"),
        ({"uvlo": 2}, "uvlo must be at 0 or 1, not 2"),
        ("uvlo", "uvlo must be at 0 or 1"),
        ({"lx_over": 0, "lx1_over": 1}, "lx1_over is given twice"),
        (["uvlo"], "is not a table"),
    ],
)
def test_bad_input_is_refused(stuck, message):
    with pytest.raises(InputError, match=message):
        Bench("max8722").set(stuck=stuck)


def test_a_scenario_sticks_and_frees_and_the_command_line_holds():
    text = 'part = "max8722"\n[[step]]\nset = { stuck = { uvlo = 1 } }\n[[step]]\nset.stuck = {}'
    assert file.parse(text).levels("stuck") == ["uvlo=1", "none"]
    assert file.parse(text, {"stuck": "gh1=0"}).levels("stuck") == ["gh1=0"]
