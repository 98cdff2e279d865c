"""`ccfl design`"""

import json
import math
import re
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from typer.testing import CliRunner

from ccfl import PARTS
from ccfl_cli.main import app
from ccfl_sim import Bench
from ccfl_sim.design import designer
from ccfl_sim.design.preferred import E12, E24, E96
from tests.support import quick_for, sample_of
from tests.support.cli import ccfl, refusal
from tools import lamps


def flags(volts=650, amps="6mA", strike=1000, supply="8:20"):
    return [
        "--lamp-volts",
        volts,
        "--lamp-amps",
        amps,
        "--strike-volts",
        strike,
        "--supply",
        supply,
    ]


def designed(part, *arguments):
    return json.loads(ccfl("design", part, *arguments, "--json").stdout)["values"]


def in_this_process(part, *arguments):
    result = CliRunner().invoke(app, ["design", part, *map(str, arguments), "--json"])
    return json.loads(result.stdout)["values"]


def setting(**values):
    return [word for item in values.items() for word in ("--set", "=".join(map(str, item)))]


# Each datasheet's example, and its components. docs/design.md explains those that are not here.
WORKED = {
    "max8759a": (
        [*flags(700, strike=1300, supply="7.5:24"), "--limit-volts", 1800],
        {"r_sense": 147, "turns": 110, "c_series": 4.4e-6, "c_parallel": 10e-12, "c_divider": 10e-9}
        | {"r_isec": 3.9e3, "c_isec": 68e-9, "r_freq": 169e3},
    ),
    "max8722": (
        [*flags(supply="8:24"), "--limit-volts", 1600],
        {
            "r_sense": 147,
            "turns": 93,
            "c_series": 1e-6,
            "c_parallel": 18e-12,
            "c_divider": 15e-9,
        },
    ),
    "max1895": (
        flags(550, supply="7:28"),
        {"r_sense": 150, "turns": 100, "c_series": 1e-6, "c_divider": 15e-9},
    ),
    "max1739": (
        [*flags(550, supply="7:24"), *setting(c_stray=0), "--crest-factor", 1.8],
        {"turns": 180, "c_ballast": 22e-12, "c_tank": 100e-9, "l_primary": 8.7e-6, "l_buck": 47e-6},
    ),
    "max8785a": (
        [*flags(supply="8:24"), "--limit-volts", 1414],
        {"r_sense": 147, "r_vfb_top": 1.4e6, "r_vfb_bottom": 1.54e3, "c_comp": 47e-9},
    ),
}


@pytest.mark.parametrize("part", quick_for(WORKED, "max8759a"))
def test_a_worked_example_comes_within_one_preferred_value(part, monkeypatch):
    arguments, theirs = WORKED[part]
    monkeypatch.setattr(designer, "SEARCH_ROUNDS", 1)  # A datasheet's example is not hardened.
    ours = in_this_process(part, *arguments)
    for name, value in theirs.items():
        series = E24 if name == "turns" else E96 if name[0] == "r" and value != 3.9e3 else E12
        assert series.at_most(value * 0.999) <= ours[name] <= series.at_least(value * 1.001), name


@pytest.mark.long
def test_a_short_cannot_store_enough_to_pass_220_percent_when_it_clears(monkeypatch):
    """The example's own 40.2 Ω would allow that, at the voltage limit that we choose for it."""
    monkeypatch.setattr(designer, "SEARCH_ROUNDS", 1)
    stray = 10e-12
    ours = in_this_process("max8722", *WORKED["max8722"][0], *setting(c_stray=stray))
    amps = 4 / 3 * 1.21 / ours["r_isec"]  # A short's peaks pass ISEC's threshold by a third.
    rings_up_to = amps * math.sqrt(ours["l_leakage"] / (ours["c_parallel"] + stray))
    limit = 2.3 * ours["c_divider"] / ours["c_parallel"]
    assert 1.3 * limit < rings_up_to < 2.2 * limit  # With less, a cold start would look shorted.


@pytest.mark.long
@pytest.mark.parametrize(("part", "seed"), sample_of(product(PARTS, [1, 4]), ("max8722", 4)))
def test_a_seeded_lamp_gets_a_design_that_works(part, seed):
    """`make lamps` tries thirty."""
    assert lamps.outcome(part, seed)[0] in (lamps.FIRST, lamps.ADJUSTED)


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    path = tmp_path_factory.mktemp("design") / "my lamp.toml"
    wishes = ["--dpwm", "177.5Hz", "--fault-delay", "0.9s", *setting(l_leakage="270mH")]
    printed = ccfl("design", "MAX8759A", *flags(600, "4mA", 1200, "14:20"), *wishes, "-o", path)
    return path, printed.stdout


