"""Programs and files that worked with an earlier release still do."""

import json
from functools import cache

import pytest

from ccfl_sim.scenario import file

from . import released
from .cli import ccfl
from .recordings import i2c, write_sr
from .support import quick_for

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
    """Those of `check`, `build` and `board` are looked at where those are run."""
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
