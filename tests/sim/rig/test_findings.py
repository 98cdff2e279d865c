"""A circuit that cannot work is told why, and the cure that it is offered works."""

import json

import pytest

from ccfl_sim.rig.findings import findings
from tests.support import MAIN_PARTS, lab, quick_for, real_lab
from tests.support.cli import ccfl

TYPICAL = {"realism": "typical"}
CASES = [
    ("magnetising", "max8759a", {"l_magnetising": 1.5}, 12, {"c_series": "1u"}),
    ("max_on_time", "max8759a", {"max_on_time": "2us"}, 7.5, {"max_on_time": "13us"}),
    ("dropout", "max1739", {"turns": 150, "lamp_strike": 700}, 5, {"turns": 240}),
    ("current_limit", "max8722", {"r_ds": 0.25, "lamp_strike": 500}, 12, {"r_ds": 0.095}),
    ("current_limit", "max1895", {"r_ds": 0.25}, 12, {"r_ds": 0.095}),
    ("overcurrent", "max8722", {"r_isec": 150}, 12, {"r_isec": 40.2}),
    ("overcurrent", "max8759a", {"c_isec": "22n"}, 12, {"c_isec": "68n"}),
    ("strike_limit", "max1895", {"lamp_strike": 1500}, 12, {"c_divider": "22n"}),
    ("strike_limit", "max1739", TYPICAL, 24, {"r_ctfb_top": "150k"}),
    ("strike_gain", "max1739", {"turns": 100, "r_ctfb_top": "180k"}, 7, {"turns": 180}),
    ("running_limit", "max1895", {"r_lamp": "230k"}, 24, {"c_divider": "22n"}),
    ("sweep", "max8785a", {"r_sense": 60}, 12, {"r_sense": 147}),
]


def found(bench, volts):
    rig = bench.powered(vbatt=volts)
    rig.dim(1)
    rig.enable()
    rig.run(0.08)
    return findings(rig)


@pytest.mark.parametrize(
    ("cause", "part", "values", "volts", "cure"), quick_for(CASES, *CASES[::2]), ids=str
)
def test_the_cause_is_named_and_its_cure_works(cause, part, values, volts, cure):
    text = found(lab(part, **values), volts)[cause]
    assert cause == "sweep" or all(name in text for name in cure)
    peaky = {"crest_factor"} if volts == 5 else set()  # So is any Royer with 100 nF, on 5 V.
    assert set(found(lab(part, **values | cure), volts)) == peaky


@pytest.mark.long
@pytest.mark.parametrize("part", ["max8759a", "max8722", "max1895"])
def test_the_current_limit_is_named_at_any_resistance(part):
    circuit = lab(part).circuit
    for amps in range(760, 880, 10):
        r_ds = circuit["v_limit"] / (amps * 1e-3)
        assert "current_limit" in found(lab(part, r_ds=r_ds, lamp_strike=500), 12), r_ds


@pytest.mark.parametrize("part", MAIN_PARTS)
def test_a_sound_circuit_gets_none_however_its_start_is_cut_into_steps(part):
    for seconds in (0.003, 0.02, 0.055):
        rig = real_lab(part, "typical").powered()
        rig.dim(1)
        rig.enable()
        while rig.now < 0.06:
            rig.run(seconds)
            assert not findings(rig)


def test_a_lamp_under_the_lamp_out_threshold_is_named():
    rig = lab("max8722", r_ds=0.6, lamp_strike=100).lit()
    rig.run(0.05)
    assert "under the lamp-out threshold of 600 mV" in findings(rig)["lamp_out"]


def test_mindac_is_not_blamed_at_full_brightness():
    rig = lab("max1895", v_limit=0.05, r_ds=0.3, r_sense=60, lamp_strike=100).lit(mindac=0.4)
    rig.run(0.06)
    assert "mindac" not in findings(rig)["lamp_out"]


def test_the_second_lamp_is_judged_too():
    assert "second lamp" in found(lab("max8759a", lamps=2, lamp2_strike=2500), 12)["strike_limit"]
    unequal = lab("max8759a", realism="typical", lamps=2, c_stray2="20p")
    assert list(found(unequal, 12)) == ["unequal"]


