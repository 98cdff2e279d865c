"""The testbenches pass on each part's export, and between them make every rule apply."""

import os
import subprocess
import sys

import pytest

from ccfl import PARTS
from tests.support import ROOT, TWINS, long_for, need
from tools.proofs import OTHER_VALUES

from .runner import run


def assert_passes(outcome):
    assert outcome.passed, outcome.log.read_text()[-6000:]


@pytest.mark.parametrize("name", PARTS)
def test_on_verilator_every_rule_is_reached_from_reset(name, tmp_path):
    outcome = run(PARTS[name](), tmp_path)
    assert_passes(outcome)
    assert not outcome.unreached


@pytest.mark.parametrize("name", long_for(PARTS, *TWINS))
def test_on_icarus(name, tmp_path):
    need("iverilog")
    outcome = run(PARTS[name](), tmp_path, "icarus", ["known"])
    assert_passes(outcome)
    assert "safe_in_reset" not in outcome.unreached


@pytest.mark.long
@pytest.mark.parametrize("name", ["max8759a", "max8722", "max1995", "max1839", "max8785a"])
def test_at_other_values(name, tmp_path):
    values = OTHER_VALUES[name] | ({"c_tflt": "470nF"} if name == "max8722" else {})
    assert_passes(run(PARTS[name](**values), tmp_path))


@pytest.mark.long
@pytest.mark.parametrize("clock", ["11.2MHz", "60MHz"])
def test_the_bus_at_other_clocks(clock, tmp_path):
    assert_passes(run(PARTS["max1895"](clock=clock), tmp_path, modules=["edges"]))


@pytest.mark.long
def test_the_command_writes_a_waveform(tmp_path):
    options = ["--set", "r_freq=200k", "--only", "register_sets_the_duty", "--waves", "pins.vcd"]
    command = [sys.executable, "-m", "cocotb_tests", "max8759a", *options]
    env = {"PYTHONPATH": str(ROOT)}
    printed = subprocess.check_output(command, cwd=tmp_path, env=os.environ | env, text=True)
    assert "TESTS=1 PASS=1" in printed
    waves = (tmp_path / "pins.vcd").read_text()
    assert " dpwm " in waves and " clk " not in waves and waves.count("\n#") > 100
