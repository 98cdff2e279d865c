"""An eighth part is its gateware, sheet, rules and example, and a line in the list of parts."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from .cli import command
from .support import ROOT

SOURCES = ("rtl", "sim", "fpga", "formal", "cli")
# A MAX8722 that chops faster, at a slower clock, into another transformer.
GATEWARE = {"209 * 169e3": "250 * 169e3", "clock_parameter()": "clock_parameter(10e6)"}
SHEET = {
    'min = "204Hz", typ = "209Hz", max = "214Hz"': 'min = "245Hz", typ = "250Hz", max = "255Hz"',
    "turns = 93": "turns = 100",
}
EXAMPLE = """part = "max9999"
[[step]]
set = { cntl = "1V" }
run = "20ms"
[[step]]
run = "40ms"
expect = { dpwm_hz = "250Hz", lamp_amps = "6mA ±5%" }
"""


def variant(original, changes):
    text = original.read_text()
    for old, new in (changes | {"8722": "9999"}).items():
        assert old in text
        text = text.replace(old, new)
    return text


@pytest.fixture
def python(tmp_path):
    """Runs Python on a copy of the project that has a MAX9999."""
    for folder in (*SOURCES, "examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    parts, sheets = tmp_path / "rtl/ccfl/parts", tmp_path / "sim/ccfl_sim/sheets"
    (parts / "max9999.py").write_text(variant(parts / "max8722.py", GATEWARE))
    rows = variant(sheets / "max8722.toml", SHEET).splitlines(keepends=True)
    # The rows at other values of R_FREQ would each need a build.
    (sheets / "max9999.toml").write_text("".join(row for row in rows if "values =" not in row))
    rules = tmp_path / "formal/ccfl_formal/rules/parts"
    shutil.copy(rules / "max8722.sv", rules / "max9999.sv")
    (tmp_path / "examples/max9999.toml").write_text(EXAMPLE)
    listed = (parts / "__init__.py").read_text()
    line = "from .max9999 import MAX9999 as MAX9999\n"
    (parts / "__init__.py").write_text(listed.replace("# isort: on", f"{line}# isort: on"))

    def run(arguments):
        path = os.pathsep.join(str(tmp_path / folder) for folder in SOURCES)
        env = os.environ | {"PYTHONPATH": path}
        return subprocess.check_output(arguments, cwd=tmp_path, env=env, text=True)

    return run


def test_it_is_simulated_checked_and_exported(python):
    played = json.loads(python(command("sim", "max9999", "--json")))
    assert played["passed"] and played["values"]["turns"] == 100
    checked = json.loads(python(command("check", "max9999", "--json")))
    (row,) = (row for row in checked["rows"] if row["conditions"] == "169 kΩ")
    assert checked["passed"] and row["measured"] == pytest.approx([250, 250], rel=0.002)
    assert "module max9999(" in python(command("verilog", "max9999"))
    python([sys.executable, "-c", "from ccfl import MAX9999"])


@pytest.mark.long
def test_it_is_proved_and_built(python):
    assert "proved by induction" in python(command("prove", "max9999"))
    options = ["--board", "icebreaker", "--set", "clock=12MHz", "--json"]
    assert json.loads(python(command("build", "max9999", *options)))["cells"] > 300
