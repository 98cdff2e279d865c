"""Bitstreams and flashing. `make bitstreams` builds every combination."""

import json
import re
import subprocess

import pytest
from amaranth import ClockDomain, Module

from ccfl import MAX1739, PARTS, InputError
from ccfl_fpga import clocks, tools
from ccfl_fpga.boards import BOARDS
from ccfl_fpga.build import FORMS, design
from ccfl_fpga.flash import flash, loader
from ccfl_fpga.inverter import Inverter
from tools import size

from .cli import ccfl, refusal
from .released import lost_keys
from .support import quick_for, simulate

# With test_desk.py's MAX8759A on the iCEstick, this is each part and each board.
BUILDS = [
    ("max8722", "ulx3s", "inverter"),
    ("max1895", "icebreaker", "inverter"),
    ("max1995", "icestick", "inverter"),
    ("max1739", "icebreaker", "desk"),
    ("max1839", "icestick", "desk"),
    ("max8785a", "icebreaker", "inverter"),
]


def fake_loader(folder, script):
    path = folder / "loader"
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return str(path)


@pytest.mark.parametrize(
    ("part", "board", "form"), quick_for(BUILDS, ("max1839", "icestick", "desk"))
)
def test_builds_meets_timing_and_flashes(part, board, form, tmp_path):
    stand_in = fake_loader(tmp_path, f'echo "$@" > "{tmp_path}/arguments"')
    options = ["--board", board, "--form", form, "--json", "--flash"]
    built = json.loads(ccfl("build", part, *options, cwd=tmp_path, OPENFPGALOADER=stand_in).stdout)
    assert not lost_keys("build", built)
    bitstream = (tmp_path / built["bitstream"]).resolve()
    assert bitstream.stat().st_size > 30_000
    assert built["max_hz"] >= max(built["clock_hz"], 36e6)
    assert 300 < built["cells"] <= built["cells_available"]
    assert any(re.fullmatch("g[hl].|d[hl].?", pin) for pin in built["pins"]) == (form == "inverter")
    documented = "-b ulx3s -f" if board == "ulx3s" else "-b ice40_generic"
    assert (tmp_path / "arguments").read_text() == f"{documented} {bitstream}\n"


@pytest.mark.parametrize("board", BOARDS)
def test_every_part_has_pins_enough_in_both_forms(board):
    for part in PARTS:
        for form in FORMS:
            pins = [pin for _, pin in design(part, board, form, {}).assignments]
            assert len(set(pins)) == len(pins)


@pytest.mark.long
def test_a_build_that_misses_timing_fails_and_leaves_no_bitstream(tmp_path):
    options = ["--board", "icebreaker", "--set", "clock=96MHz", "--out", tmp_path]
    assert "misses timing" in ccfl("build", "max8722", *options, status=1).stderr
    assert not (tmp_path / "top.bin").exists()


def test_a_design_that_does_not_fit_says_by_how_much(tmp_path):
    (tmp_path / "big.v").write_text(
        "module big(input clk, d, output q); reg [1399:0] r;"
        "always @(posedge clk) r <= {r, d}; assign q = r[1399]; endmodule"
    )
    tools.run([tools.tool("yosys"), "-q", "-p", "synth_ice40 -json big.json", "big.v"], tmp_path)
    with pytest.raises(
        tools.BuildFailed, match=r"does not fit: it needs 140\d logic cells, of 1280"
    ):
        tools.run([tools.tool("nextpnr-ice40"), "--hx1k", "--json", "big.json"], tmp_path)


def test_bad_requests():
    assert "did you mean 'icebreaker'" in refusal("build", "max8722", "--board", "icebraker")
    assert "cannot make 14 MHz" in refusal(
        "build", "max8722", "--board", "icestick", "--set", "clock=14M"
    )


def test_clock_plans_stay_inside_the_plls_ranges():
    assert clocks.plan("ice40", 12e6, 12e6).dividers is None
    assert clocks.plan("ice40", 12e6, 36e6).dividers == {
        "DIVR": 0,
        "DIVF": 47,
        "DIVQ": 4,
        "FILTER_RANGE": 1,
    }
    ecp5 = clocks.plan("ecp5", 25e6, 12e6).dividers
    assert 25e6 / ecp5["CLKI_DIV"] * ecp5["CLKOP_DIV"] / ecp5["CLKOS_DIV"] == 12e6


def test_reset_turns_every_gate_off_without_a_clock_edge():
    m = Module()
    m.domains.sync = sync = ClockDomain()
    m.submodules.inverter = inverter = Inverter(MAX1739(), {})

    async def testbench(ctx):
        assert ctx.get(inverter.dl1) == 1
        ctx.set(sync.rst, 1)
        assert [ctx.get(gate) for gate in (inverter.dh, inverter.dl1, inverter.dl2)] == [0, 0, 0]

    simulate(m, testbench)


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("unable to open ftdi device: -3 (device not found)", "no board found"),
        ("unable to open ftdi device: -4 (usb_open() failed)", "no permission"),
        ("error while loading shared libraries: libusb-1.0.so.0: cannot open", "libusb or libftdi"),
    ],
)
def test_a_failed_flash_says_why(output, message, tmp_path, monkeypatch):
    monkeypatch.setenv("OPENFPGALOADER", fake_loader(tmp_path, f"echo '{output}' >&2; exit 1"))
    with pytest.raises(InputError, match=message):
        flash(BOARDS["icebreaker"], tmp_path / "top.bin")


def test_the_real_loader_knows_our_boards():
    listing = subprocess.run([loader(), "--list-boards"], capture_output=True, text=True)
    if "shared libraries" in listing.stderr:
        pytest.skip("needs libusb and libftdi")
    assert {board.loader[1] for board in BOARDS.values()} <= set(listing.stdout.split())


@pytest.mark.long
def test_the_size_budgets(tmp_path):
    """The largest core, and the SMBus target. `make bench` gives the figures for all."""
    assert size.smbus_luts(tmp_path) <= 84
    (fit,) = size.fits(PARTS["max8759a"](), tmp_path, seeds=(1,))
    assert fit.cells <= 1000 and fit.max_hertz >= 36e6
