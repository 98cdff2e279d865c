"""`ccfl design` with a panel's specification, a catalogue's transformer and tolerances."""

import json
import math
import re
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from ccfl import PARTS
from ccfl_sim.design import centring, designer, off_times
from ccfl_sim.design.attempt import attempt
from ccfl_sim.design.draft import Draft, Lessons, Unmet
from ccfl_sim.design.needs import Needs
from ccfl_sim.design.writer import scenario_text
from ccfl_sim.scenario import file
from ccfl_sim.stress.subject import subject_of
from ccfl_sim.stress.trials import Point, Trial
from tests.support import MAIN_PARTS, lab, sample_of
from tests.support.cli import ccfl, refusal
from tools import yields

from .test_design import flags, setting

LAMP = Needs(650, 6e-3, 1300, (8, 20))
FEW_TURNS = Needs(480, 7.5e-3, 800, (10, 26))
WITH_TFLT = ("max8759a", "max8722", "max8785a")


@pytest.fixture
def design(monkeypatch):
    """With a token search, which is most of a design's time."""
    monkeypatch.setattr(designer, "SEARCH_ROUNDS", 1)
    monkeypatch.setattr(designer, "SEARCH_RUNS", 6)
    monkeypatch.setattr(off_times, "OFF_TIMES", [0.5e-3])
    return lambda part, needs=LAMP, **given: designer.design(PARTS[part], needs, given)


def drafted(part, needs=LAMP, **fixed):
    """By the formulas alone."""
    return designer._draft(Draft(PARTS[part], needs, fixed, Lessons()))


def running(part, values, volts, brightness=1):
    rig = lab(part, **values).lit(brightness, vbatt=volts)
    rig.wait(0.02)
    return rig.run(0.02)


@pytest.mark.long
@pytest.mark.parametrize(
    ("part", "transformer"),
    sample_of(
        [(part, "catalogue") for part in MAIN_PARTS[:3]] + [("max1739", "ours")],
        ("max8759a", "catalogue"),
    ),
)
def test_the_crest_factor_is_a_panel_makers(part, transformer, design):
    needs = Needs(650, 6.5e-3, 1250, (7.5, 21), limit=1600)
    given = {"turns": 125, "l_magnetising": "312mH"}
    if transformer == "ours":
        needs, given = Needs(450, 7.9e-3, 750, (6, 12)), {}
    values = design(part, needs, **given).values
    for volts in needs.supply:
        assert 1.27 < running(part, values, volts).crest_factor < 1.56


def test_a_crest_factor_out_of_reach_is_refused_with_the_cure(design, monkeypatch):
    monkeypatch.setattr(designer, "ROUNDS", 1)
    with pytest.raises(Unmet, match=r"crest_factor is 1\.[45]\d*, .* larger c_parallel"):
        design("max8722", replace(LAMP, crest_factor=1.35))


@pytest.mark.parametrize("part", MAIN_PARTS)
def test_each_corner_has_a_cold_start_and_its_checks(part):
    steps = file.parse(scenario_text(drafted(part))).steps
    notes = [step.note for step in steps]
    assert notes.count("A cold start, dim") == notes.count("A cold start, bright") == 2
    for volts in LAMP.supply:
        for note, name in (("Full brightness", "crest_factor"), ("The least light", "flicker")):
            step = steps[notes.index(f"{note} at {volts} V")]
            assert name in [expectation.name for expectation in step.expectations]


@pytest.mark.long
@pytest.mark.parametrize("part", sample_of(MAIN_PARTS, "max8759a"))
def test_a_small_lamp_starts_bright_at_the_lowest_supply(part, design):
    values = design(part, Needs(250, 2e-3, 600, (8, 16))).values
    for seed, realism in enumerate(["typical", "harsh"] * 3):
        rig = lab(part, **values | {"seed": seed, "realism": realism}).powered(vbatt=8)
        rig.dim(1)
        rig.enable()
        for m in (rig.run(0.01) for _ in range(6)):
            assert m.fault_time is None and m.switching_hz < 110e3
        assert realism == "harsh" or m.lamp_amps == approx(2e-3, rel=0.05)


