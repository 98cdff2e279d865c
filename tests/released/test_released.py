"""Programs and files that worked with an earlier release still do."""

import json
import os
import re
import subprocess
import sys
from functools import cache

import pytest

import ccfl as ccfl_package
from ccfl import PARTS
from ccfl_sim.rig.settings import parse_settings, settings_of
from ccfl_sim.scenario import file
from tests import released
from tests.support import ROOT, quick_for
from tests.support.cli import ccfl
from tests.support.recordings import i2c, write_sr

EXAMPLES = {path.stem: path for path in sorted((released.HERE / "examples").glob("*.toml"))}
STORED = released.HERE / "format-1.toml"


def printed(*arguments):
    return json.loads(ccfl(*arguments).stdout)


@cache
def describe(part):
    return printed("parts", part, "--json")


def test_every_name_flag_and_port_is_there_and_no_input_is_new():
    then = set((released.HERE / "names.txt").read_text().splitlines())
    now = set(released.names(describe))
    assert not then - now
    parts = {line.split()[0] for line in then if " input " in line}
    assert not [line for line in now - then if " input " in line and line.split()[0] in parts]


def test_no_range_is_narrower():
    now = released.ranges(describe)
    for name, (low, high) in json.loads((released.HERE / "ranges.json").read_text()).items():
        assert now[name][0] <= low and now[name][1] >= high, name


def test_the_json_keys_are_there(tmp_path):
    """Those of `check`, `prove`, `build` and `board` are looked at where those are run."""
    recording = write_sr(
        tmp_path / "bus.sr", i2c([0x58, 0x03, None, 0x59, ~0x02]), ["SCL", "SDA"], "2 MHz"
    )
    results = {
        "parts": printed("parts", "--json"),
        "parts PART": describe("max8759a"),
        "sim": printed("sim", STORED, "--json", "--out", tmp_path),
        "exec": printed("exec", "--json", "--scenario", STORED, "--", "sleep", "0.1"),
        "replay": printed("replay", recording, "--part", "max8759a", "--json"),
    }
    assert not {key for item in results.items() for key in released.lost_keys(*item)}


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_released_example_opens_whole(name):
    assert len(file.load(EXAMPLES[name]).steps) == EXAMPLES[name].read_text().count("[[step]]")


@pytest.mark.parametrize("name", quick_for(EXAMPLES, "max8759a"))
def test_a_released_example_plays_unchanged(name, tmp_path):
    results = printed("sim", EXAMPLES[name], "--json", "--out", tmp_path)
    assert results["passed"] and sum(len(step["expectations"]) for step in results["steps"]) >= 5


def test_the_version_flag_is_there():
    assert re.search(r"\d+\.\d+", ccfl("--version").stdout)


def test_settings_take_the_ends_of_their_released_ranges():
    waves = [{"frequency": 1e-3, "duty": 0}, {"frequency": 1e6, "duty": 1}]
    ends = {"vbatt": [0, 30], "pwmi": waves, "lsync": waves, "sync": waves, "mode_sync": waves}
    ends |= dict.fromkeys(("als", "cntl", "ctl", "crf", "mindac"), [0, 6])
    for part in PARTS.values():
        for name in ends.keys() & settings_of(part).keys():
            assert all(name in parse_settings(part, {name: end}) for end in ends[name])


@pytest.mark.long
def test_a_strict_type_checker_accepts_the_public_imports(tmp_path):
    names = ", ".join(ccfl_package.__all__)
    (tmp_path / "user.py").write_text(f"from ccfl import {names}\n")
    command = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", "user.py"]
    env = os.environ | {"MYPYPATH": str(ROOT / "rtl")}
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
