"""Bitstreams and flashing. `make bitstreams` builds every combination."""

import json
import re
import subprocess

import numpy as np
import pytest
from amaranth import ClockDomain, Module

from ccfl import MAX1739, PARTS, InputError
from ccfl_fpga import clocks, tools
from ccfl_fpga.boards import BOARDS, find_board
from ccfl_fpga.build import FORMS, build, design
from ccfl_fpga.flash import flash, loader
from ccfl_fpga.inverter import Inverter
from tests.released import lost_keys
from tests.support import quick_for, respond, sample_of, simulate
from tests.support.cli import ccfl, refusal
from tools import size

# With test_desk.py's MAX8759A on the iCEstick, this is each part and each board.
BUILDS = [
    ("max8722", "ulx3s", "inverter"),
    ("max1895", "icebreaker", "inverter"),
    ("max1995", "icestick", "inverter"),
    ("max1739", "icebreaker", "desk"),
    ("max1839", "icestick", "desk"),
    ("max8785a", "icebreaker", "inverter"),
]

# Pairs 11 to 17 of a ULX3S, from its maker's constraint files.
ESP32_AND_ADC = "F4 E3 G3 F3 H4 G5 U18 U17 N17 P16 N16 M17 L16 L17"

# What openFPGALoader prints, from its source. It exits with 0 after each.
WRITTEN = "echo 'Writing: [====] 100.00%'; echo Done; echo 'Verifying write (May take time)'"
VERIFIED = f"{WRITTEN}; echo 'Reading: [====] 100.00%'; echo Done"
STARTED = "echo 'Wait for CDONE DONE'"
QUIET_FAILURES = {
    "failed at 256": f"{WRITTEN}; echo 'Fail\nVerification failed at 256' >&2; {STARTED}",
    "block protection is set": f"echo 'Error: block protection is set' >&2; {STARTED}",
    "FAIL": f"{VERIFIED}; printf 'Wait for CDONE '; echo FAIL >&2",
    "Fail": f"printf 'Erasing: '; printf '\\033[31m\\nFail\\033[0m\\n' >&2; {STARTED}",
    "write en: Error": f"echo 'write en: Error'; {STARTED}",
    "flash overflow": f"echo 'flash overflow' >&2; {STARTED}",
}


def fake_loader(folder, script):
    path = folder / "loader"
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return str(path)


@pytest.mark.parametrize(
    ("part", "board", "form"), quick_for(BUILDS, ("max1839", "icestick", "desk"))
)
def test_builds_meets_timing_and_flashes(part, board, form, tmp_path):
    stand_in = fake_loader(tmp_path, f'echo "$@" > "{tmp_path}/arguments"; {VERIFIED}')
    options = ["--board", board, "--form", form, "--json", "--flash"]
    done = ccfl("build", part, *options, cwd=tmp_path, OPENFPGALOADER=stand_in)
    built = json.loads(done.stdout)
    assert done.stderr == "Flashed.\n" and built["flashed"]
    assert not lost_keys("build", built)
    bitstream = (tmp_path / built["bitstream"]).resolve()
    assert bitstream.stat().st_size > 30_000
    assert built["max_hz"] >= max(built["clock_hz"], 36e6)
    assert 300 < built["cells"] <= built["cells_available"]
    assert any(re.fullmatch("g[hl].|d[hl].?", pin) for pin in built["pins"]) == (form == "inverter")
    documented = "-b ulx3s -f" if board == "ulx3s" else "-b ice40_generic"
    assert (tmp_path / "arguments").read_text() == f"{documented} --verify {bitstream}\n"
    if board == "ulx3s":
        top = json.loads(bitstream.with_name("top.json").read_text())["modules"]["top"]
        pad = top["ports"]["wifi_gpio0_0__io"]["bits"]
        (driver,) = (
            c["connections"] for c in top["cells"].values() if pad in c["connections"].values()
        )
        assert (driver["I"], driver.get("T", ["0"])) == (["1"], ["0"])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("board", "gpio0", "shared"),
    [
        ("ulx3s-45f-v1.7", "L2", f"A2 B1 C4 B4 {ESP32_AND_ADC}"),
        ("ulx3s", "L2", ESP32_AND_ADC),
        ("ulx3s-85f-v3.1.6", "F1", ESP32_AND_ADC),
    ],
)
def test_a_ulx3s_holds_gpio0_high_and_leaves_shared_pins_alone(board, gpio0, shared, form):
    top = design("max1895", board, form, {})  # It has the most pins.
    files = top.platform.prepare(top, "top", debug_verilog=False).files
    sites = dict(re.findall(r'LOCATE COMP "(\w+)" SITE "(\w+)"', files["top.lpf"]))
    assert sites["wifi_gpio0_0__io"] == gpio0
    assert len(sites) > 8 and not set(sites.values()) & set(shared.split())