def missed_crossings(part, values):
    """In the start of eight bursts. No datasheet lets the bridge give up in under 20 µs."""
    rig = lab(part, **values).lit(0.5, vbatt=FEW_TURNS.supply[0])
    gates, missed = rig.stage.high_sides, 0
    for _ in range(8):
        rig.edge("dpwm", timeout=0.02)
        missed += sum(np.diff(rig.trace(300e-6, *gates).rises(*gates)) > 20e-6)
    return missed


@pytest.mark.parametrize("part", MAIN_PARTS[:3])
def test_with_few_turns_a_bursts_first_crossings_are_seen(part):
    """The 200 mV current limit of the other two leaves less room to raise `r_ds`."""
    values = drafted(part, FEW_TURNS).values
    ours, usual = (missed_crossings(part, each) for each in (values, values | {"r_ds": 0.095}))
    assert usual >= 8 and ours < (1 if part == "max8759a" else usual)


@pytest.mark.long
@pytest.mark.parametrize("held", sample_of(["nothing", "turns and limit"], "nothing"))
def test_flicker_after_a_short_off_time_is_cured_or_told(held, monkeypatch):
    monkeypatch.setattr(designer, "SEARCH_ROUNDS", 1)
    monkeypatch.setattr(designer, "SEARCH_RUNS", 6)
    given = {"r_ds": 0.095, "c_parallel": 22e-12, "r_del": 0}
    given |= {"turns": 56, "c_divider": 15e-9} if held != "nothing" else {}
    found = designer.design(PARTS["max8759a"], FEW_TURNS, given)
    rig = lab("max8759a", **found.values).lit(vbatt=10)
    flickers = []
    for code in range(226, 235):
        rig.dim(code / 255)
        rig.wait(0.02)
        flickers.append(rig.run(0.085).flicker)
    is_told = any("flickers by" in warning for warning in found.draft.warnings)
    assert (max(flickers) > 0.02) == is_told == (held != "nothing")


def test_a_light_that_is_of_no_use_when_dimmed_is_refused(design, monkeypatch):
    monkeypatch.setattr(off_times, "OFF_TIMES", [0.3e-3, 0.4e-3, 0.5e-3, 0.6e-3])
    needs = Needs(800, 5e-3, 1100, (9, 18), limit=1400)
    with pytest.raises(Unmet, match=r"flickers by up to \d\d.* higher --limit-volts"):
        design("max8759a", needs, turns=90)


@pytest.mark.long
@pytest.mark.exhaustive
def test_the_ratings_cover_a_search_at_the_end_of_a_tolerance(tmp_path):
    """With less `r_ds` a short stores more, and far more than in proportion."""
    tolerances = ["--tolerance", "r_ds=±25%", "--tolerance", "l_leakage=±12%"]
    lamp, path = flags(420, "5mA", 850, "22:28"), tmp_path / "d.toml"
    found = json.loads(ccfl("design", "max1895", *lamp, *tolerances, "-o", path, "--json").stdout)
    least = setting(r_ds=0.75 * found["values"]["r_ds"])
    search = ccfl("stress", path, *least, "--runs", 240, "--seed", 21, "--json", cwd=tmp_path)
    peak = max(worst["peak_volts"] for worst in json.loads(search.stdout)["worst"])
    assert peak < 1e3 * float(found["stresses"]["c_parallel"].removesuffix(" kV peak"))


def test_a_search_takes_a_value_to_both_ends_of_its_tolerance():
    subject = replace(subject_of("max8722", {}), tolerances={"r_ds": 0.2, "c_stray": 0.5})
    values = [Trial(subject, Point(str(seed))).values for seed in range(100)]
    ohms = [each["r_ds"] for each in values]
    assert (min(ohms), max(ohms)) == approx((0.8 * 0.095, 1.2 * 0.095))
    assert min(each.get("c_stray", 1) for each in values) == approx(5e-12)


def test_a_core_that_the_search_saturates_is_a_warning_and_is_in_the_file():
    d = drafted("max8722", volt_seconds=90e-6)
    d.lessons = Lessons(flux=104e-6)
    comments = " ".join(scenario_text(d, warnings=d.all_warnings()).split("\n# "))
    assert "flux reaches 104 µVs, and the core saturates at 90 µVs" in comments
    d.lessons = Lessons(flux=80e-6)
    assert not d.all_warnings()


