"""What goes wrong with real lamps, cores and supplies is named, and the cure works."""

import pytest

from ccfl_sim.scenario import file
from ccfl_sim.scenario.player import Player
from tests.support import MAIN_PARTS, ROYER_FOR_STRAY, quick_for, sample_of

MAGNETIC = [part for part in MAIN_PARTS if part != "max8785a"]


def found(part, steps=("run = 0.08",), volts=12, **values):
    """Each finding's text, by its cause."""
    on = {"max8759a": "CONTROL = 5", "max1895": "BRIGHTNESS = 31", "max1739": "BRIGHTNESS = 31"}
    start = f"set = {{ vbatt = {volts} }}\n" + (f"write = {{ {on[part]} }}" if part in on else "")
    text = "\n[[step]]\n".join([f'part = "{part}"', start, *steps])
    values = {"realism": "typical"} | (ROYER_FOR_STRAY if part == "max1739" else {}) | values
    player = Player(file.parse(text, values))
    player.play(lambda step: None)
    return {cause: finding.text for cause, finding in player.watch.found.items()}


@pytest.mark.parametrize("part", MAIN_PARTS)
def test_a_supply_that_collapses_is_named(part):
    causes = found(part, volts=8, r_supply=12, c_supply="4.7uF")
    assert list(causes) == ["supply"] and "collapses" in causes["supply"]
    assert "r_supply" in causes["supply"] and not found(part, r_supply=0.5, c_supply="4.7uF")


def test_a_supply_that_only_sags_is_named():
    assert "sags from 9 V to " in found("max8722", volts=9, r_supply=5, c_supply="1mF")["supply"]


@pytest.mark.parametrize("part", MAIN_PARTS)
def test_a_scripted_sag_is_named_once_it_repeats(part):
    sag = ["run = 0.002", "set = { vbatt = 3.5 }\nrun = 0.002", "set = { vbatt = 12 }"]
    assert "collapsing into lockout" in found(part, ["run = 0.02", *sag * 4])["supply"]
    assert not found(part, ["run = 0.02", *sag])


@pytest.mark.parametrize("part", MAGNETIC)
def test_saturation_is_named(part):
    causes = found(part, volt_seconds="20uVs")
    assert list(causes) == ["saturation"] and "passes 20 µVs" in causes["saturation"]
    assert not found(part, volt_seconds="200uVs")


@pytest.mark.parametrize("volts", quick_for([8, 12, 24], 12))
def test_a_piezoelectric_loop_that_oscillates_is_named(volts):
    lamp = {"lamp_slope": 0.35, "lamp_tau": "20us", "r_vfb_top": "4M"}
    assert "c_stray" in found("max8785a", volts=volts, **lamp)["oscillation"]
    assert not found("max8785a", volts=volts, c_stray=0, **lamp)


@pytest.mark.parametrize("part", MAGNETIC)
def test_any_loop_that_oscillates_is_named(part):
    assert "oscillation" in found(part, lamp_slope=0.6, lamp_tau="20us")


def test_a_peaky_current_is_named():
    catalogue = {"turns": 125, "l_magnetising": "312mH", "c_series": "3.9uF", "c_parallel": "12pF"}
    values = catalogue | {"c_divider": "12nF", "volts": 21}
    assert "1.27 to 1.56" in found("max8759a", **values)["crest_factor"]
    assert not found("max8759a", **values | {"c_series": "1.5uF"})


@pytest.mark.long
@pytest.mark.parametrize("part", sample_of(MAIN_PARTS, "max8722"))
def test_a_latch_before_the_strike_is_named(part):
    seconds = 2.5 if part in ("max1895", "max1739") else 1
    causes = found(part, [f"run = {seconds}"], lamp_strike_time=3)
    assert list(causes) == ["early_latch"] and "for 3 s in all" in causes["early_latch"]


def test_a_secondary_that_rises_too_slowly_is_named():
    causes = found("max8759a", c_divider="100nF", turns=15, c_series="100nF", volts=8)
    assert "`undervoltage`, before the lamp could strike" in causes["early_latch"]


def test_each_of_two_lamps_is_judged_by_its_own_secondary():
    weak = {"lamps": 2, "turns2": 20, "c_parallel2": "50pF", "c_divider2": "50nF"}
    assert "second lamp does not strike" in found("max8759a", **weak)["unequal"]
    for part in ("max8759a", "max1895"):
        assert "larger c_divider2" in found(part, lamps=2, c_divider2="4.7nF")["strike_limit"]


@pytest.mark.parametrize("hard", ["lamp_strike", "lamp2_strike"])
def test_the_lit_one_of_two_lamps_has_its_current_told(hard):
    strikes = {"lamp_strike": 1000, "lamp2_strike": 1000, hard: 2500}
    assert "the other lamp carries 3." in found("max1895", lamps=2, **strikes)["strike_limit"]
    assert "other lamp" not in found("max1895", lamp_strike=2500)["strike_limit"]


@pytest.mark.long
def test_a_second_lamp_that_is_slow_to_strike_is_named():
    assert "for 1 s" in found("max8759a", ["run = 1"], lamps=2, lamp2_strike_time=1)["early_latch"]


@pytest.mark.parametrize("part", MAIN_PARTS[:3])
def test_crossings_too_small_to_see_are_named(part):
    few_turns = {"volts": 22, "turns": 24, "c_series": "150nF"}
    assert "Raise r_ds" in found(part, r_ds=0.02, **few_turns)["crossings"]
    assert "crossings" not in found(part, r_ds=0.39, **few_turns)


def test_dropout_is_no_oscillation():
    steps = ["run = 0.04", "set = { vbatt = 5 }\nrun = 0.15"]
    assert list(found("max8759a", steps)) == ["dropout"]