def test_a_burst_too_short_to_strike_is_named():
    rig = lab("max8722", **TYPICAL).powered(sync=1, dpwm_in={"frequency": 200, "duty": 0.01})
    rig.run(0.1)
    assert list(findings(rig)) == ["strike_time"]


def test_the_circuit_is_not_blamed_for_a_setting_or_a_past_fault():
    rig = lab("max1895", **TYPICAL).powered(mindac=0)
    rig.dim(0)
    for _ in range(2):
        rig.run(0.06)
        assert set(findings(rig)) <= {"lamp_out"}

    rig = lab("max8759a", realism="harsh").lit(lamp="open")
    rig.wait(0.07)
    rig.set(lamp="ok")
    rig.run(0.05)
    assert not findings(rig)


def test_a_finding_is_printed_and_in_the_report(tmp_path):
    scenario = tmp_path / "weak.toml"
    scenario.write_text('part = "max8722"\n[values]\nlamp_strike = 2500\n[[step]]\nrun = "50ms"')
    (finding,) = json.loads(ccfl("sim", scenario, "--json", "--out", tmp_path).stdout)["findings"]
    assert finding.startswith("Step 1: The lamp does not strike") and "c_divider" in finding
    assert finding in (tmp_path / "report.html").read_text()


def played(tmp_path, part, *steps):
    (tmp_path / "s.toml").write_text("\n[[step]]\n".join([f'part = "{part}"', *steps]))
    return json.loads(ccfl("sim", tmp_path / "s.toml", "--json", "--out", tmp_path).stdout)


def test_findings_give_their_time_and_when_they_had_cleared(tmp_path):
    steps = [
        'run = "5ms"',
        'set = { lamp_strike = 2500 }\nwrite = { CONTROL = 5 }\nrun = "50ms"',
        'set = { lamp_strike = 1000 }\nrun = "1ms"',
        'run = "50ms"',
        'set = { lamp = "short" }\nrun = "20ms"\nread = "STATUS"',
        "write = { CONTROL = 4 }",
        'set = { lamp = "ok", pwmi = 0 }\nwrite = { CONTROL = 1 }\nrun = "1ms"',
    ]
    results = played(tmp_path, "max8759a", *steps)
    steps, texts = results["steps"], results["findings"]
    unlit, fault, dim = ((each["time"], each["cleared"]) for each in results["finding_times"])
    assert steps[1]["start"] < unlit[0] < steps[1]["start"] + 1e-3 and unlit[1] == steps[3]["end"]
    assert fault[0] == steps[4]["measurement"]["fault_time"]
    assert steps[5]["start"] <= fault[1] < steps[5]["end"]
    assert dim == (steps[6]["start"], None)
    assert "First seen at 5.2" in texts[0] and "; it had cleared by 106" in texts[0]
    assert "cleared" not in texts[2]


@pytest.mark.parametrize(
    ("control", "hertz", "found"),
    [(1, 1e3, True), (3, 2.7e3, True), (3, 3e3, False), (5, 1e3, False)],
)
def test_a_pwmi_too_slow_to_measure_is_found(tmp_path, control, hertz, found):
    start = f"set = {{ pwmi = {{ frequency = {hertz} }} }}\nwrite = {{ CONTROL = {control} }}"
    results = played(tmp_path, "max8759a", f'{start}\nrun = "30ms"', 'run = "70ms"')
    assert any("PWMI is too slow" in text for text in results["findings"]) == found
    assert found or results["steps"][1]["measurement"]["flicker"] < 0.02


def test_series_lamps_too_dim_for_their_sense_switch_are_found_and_cured():
    for values, latches in (({}, True), ({"r_bias": "68k"}, False)):
        bench = lab("max1895", lamps=2, **values)
        rig = bench.lit(0, mindac=0.667, mode_sync={"frequency": 99e3})
        rig.run(0.05)
        assert ("sense_switch" in findings(rig)) == latches
        assert bool(rig.run(0.62).fault_time) == latches
    rig = lab("max1895", lamps=2).lit(0, mindac=0.667)
    rig.run(0.05)
    assert not findings(rig)