@pytest.mark.long
def test_the_file_has_each_reason_and_passes(scenario, tmp_path):
    path, printed = scenario
    assert re.search(r"c_parallel +10 pF +[\d.]+ kV peak +With the stray", printed)
    assert '# Yours.\nl_leakage = "270 mH"' in path.read_text()
    results = json.loads(ccfl("sim", path, "--json", "--out", tmp_path).stdout)
    measured = [step["measurement"] for step in results["steps"] if step["expectations"]]
    assert [m["dpwm_hz"] for m in measured if m["dpwm_hz"]] == approx([177.5] * 2, rel=0.01)
    assert [m["lamp_amps"] for m in measured[1:3]] == approx([4e-3] * 2, rel=0.05)
    assert results["values"]["c_tflt"] * 4 / 1e-6 == approx(0.9, rel=0.1)


@pytest.mark.long
def test_the_secondary_is_rated_above_what_another_search_finds(scenario, tmp_path):
    path, printed = scenario
    found = json.loads(
        ccfl("stress", path, "--runs", 120, "--seed", 9, "--json", "--out", tmp_path).stdout
    )
    peak = max(worst["peak_volts"] for worst in found["worst"])
    rating = 1e3 * float(re.search(r"c_parallel +\d+ pF +([\d.]+) kV peak", printed)[1])
    assert found["supply"] == [14, 20] and peak < rating < 1.3 * peak


@pytest.mark.long
def test_the_file_drives_the_other_commands(scenario, tmp_path):
    path, own = scenario[0], setting(r_freq="200k", c_tflt="240n")
    assert ccfl("verilog", path).stdout == ccfl("verilog", "max8759a", *own).stdout
    assert (
        ccfl("verilog", path, *setting(r_freq="169k", c_tflt="220n")).stdout
        == ccfl("verilog", "max8759a").stdout
    )
    assert json.loads(ccfl("check", path, "--json").stdout)["values"]["r_freq"] == 200e3
    assert re.search(r"l_leakage +270 mH", ccfl("parts", path).stdout)
    ccfl("sweep", path, "--vary", "vbatt=±3%", "--runs", 2, "--out", tmp_path)
    ccfl("build", path, "--board", "icebreaker", "--out", tmp_path / "build")
    assert designed(path, *flags(600, "4mA", 1200, "14:20"))["r_freq"] == 200e3


@pytest.mark.long
@pytest.mark.exhaustive
def test_the_file_drives_the_proof(scenario, tmp_path):
    proved = ccfl("prove", scenario[0], "--out", tmp_path, "--json")
    assert json.loads(proved.stdout)["values"]["r_freq"] == 200e3


@pytest.mark.long
@pytest.mark.parametrize("part", sample_of(["max1839", "max8785a"], "max8785a"))
def test_a_design_far_from_the_typical_circuit_passes_its_check(part, tmp_path):
    """A shorted buck switch must latch, and at 12 V the lamp would not even strike."""
    more = setting(l_motion="1.2mH") if part == "max8785a" else ["--dpwm", 400]
    ccfl("design", part, *flags(880, "3mA", 1700, "18:26"), *more, "-o", tmp_path / "d.toml")
    ccfl("check", tmp_path / "d.toml")


def test_part_may_be_a_file_and_a_name_is_never_one(tmp_path):
    step = "[[step]]\nrun = 0"
    (tmp_path / "mine").write_text(
        f'part = "max8722"\nvalues = {{ R_FREQ = "200k", turns = 80 }}\n{step}'
    )
    (tmp_path / "max8722").write_text("not a scenario")
    exported = ccfl("verilog", "max8722", *setting(r_freq="200k"), cwd=tmp_path).stdout
    assert ccfl("verilog", "mine", cwd=tmp_path).stdout == exported
    assert "no such file" in refusal("verilog", "gone.toml", cwd=tmp_path)
    assert "unknown part" in refusal("verilog", "max8723", cwd=tmp_path)


@pytest.mark.long
def test_a_slow_tank_gets_a_longer_on_time():
    fixed = {"turns": 78, "l_leakage": 0.35, "c_series": 1.8e-6, "c_parallel": 10e-12}
    fixed["r_ds"] = 0.095
    values = designed("max8759a", *flags(500, supply="7.5:24"), *setting(**fixed))

    def amps(**changes):
        bench = Bench("max8759a", **values | changes)
        bench.set(vbatt=7.5)
        bench.smbus().write_byte_data(0x2C, 0x01, 0x05)
        bench.run("40ms")
        return bench.run("10ms").lamp_amps

    assert fixed.items() <= values.items()
    assert amps() == approx(6e-3, rel=0.05) and amps(max_on_time="13us") < 0.95 * 6e-3