def test_a_desk_build_drives_no_pin_on_which_a_front_end_has_a_gate():
    for part in PARTS:
        inverter, desk = (design(part, "icestick", form, {}).assignments for form in FORMS[::-1])
        gates = {pin for wire, pin in inverter if re.fullmatch("g[hl].|d[hl].?", wire.name)}
        assert len(gates) >= 3 and not gates & {pin for wire, pin in desk if wire.direction == "o"}


@pytest.mark.parametrize("board", [name for name in BOARDS if not re.search(r"-\d\df", name)])
def test_every_part_has_pins_enough_in_both_forms(board):
    for part in PARTS:
        for form in FORMS:
            pins = [pin for _, pin in design(part, board, form, {}).assignments]
            assert len(set(pins)) == len(pins)


@pytest.mark.long
def test_a_build_that_misses_timing_fails_and_leaves_no_bitstream(tmp_path):
    options = ["--board", "icebreaker", "--set", "clock=96MHz", "--out", tmp_path]
    assert "misses timing" in ccfl("build", "max8722", *options, status=1).stderr
    assert not (tmp_path / "top.bin").exists() and not (tmp_path / "top.asc").exists()


@pytest.mark.long
@pytest.mark.parametrize("megahertz", sample_of([24, 36, 48], 36))
def test_the_fullest_desk_fits_an_icestick_at_other_values_too(megahertz, tmp_path):
    options = f"--board icestick --json --set clock={megahertz}M --set self_check=1".split()
    done = ccfl("build", "max8759a", *options, cwd=tmp_path)
    built = json.loads(done.stdout)
    assert built["cells"] <= built["cells_available"]
    assert not built["self_check"] and "a desk build has no self-check" in done.stderr


@pytest.mark.long
@pytest.mark.parametrize("megahertz", sample_of([24, 48], 24))
def test_an_inverter_that_fitted_with_no_self_check_still_builds(megahertz, tmp_path):
    has_room = megahertz == 24
    options = f"max8759a --board icestick --form inverter --json --set clock={megahertz}M".split()
    done = ccfl("build", *options, cwd=tmp_path)
    assert json.loads(done.stdout)["self_check"] == has_room
    assert all((words in done.stderr) != has_room for words in ("no self-check", "does not fit"))
    assert not [*tmp_path.rglob("failure.log")], "of an attempt that was given up"
    if not has_room:
        refused = ccfl("build", *options, "--set", "SELF_CHECK=1", cwd=tmp_path, status=1)
        assert "does not fit" in refused.stderr and "since you set `self_check`" in refused.stderr
        assert not [*tmp_path.rglob("top.bin"), *tmp_path.rglob("top.asc")]