def test_a_finding_is_timed_within_a_long_step(tmp_path):
    """The supply is in the datasheet's range, from 8 V, until 262 ms, and again from 650 ms."""
    results = played(
        tmp_path,
        "max8722",
        'run = "100ms"',
        'set = { vbatt = { to = 4.6, over = "300ms" } }\nrun = "550ms"',
        'set = { vbatt = 14 }\nrun = "300ms"',
    )
    assert results["findings"]
    for found in results["finding_times"]:
        assert 0.262 < found["time"] < 0.45 and 0.65 < found["cleared"] < 0.75


@pytest.mark.parametrize("part", quick_for(("max8722", "max1995", "max8785a"), "max8785a"))
def test_a_start_in_the_middle_of_a_step_gives_none(part, tmp_path):
    pin = "sh_sus" if part == "max1995" else "shdn_n"
    for hertz in (4, 4.3, 7):
        step = f'set = {{ {pin} = "{hertz}Hz" }}\nrun = {1.45 / hertz}'
        assert not played(tmp_path, part, step)["findings"]


def test_a_fault_that_comes_again_unread_is_not_called_cleared(tmp_path):
    short = 'set = { lamp = "short" }\nwrite = { CONTROL = 5 }\nrun = "20ms"'
    results = played(
        tmp_path, "max8759a", f'{short}\nread = "STATUS"', "write = { CONTROL = 4 }", short
    )
    first, again = results["finding_times"]
    assert first["cleared"] < again["time"] == results["steps"][2]["measurement"]["fault_time"]
    assert again["cleared"] is None


def test_a_fault_that_power_clears_is_timed_within_a_long_step(tmp_path):
    """The supply passes the power-on reset's 1.75 V 171 ms into the ramp."""
    results = played(
        tmp_path,
        "max8759a",
        'set = { lamp = "short" }\nwrite = { CONTROL = 5 }\nrun = "20ms"\nread = "STATUS"',
        'set = { vbatt = { to = 0, over = "200ms" } }\nrun = "400ms"',
    )
    (fault,) = results["finding_times"]
    assert 0.17 < fault["cleared"] - results["steps"][1]["start"] < 0.185


@pytest.mark.parametrize(
    ("part", "strike"),
    [("max8759a", "lamp_strike"), ("max8759a", "lamp2_strike")] + [("max1895", "lamp_strike")],
)
def test_a_lamp_that_strikes_late_is_not_called_weak(part, strike):
    values = {"lamps": 2} if strike == "lamp2_strike" else {}
    for dark in (0.02, 0.03, 0.045, 0.049, 0.0499):
        rig = real_lab(part, "typical", **values).powered(**{strike: 2600})
        rig.dim(1)
        rig.enable()
        rig.start_measuring()
        rig.wait(dark)
        rig.set(**{strike: 1000})
        rig.wait(0.05 - dark)
        rig.measure()
        assert set(findings(rig)) <= {"strike_limit", "strike_gain"}, dark


@pytest.mark.parametrize("volts", [8, 20])
@pytest.mark.parametrize("fault", [{"lamp": "short"}, {"lamp": "leak", "r_leak": "2k"}])
def test_a_fault_that_has_cleared_is_not_blamed_on_isec(fault, volts):
    for microseconds in range(20, 100, 7):
        rig = lab("max8759a").lit(vbatt=volts)
        rig.set(**fault)
        rig.wait(microseconds * 1e-6)
        rig.set(lamp="ok")
        rig.run(0.5e-3)
        assert "overcurrent" not in findings(rig), microseconds


def test_but_a_limit_that_is_too_low_still_is():
    rig = lab("max8759a", c_isec="22n").powered(vbatt=12, lamp="short")
    rig.set(lamp="ok")
    rig.dim(1)
    rig.enable()
    rig.run(0.03)
    assert "overcurrent" in findings(rig)