@pytest.mark.parametrize("part", WITH_TFLT)
def test_the_fault_delay_is_never_shorter_than_was_asked(part):
    volts = 4.1 if part == "max8722" else 4.0
    for seconds in (0.1, 0.5, 0.88, 1, 1.5, 2, 3, 7, 30):
        farads = drafted(part, replace(LAMP, fault_delay=seconds))["c_tflt"]
        assert seconds <= farads * volts / 1e-6 < 1.17 * seconds


@pytest.mark.long
@pytest.mark.parametrize("part", sample_of(WITH_TFLT, "max8759a"))
def test_an_open_lamp_is_driven_for_three_seconds(part):
    values = drafted(part, replace(LAMP, fault_delay=3)).values
    assert 3 <= lab(part, **values).lit(0, lamp="open").run(3.5).fault_time < 3.4


@pytest.mark.parametrize("part", ["max1895", "max1739"])
def test_a_counted_fault_delay_that_is_too_short_is_refused(part):
    with pytest.raises(Unmet, match=r"512 DPWM periods, here 2\.33 s"):
        drafted(part, replace(LAMP, fault_delay=2.4))
    with pytest.raises(Unmet, match="takes 3 s to strike"):
        drafted(part, lamp_strike_time=3)


def test_a_delay_too_short_for_a_dim_start_is_a_warning():
    d = drafted("max8759a", replace(LAMP, fault_delay=3), lamp_strike_time=1)
    assert "Start a cold lamp at 46 % of duty" in d.all_warnings()[0]
    assert "A cold start, dim" not in scenario_text(d)


@pytest.mark.long
@pytest.mark.parametrize("part", sample_of(MAIN_PARTS, "max8722"))
def test_a_slow_lamp_strikes_at_every_corner(part, design):
    found = design(part, replace(LAMP, supply=(12, 12)), lamp_strike_time=0.1)
    assert found.results.passed and not found.draft.all_warnings()
    assert found.results.steps[0].note == "A cold start, dim"


def test_a_core_too_small_is_refused(design, monkeypatch):
    monkeypatch.setattr(designer, "ROUNDS", 1)
    with pytest.raises(Unmet, match=r"peak_volt_seconds is .* core saturates"):
        design("max8722", volt_seconds="20uVs")


@pytest.mark.parametrize(
    ("part", "given", "words"),
    [
        ("max1739", {"turns": 67, "l_primary": "43uH"}, "--set turns=134 --set l_primary=10.75uH"),
        ("max8759a", {"turns": 50}, "--set turns=100"),
        ("max8722", {"turns": 50}, "--set turns=100"),
        ("max1895", {"turns": 50}, "--set turns=100"),
    ],
)
def test_a_catalogues_figures_get_a_hint(part, given, words, design, monkeypatch):
    monkeypatch.setattr(designer, "ROUNDS", 1)
    with pytest.raises(Unmet, match=f"may be for half the primary.*{words}"):
        design(part, **given)


def test_a_second_lamps_value_with_one_lamp_is_pointed_out():
    assert "nothing uses turns2" in drafted("max8759a", turns2=90).all_warnings()[0]
    assert not drafted("max8759a", turns2=90, lamps=2).all_warnings()


def test_a_primarys_inductance_gets_a_hint():
    message = refusal("design", "max1895", *flags(), *setting(turns=100, l_magnetising="19uH"))
    assert "--set l_magnetising=190mH" in message and "half the primary" in message


@pytest.mark.parametrize("strike", [900, 1130, 1300, 1480])
@pytest.mark.parametrize("part", MAIN_PARTS)
def test_the_reason_for_the_limit_is_computed(part, strike):
    d = drafted(part, replace(LAMP, strike=strike))
    if part == "max1739":
        peak = 0.6 * math.pi / 2 * d["turns"] * (1 + d["r_ctfb_top"] / d["r_ctfb_bottom"])
        peak *= d["c_ballast"] / (d["c_ballast"] + 10e-12)
    elif part == "max8785a":
        peak = 2.25 * (1 + d["r_vfb_top"] / d["r_vfb_bottom"])
    else:
        threshold = 0.51 * math.pi if part == "max1895" else 2.3
        peak = threshold * (1 + d["c_divider"] / d["c_parallel"])
    (said,) = re.findall(r"(\d+) % above", " ".join(e.reason for e in d.entries.values()))
    assert int(said) == approx(100 * (peak / math.sqrt(2) / strike - 1), abs=0.6)


