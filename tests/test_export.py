"""`ccfl verilog` and `ccfl parts`."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from ccfl import PARTS
from tools import verilate

from .cli import ccfl, refusal
from .support import ROOT, need


def test_verilog_is_the_same_anywhere_and_names_no_path(tmp_path):
    text = ccfl("verilog", "MAX8759A").stdout
    ccfl("verilog", "max8759a", "-o", "core.v", cwd=tmp_path, PYTHONHASHSEED="7")
    assert (tmp_path / "core.v").read_text() == text
    assert text.isascii() and "module max8759a(" in text
    assert not any(mark in text for mark in (str(ROOT), sys.prefix, ".py"))


@pytest.mark.parametrize("part", ["max8759a", "max1739"])
def test_fusesoc_and_a_c_compiler_accept_the_other_files(part, tmp_path):
    files = ["-o", "rtl/c.v", "--core", "c.core", "--sdc", "c.sdc", "--header", "c.h"]
    ccfl("verilog", part, "--set", "address=0x31", *files, cwd=tmp_path)
    assert f"-period {83.333 if part == 'max8759a' else 27.778}" in (tmp_path / "c.sdc").read_text()

    (tmp_path / "fusesoc.conf").write_text("[main]\ncache_root = cache\n")
    fusesoc = [
        Path(sys.executable).with_name("fusesoc"),
        "--config",
        "fusesoc.conf",
        "--cores-root",
        ".",
    ]
    subprocess.run(
        [*fusesoc, "run", "--target", "lint", f"ccfl:cores:{part}"],
        cwd=tmp_path,
        env=os.environ | verilate.environment(),
        check=True,
    )

    facts = {
        "max8759a": "MAX8759A_CONTROL_ALSDEL_MASK == 0x30 && MAX8759A_ALS_HIGH_RESET == 0xFF",
        "max1739": "MAX1739_SHUTDOWN_MODE_RESET == 0xF9 && MAX1739_MFG_ID == 0xFE",
    }
    condition = f"{facts[part]} && {part.upper()}_ADDRESS == 0x31"
    (tmp_path / "use.c").write_text(f'#include "c.h"\n_Static_assert({condition}, "");\n')
    flags = ["-std=c11", "-Wall", "-Wextra", "-pedantic", "-Werror", "-fsyntax-only"]
    subprocess.run([need("gcc"), *flags, "use.c"], cwd=tmp_path, check=True)


def test_a_refused_export_writes_nothing(tmp_path):
    assert "no registers" in refusal(
        "verilog", "max8722", "-o", "a.v", "--header", "a.h", cwd=tmp_path
    )
    assert "needs -o" in refusal("verilog", "max8722", "--core", "a.core", cwd=tmp_path)
    assert "same name" in refusal("verilog", "max8722", "-o", "a", "--sdc", "a", cwd=tmp_path)
    assert not list(tmp_path.iterdir())


def test_parts():
    assert [part["name"] for part in json.loads(ccfl("parts", "--json").stdout)] == list(PARTS)
    described = json.loads(ccfl("parts", "max8759a", "--set", "R_FREQ=200k", "--json").stdout)
    assert {p["name"]: p["value"] for p in described["parameters"]}["r_freq"] == 200e3
    assert [r["reset"] for r in described["registers"]] == [0xFF, 0, 0, 1, 0, 0, 0xFF]
    assert "LAMP_CTL" in ccfl("parts", "max8759a", PYTHONIOENCODING="ascii").stdout