@pytest.mark.long
def test_a_tight_limit_stays_above_the_strike_and_a_lax_one_is_pointed_out():
    values = designed("max8759a", *flags(strike=1450), "--limit-volts", 1500)
    assert 1450 < 2.3 * values["c_divider"] / values["c_parallel"] / math.sqrt(2) <= 1500
    printed = ccfl("design", "max8722", *flags(), *setting(r_isec=5)).stdout
    usual = designed("max8722", *flags())["r_isec"]
    assert f"Look again: r_isec = 5 Ω is yours; the procedure gives {usual:g} Ω" in printed


@pytest.mark.parametrize("strike", quick_for([1000, 2000], 2000))
def test_the_isec_network_keeps_to_uls_limit_at_every_frequency(strike):
    values = designed("max8759a", *flags(strike=strike))
    hertz = np.geomspace(1e3, 100e3)
    amps = 1.23 * abs(1 / values["r_isec"] + 2j * math.pi * hertz * values["c_isec"])
    assert (amps <= 0.7e-3 * hertz / 1e3).all()


@pytest.mark.parametrize(
    "part, arguments, words",
    [
        ("max8759a", [*flags(), *setting(turns=40)], "lamp_amps is .* turns"),
        ("max8759a", [*flags(), *setting(c_isec="100n")], "UL's current limit allows 90.6 nF"),
        ("max8759a", [*flags(), *setting(r_isec="1.8k")], "r_isec of 2.66 kΩ or more"),
        ("max8759a", [*flags(), *setting(r_sense=174)], "r_sense = 174 Ω is yours; .* 147 Ω"),
        ("max8722", [*flags(), *setting(c_divider="6.8n")], "needs 1 kV to strike. Change c_div"),
        ("max1739", [*flags(), "--limit-volts", 1200], "ballast .* Raise --limit-volts"),
        ("max8759a", [*flags(), "--dpwm", "1kHz"], "Keep --dpwm within 101 Hz to 355 Hz"),
        ("max1895", [*flags(), "--dpwm", "150"], "250 Hz to 781 Hz"),
        ("max1895", [*flags(), "--fault-delay", "0.5"], "always 512 DPWM periods"),
        ("max8785a", [*flags(900, strike=1300, supply="5:6"), *setting(turns=60)], "more turns"),
        ("max8785a", [*flags(), *setting(l_motion="100uH")], "cannot sweep this transformer"),
    ],
)
def test_what_cannot_be_met_is_named_and_no_file_is_lost(part, arguments, words, tmp_path):
    (tmp_path / "d.toml").write_text("mine")
    done = ccfl("design", part, *arguments, "-o", tmp_path / "d.toml", "--json", status=1)
    assert re.search(words, done.stderr) and re.search(words, json.loads(done.stdout)["reason"])
    assert (tmp_path / "d.toml").read_text() == "mine"


@pytest.mark.parametrize(
    "arguments, words",
    [
        (flags(amps=6), "--lamp-amps: 6 A is outside"),
        (flags(strike=600), "a lamp needs more to strike"),
        (flags(supply="20:8"), "wrong way round"),
        (flags(supply="8:36"), "the max8722's rating, 4.6 V to 28 V"),
        ([*flags(), *setting(r_lamp="90k")], "comes from the lamp's flags"),
        ([*flags(), "--dpwm", 200, *setting(r_freq="150k")], "set the same thing"),
    ],
)
def test_bad_flags_are_refused(arguments, words):
    assert words in refusal("design", "max8722", *arguments)


@given(st.floats(1e-13, 1e8), st.sampled_from([(E12, 1.25), (E24, 1.16), (E96, 1.031)]))
def test_preferred_values_bracket_any_value_closely(value, case):
    series, widest_step = case
    low, high = series.at_most(value), series.at_least(value)
    assert low <= value * (1 + 1e-8) and value <= high * (1 + 1e-8) <= low * widest_step * 1.001
    assert series.nearest(value) in (low, high) and series.nearest(low) == low


def test_preferred_values_are_the_standards():
    assert {147, 150, 154, 402, 499, 909, 976} <= set(E96.decade)
    assert E12.decade == (100, 120, 150, 180, 220, 270, 330, 390, 470, 560, 680, 820)