def test_the_limit_and_uls_current_hold_at_the_ends_of_their_tolerances():
    tolerances = dict.fromkeys(("c_parallel", "c_divider", "c_isec", "r_isec"), "±10%")
    d = drafted("max8759a", replace(LAMP, limit=2100, tolerances=tolerances))
    ratio = d["c_divider"] / d["c_parallel"]
    assert 1300 < 2.3 * ratio * 0.9 / 1.1 / math.sqrt(2) < 2.3 * ratio * 1.1 / 0.9 / 2**0.5 < 2100
    siemens = math.hypot(1 / (0.9 * d["r_isec"]), 2e3 * math.pi * 1.1 * d["c_isec"])
    assert 1.23 * siemens <= 0.7e-3


def test_a_tolerance_that_the_formulas_cannot_meet_is_named():
    more = ["--limit-volts", 1300, "--tolerance", "r_sense=±1%", "--tolerance", "C_Divider=+-20%"]
    done = ccfl("design", "max8722", *flags(), *more, status=1)
    assert "Tighten the tolerance of c_divider. The voltage limit" in done.stderr


@pytest.mark.long
def test_a_tolerance_that_no_design_survives_is_named(design, monkeypatch):
    monkeypatch.setattr(centring, "ROUNDS", 1)
    monkeypatch.setattr(centring, "LONG_SWEEP", 6)
    needs = replace(LAMP, supply=(12, 12), tolerances={"l_leakage": "±5%", "r_sense": "±15%"})
    with pytest.raises(Unmet, match=r"Tighten the tolerance of r_sense, now ±15%: .* lamp_amps"):
        design("max8722", needs)


@pytest.mark.long
def test_a_design_is_centred_and_its_file_keeps_the_tolerances(design, tmp_path, monkeypatch):
    """By the formulas alone, this lamp's crest factor is too high at some corners."""
    monkeypatch.setattr(centring, "SHORT_SWEEP", 2)
    tolerances = {"c_stray": "±30%", "l_leakage": "±15%"}
    needs = Needs(638, 6.6e-3, 1118, (7.5, 24), tolerances=tolerances)
    found, first = design("max1895", needs), drafted("max1895", needs)
    corner = {"c_stray": 7e-12, "l_leakage": 0.345}
    assert attempt(first).holds and not attempt(first, corner).holds
    assert attempt(found.draft, corner).holds
    (tmp_path / "d.toml").write_text(scenario_text(found.draft))
    swept = json.loads(ccfl("sweep", "d.toml", "--runs", 2, "--json", cwd=tmp_path).stdout)
    assert set(swept["results"][0]["values"]) == set(tolerances)


@pytest.mark.long
@pytest.mark.exhaustive
@pytest.mark.parametrize("part", ["max8759a", "max1895"])
def test_two_lamps_are_centred(part, tmp_path, monkeypatch):
    monkeypatch.setattr(yields, "FOLDER", tmp_path)
    assert yields.outcome(part, 2, lamps=2)["yield"] >= 0.97


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--tolerance", "l_leakage"], "--tolerance needs NAME=VALUE"),
        (["--tolerance", "l_leakge=±5%"], "did you mean 'l_leakage'"),
        (["--tolerance", "l_leakage=0.1"], "is not a tolerance, such as"),
        (["--tolerance", "l_leakage=±100%"], "less than 100 %"),
        (["--tolerance", "l_leakage=±2pF"], "is not a value in H"),
        (["--crest-factor", "1.1"], "--crest-factor: 1.1 is outside"),
    ],
)
def test_bad_flags_are_refused(arguments, words):
    assert words in refusal("design", "max8722", *flags(), *arguments)


def test_no_cure_takes_the_end_of_a_tolerance_out_of_the_models_range():
    needs = replace(LAMP, tolerances={"c_parallel": "±15%"})
    lessons = Lessons().with_factor("c_parallel", 10, "")
    with pytest.raises(Unmet, match="c_parallel would have to be 100 pF ±15 pF"):
        designer._draft(Draft(PARTS["max8759a"], needs, {}, lessons))
