"""Outside tools: what is said when one dies, and that its work is done once."""

import subprocess
import sys

import pytest

from ccfl import InputError
from ccfl.export import yosys
from ccfl.tooling import process
from ccfl_fpga import tools
from tests.support import logged
from tests.support.cli import ccfl


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        ("echo said; echo 'ERROR: first' >&2; echo 'ERROR: next' >&2; exit 3", "ERROR: first;"),
        ("echo said; echo last words; exit 1", "last words;"),
        ("echo said; kill -9 $$", "it was stopped by signal 9"),
        ("echo said", "it left no output file"),
    ],
)
def test_a_tool_that_dies_gives_one_line_and_a_log(script, reason, tmp_path):
    with pytest.raises(process.ToolFailed, match=f"^Tool failed: {reason}") as raised:
        process.run("Tool", ["sh", "-c", script], log=tmp_path / "log", makes=tmp_path / "none")
    assert "\nsaid\n" in logged(raised.value)


def test_yosys_and_nextpnr_do_so(tmp_path):
    with pytest.raises(InputError, match="Yosys failed") as raised:
        yosys("", "no_such_command")
    assert "no_such_command" in logged(raised.value)
    with pytest.raises(tools.BuildFailed, match="nextpnr-ice40 failed") as raised:
        tools.run([tools.tool("nextpnr-ice40"), "--hx1k", "--json", "absent.json"], tmp_path)
    assert "absent.json" in logged(raised.value)


def test_processes_that_want_one_file_make_it_once(tmp_path):
    script = """
import time
from ccfl.tooling.cache import cached

def make(path):
    print("made")
    time.sleep(1)
    path.write_text("whole")

assert cached("thing.txt", make).read_text() == "whole"
"""
    command, env = [sys.executable, "-c", script], {"CCFL_CACHE": str(tmp_path)}
    running = [subprocess.Popen(command, env=env, stdout=subprocess.PIPE) for _ in range(3)]
    assert b"".join(each.communicate()[0] for each in running) == b"made\n"
    assert [each.returncode for each in running] == [0, 0, 0]


def test_an_export_needs_no_cache(tmp_path):
    (tmp_path / "file").touch()
    assert "module max8722(" in ccfl("verilog", "max8722", CCFL_CACHE=str(tmp_path / "file")).stdout
