"""`ccfl faults`, and a sample of what it finds. `make faults` plays every family whole."""

import csv
import json
from pathlib import Path

import pytest
from pytest import approx

from ccfl import PARTS
from ccfl_sim.faults.campaign import Campaign
from ccfl_sim.faults.catalogue import faults_of
from ccfl_sim.faults.summary import Summary
from ccfl_sim.scenario import file
from ccfl_sim.scenario.player import Player
from ccfl_sim.stress.search import in_this_process
from ccfl_sim.stress.subject import subject_of
from tests import released
from tests.support import ROYER_FOR_STRAY
from tests.support.cli import ccfl, refusal
from tools.faults import complaints, listed_as_latent

QUICK = {"c_tflt": "10n", "realism": "ideal", "vbatt": 24}


def played(part, names, moments=0, **values):
    campaign = Campaign(subject_of(part, values), moments)
    campaign.faults = [fault for fault in campaign.faults if fault.name in names]
    assert len(campaign.faults) == len(names)
    campaign.run(in_this_process)
    return campaign


def verdicts(campaign):
    return {row.fault.name: row.verdict for row in campaign.rows()}


def replayed(path):
    player = Player(file.load(Path(path)))
    player.play(lambda step: None)
    return player.finish()


@pytest.mark.long
def test_the_command_writes_a_table_whose_rows_play_again(tmp_path):
    options = [f"--set={name}={value}" for name, value in QUICK.items()]
    options += ["--moments", 0, "--out", tmp_path]
    found = json.loads(ccfl("faults", "MAX8722", *options, "--json").stdout)
    assert found["passed"] and not found["warnings"] and not released.lost_keys("faults", found)
    assert found["limit_volts"] == approx(2.3 * (1 + 15e-9 / 18e-12))
    rows = {row["name"]: row for row in found["faults"]}
    latent = {name for name, row in rows.items() if row["loses"] and not row["needs"]}
    assert {"vfb_over stuck at 0", "divider open"} <= latent <= listed_as_latent()
    assert "fuse" in rows["nh1 short"]["needs"] and "watchdog" in rows["clk stopped"]["needs"]
    for row in found["faults"][::7]:
        results = replayed(row["scenario"])
        peaks = (step.measurement.secondary_peak_volts for step in results.steps[-2:])
        assert results.passed and max(peaks) == row["peak_volts"]
        assert [latch.cause for latch in results.latches] == [row["cause"]] * bool(row["cause"])

    with Path(found["csv"]).open() as table:
        listed = [(row["name"], row["outcome"]) for row in csv.DictReader(table)]
    assert listed == [(row["name"], row["outcome"]) for row in found["faults"]]
    assert "Loses the voltage limit" in Path(found["report"]).read_text()
    assert "0 unsafe" in ccfl("faults", "max8722", *options).stdout


def test_each_verdict(tmp_path):
    expected = {
        "adc_over stuck at 0": "harmless",
        "ifb_sd stuck at 0": "stopped",
        "sense short": "stopped",
        "uvlo stuck at 1": "stopped",
        "vfb_over stuck at 0": "latent",
    }
    campaign = played("max8722", expected, **QUICK)
    assert verdicts(campaign) == expected and not complaints(campaign)
    rows = {row["name"]: row for row in Summary(campaign, tmp_path).as_json()["faults"]}
    assert rows["sense short"]["fault_after"] == approx(0.041, rel=0.05)
    assert rows["sense short"]["highest_amps"] > 0.01 > 1e-6 > rows["sense short"]["lamp_amps"]
    assert rows["uvlo stuck at 1"]["fault_after"] is None


def test_without_the_self_check_a_peak_and_a_current_are_unsafe(tmp_path):
    names = ("batt_sd stuck at 0", "ifb_fb stuck at 1")
    campaign = played("max8722", names, self_check=0, **QUICK)
    summary = Summary(campaign, tmp_path)
    summary.write()
    assert not summary.passed and complaints(campaign) == [f"{n} is unsafe" for n in names[::-1]]
    for row, quantity in zip(
        summary.as_json()["faults"], ("lamp_amps", "secondary_peak_volts"), strict=True
    ):
        steps = replayed(row["scenario"]).steps
        assert quantity in {v.name for step in steps for v in step.expectations if not v.held}


def test_a_slow_timer_is_waited_for():
    campaign = played("max8722", ["ifb_under stuck at 1"], **QUICK | {"c_tflt": "33n"})
    (row,) = campaign.rows()
    assert (row.verdict, row.run.cause) == ("stopped", "lamp_out")
    assert row.run.fault_after == approx(33e-9 * 4.1 / 1e-6, rel=0.02)


def test_a_row_shows_the_run_that_was_waited_for_and_no_peak_from_before_the_fault():
    campaign = played("max8722", ["lamp leak", "clk stopped"], **QUICK)
    leak, _ = campaign.rows()
    assert leak.run.trial.patient or leak.run.cause
    running = [run for run in campaign.runs["clk stopped"] if run.trial.faulty_step]
    strike = min(run.peak_volts for run in campaign.runs["no fault"])
    assert max(run.peak_volts for run in running) < strike


def test_a_stuck_bus_is_expected_to_refuse_the_host(tmp_path):
    campaign = played("max8759a", ["scl_i stuck at 0"], **QUICK)
    for run in campaign.runs["scl_i stuck at 0"]:
        (tmp_path / "run.toml").write_text(run.scenario())
        assert replayed(tmp_path / "run.toml").passed


def test_a_circuit_that_does_not_run_is_pointed_out():
    (warning,) = played("max8722", [], **QUICK, lamp_strike=3000).warnings()
    assert "4 of 4 corners" in warning and "does not strike" in warning


@pytest.mark.long
@pytest.mark.parametrize(
    ("part", "name", "values"),
    [
        ("max8759a", "divider open", {"vbatt": 24}),
        ("max1895", "divider open", {"vbatt": 28}),
        ("max1739", "ctfb_sd stuck at 0", {"vbatt": 24, **ROYER_FOR_STRAY}),
    ],
)
def test_the_highest_peaks_of_the_campaign_stay_safe(part, name, values):
    campaign = played(part, [name], 8, realism="typical", **values)
    assert verdicts(campaign) == {name: "stopped"}


def test_every_input_and_gate_of_every_part_is_tried():
    for part in PARTS.values():
        names = {fault.name for fault in faults_of(part, 2)}
        wires = (pin.name for pin in part.pins if pin.is_input or pin.kind.value == "gate")
        assert {f"{wire} stuck at {level}" for wire in wires for level in (0, 1)} <= names


def test_bad_input_is_refused(tmp_path):
    assert "outside 0 to 1,000" in refusal("faults", "max8722", "--moments", -1)
    assert "stuck is for the search" in refusal("faults", "max8722", "--set", "stuck=uvlo=0")
    mine = tmp_path / "lamp-open.toml"
    mine.write_text('part = "max8722"\n[[step]]\nrun = 0.01')
    assert "written over" in refusal("faults", mine, "--out", tmp_path)