@pytest.mark.long
@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("part", "board", "form", "megahertz"),
    [
        ("max8722", "icestick", "inverter", 96),
        ("max1895", "icestick", "inverter", 96),
        ("max1739", "icestick", "inverter", 96),
        ("max1895", "icestick", "desk", 96),
        ("max8785a", "icestick", "desk", 96),
        ("max1895", "icebreaker", "inverter", 42),
    ],
)
def test_a_fast_clock_that_a_release_met_is_still_met(part, board, form, megahertz, tmp_path):
    options = f"--board {board} --form {form} --json --set clock={megahertz}M".split()
    built = json.loads(ccfl("build", part, *options, cwd=tmp_path).stdout)
    assert built["max_hz"] >= megahertz * 1e6
    assert built["self_check"] == (form == "inverter")


def test_a_large_board_never_gives_up_the_self_check(tmp_path, monkeypatch):
    tried = []

    def overfull(top, *_):
        tried.append(top.design.part.has_self_check)
        raise tools.DoesNotFit("the design does not fit")

    monkeypatch.setattr("ccfl_fpga.build._make", overfull)
    with pytest.raises(tools.DoesNotFit):
        build("max8722", "icebreaker", "inverter", {}, tmp_path)
    assert tried == [True]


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


@pytest.mark.parametrize("clock", [26e6, 36e6, 100e6])
def test_the_heartbeat_is_square_and_from_half_a_megahertz_to_one(clock):
    beats = respond(Inverter(MAX1739(clock=clock), {}), "heartbeat", uvlo=[1] * 300)
    first, second, third = np.flatnonzero(np.diff(beats))[:3]
    assert second - first == third - second and 0.5e6 < clock / (third - first) <= 1e6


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
    with pytest.raises(InputError, match=message) as refused:
        flash(BOARDS["icebreaker"], tmp_path / "top.bin")
    assert output in str(refused.value)


@pytest.mark.parametrize("words", QUIET_FAILURES)
def test_a_flash_that_fails_with_status_0_is_a_failure(words, tmp_path, monkeypatch):
    monkeypatch.setenv("OPENFPGALOADER", fake_loader(tmp_path, QUIET_FAILURES[words]))
    with pytest.raises(tools.BuildFailed, match=words):
        flash(BOARDS["icestick"], tmp_path / "top.bin")


@pytest.mark.parametrize(
    ("script", "verified"), [(f'echo "$@"; {VERIFIED}', True), (WRITTEN, False), (STARTED, False)]
)
def test_only_a_write_that_was_read_back_counts(script, verified, tmp_path, monkeypatch):
    monkeypatch.setenv("OPENFPGALOADER", fake_loader(tmp_path, script))
    warnings = []
    (tmp_path / "error").mkdir()
    assert flash(BOARDS["icestick"], tmp_path / "error" / "fail.bin", warnings.append) is verified
    assert len(warnings) == (not verified)
    for warning in warnings:
        assert (tmp_path / "error/flash.log").read_text().split()[-1] in warning


def test_an_unknown_revision_is_given_no_other_revisions_name():
    with pytest.raises(InputError, match="docs/fpga.md") as refused:
        find_board("ulx3s-85f-v3.1.8")
    assert "did you mean" not in str(refused.value)


def test_the_real_loader_knows_our_boards():
    listing = subprocess.run([loader(), "--list-boards"], capture_output=True, text=True)
    if "shared libraries" in listing.stderr:
        pytest.skip("needs libusb and libftdi")
    assert {board.loader[1] for board in BOARDS.values()} <= set(listing.stdout.split())
    assert "--verify" in subprocess.check_output([loader(), "--help"], text=True)


@pytest.mark.long
def test_the_size_budgets(tmp_path):
    """The largest core, its self-check, and the SMBus target. `make bench` has all figures."""
    assert size.smbus_luts(tmp_path) <= 88
    (bare,) = size.fits(PARTS["max8759a"](self_check=0), tmp_path, seeds=(1,))
    assert bare.cells <= 1180
    for fit in size.fits(PARTS["max8759a"](), tmp_path):
        assert fit.cells <= bare.cells + 100 and fit.max_hertz >= 36e6
