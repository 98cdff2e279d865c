"""`ccfl replay`. The real captures are from the sigrok-dumps collection, and are not bundled."""

import json
import re
import subprocess

import numpy as np
import pytest

from ccfl_sim.hosts.replay.formats import open_recording
from tests.support import CAPTURES, need, quick_for
from tests.support.cli import ccfl, command, refusal
from tests.support.recordings import i2c, write_sr
from tools.memory import peak_memory

DEVICES = {
    "bios_smbus": [0x50, 0x69],
    "monitor_edid": [0x50],
    "port_expander": [0x1A, 0x20, 0x21],
    "write_then_restart": [0x1A],
    "clock_stretching": [0x40],
    "starts_mid_transfer": [0x50],
    "no_sample_rate": [0x68],
}
ADDRESSED = [(name, address) for name, addresses in DEVICES.items() for address in addresses]
MANY_SAMPLES = ("bios_smbus", "port_expander")  # Hundreds of megabytes as a plain CSV file.
captures = pytest.mark.skipif(
    not CAPTURES.is_dir(), reason="the recordings of real buses are absent"
)


def replay(path, *options, part="max8759a"):
    rate = ["--sample-rate", "200kHz"] if "no_sample_rate" in str(path) else []
    return json.loads(ccfl("replay", path, "--part", part, "--json", *rate, *options).stdout)


def sigrok(*arguments):
    return subprocess.check_output([need("sigrok-cli"), *arguments])


def listed(results):
    return [(t["address"], t["read"], t["data"]) for t in results["transfers"]]


def sigroks_decode(name):
    transfers = []
    text = (CAPTURES / f"{name}.decoded.txt").read_text()
    for kind, direction, byte in re.findall(r"(Address|Data) (read|write): (\w\w)", text):
        if kind == "Address":
            transfers.append((int(byte, 16), direction == "read", []))
        else:
            transfers[-1][2].append(int(byte, 16))
    return transfers


@captures
@pytest.mark.parametrize("name", DEVICES)
def test_a_real_bus_decodes_as_sigrok_has_it(name):
    results = replay(CAPTURES / f"{name}.sr")
    assert listed(results) == sigroks_decode(name)
    assert not results["core_drove_sda"] and not results["different_bits"]


@captures
@pytest.mark.parametrize(("name", "address"), quick_for(ADDRESSED, ("monitor_edid", 0x50)))
def test_the_core_acknowledges_a_real_host(name, address):
    transfers = replay(CAPTURES / f"{name}.sr", "--set", f"address={address}")["transfers"]
    assert [t["core_acked"] for t in transfers] == [t["address"] == address for t in transfers]
    assert any(t["core_acked"] for t in transfers)


@captures
@pytest.mark.parametrize(
    ("name", "form"),
    [
        pytest.param(name, form, marks=[pytest.mark.long] * (name in MANY_SAMPLES))
        for name in DEVICES
        for form in ("vcd", "csv", "csv:time=true:label=channel:dedup=true")
    ],
)
def test_sigroks_conversions_give_the_same_transfers(name, form, tmp_path):
    if name == "no_sample_rate" and form != "csv":
        pytest.skip("without a sample rate sigrok cannot write times")
    converted = tmp_path / f"{name}.{form[:3]}"
    source = CAPTURES / f"{name}.sr"
    reading = ["-i", source]
    if (name, form) == ("clock_stretching", "vcd"):
        # libsigrok 0.5.2's VCD writer loses every edge if the first probes are off. Go by CSV.
        table = sigrok(*reading, "-O", "csv:header=false:label=channel").replace(b"META", b";")
        (tmp_path / "table.csv").write_bytes(table)
        reading = ["-I", "csv:samplerate=8000000:header=true", "-i", tmp_path / "table.csv"]
    sigrok(*reading, "-O", form, "-o", converted)
    assert listed(replay(converted)) == sigroks_decode(name)
    converted.unlink()


@captures
def test_real_timing_is_judged():
    assert "--sample-rate" in refusal(
        "replay", CAPTURES / "no_sample_rate.sr", "--part", "max8759a"
    )
    stretched = {
        v["name"]: v["measured"] for v in replay(CAPTURES / "clock_stretching.sr")["timing"]
    }
    assert stretched["SCL low period (the SMBus timeout)"] == pytest.approx(65e-3, rel=0.02)


def made(folder, *transfers, names=("SCL", "SDA"), rate="1 MHz"):
    return write_sr(folder / "made.sr", i2c(*transfers), names, rate)


@pytest.mark.parametrize(
    ("transfers", "finding"),
    [
        ([[0x58, 0x00, 0x80]], "LAMP_CTL is never set"),
        ([[~0xB0]], "The host uses 0x58, the 8-bit form of the address"),
        ([[0x58, 0x01, 0x01]], "scaled by PWMI, which was not recorded"),
        (
            [[0x58, 0x01, 0x07], [0x58, 0x00, 0x10]],
            "writes BRIGHTNESS in PWM mode, which ignores it",
        ),
        ([[0x58, 0x02, None, 0x59, ~0x05]], "latched fault: secondary overcurrent"),
    ],
)
def test_findings(transfers, finding, tmp_path):
    assert finding in " ".join(replay(made(tmp_path, *transfers))["findings"])


def test_a_bus_that_never_moves_is_the_finding(tmp_path):
    path = write_sr(tmp_path / "flat.sr", np.full(1000, 3), ["SCL", "SDA"])
    assert "No transfer was found" in replay(path)["findings"][0]


def test_a_mapped_pwmi_that_is_low_is_the_finding(tmp_path):
    path = made(tmp_path, [0x58, 0x01, 0x01], [0x58, 0x00, 0x80], names=("SCL", "SDA", "D2"))
    results = replay(path, "--pin", "PWMI=2")
    assert "brightness is scaled by PWMI, which is low" in results["findings"][0]
    assert results["transfers"][1]["meaning"] == (
        "write BRIGHTNESS = 0x80 → lamp on; SMBus mode with DPST; brightness 10.2 %"
    )


def test_the_core_is_compared_with_the_recording_and_not_mixed_in(tmp_path):
    """The recorded device gives revision 2, and later does not answer at all."""
    path = made(tmp_path, [0x58, 0x03, None, 0x59, ~0x02], [~0x58])
    _, reading, unanswered = replay(path)["transfers"]
    assert reading["data"] == [0x02]
    assert [tuple(d.values()) for d in reading["differences"]] == [(1, "1", 1, 0), (1, "0", 0, 1)]
    assert (unanswered["acked"], unanswered["core_acked"]) == (False, True)
    text = ccfl("replay", path, "--part", "max8759a").stdout
    assert "our core sends 0x01 for byte 1" in text and "only our core acknowledges" in text


def test_timing_allows_for_the_sample_rate(tmp_path):
    """SCL is low for five samples: 4 µs may be 4.8 µs, but 2.5 µs cannot be 4.7."""
    for rate, late in (("1.25 MHz", False), ("2 MHz", True)):
        timing = replay(made(tmp_path, [0x58, 0x00], rate=rate))["timing"]
        assert any(violation["name"] == "SCL low period" for violation in timing) == late


def test_channels_are_found_by_behaviour_or_asked_for(tmp_path):
    bus = i2c([0x58, 0x00, 0x80], [0x58, 0x01, 0x05])
    clock = np.arange(len(bus)) // 7 % 2
    path = write_sr(tmp_path / "one.sr", clock | bus >> 1 << 1 | (bus & 1) << 2, "abc")
    assert replay(path)["channels"] == {"scl": "c", "sda": "b"}

    path = write_sr(tmp_path / "two.sr", bus | bus << 2, "abcd")
    assert "--scl and --sda" in refusal("replay", path, "--part", "max8759a")
    assert len(replay(path, "--scl", "C", "--sda", "d")["transfers"]) == 2
    assert "no channel called 'z'" in refusal("replay", path, "--part", "max8759a", "--scl", "z")


def test_lsync_plays_into_a_part_without_a_bus(tmp_path):
    path = write_sr(tmp_path / "sync.sr", np.arange(5000) // 33 % 2, ["LSYNC"], "10 kHz")
    assert replay(path, part="max8785a")["measurement"]["dpwm_duty"] > 0.9
    assert "nothing to play" in refusal("replay", path, "--part", "max8722")


@pytest.mark.long
def test_a_hundred_million_samples_are_streamed(tmp_path):
    second = np.full(1_000_000, 3)
    bus = i2c([0xA0, 0x01, 0x02])
    second[: len(bus)] = bus
    path = write_sr(tmp_path / "long.sr", second, ["scl", "sda"], chunk=len(second), repeats=100)
    output, kibibytes = peak_memory(command("replay", path, "--part", "max8759a"))
    assert "Transfers: 100." in output
    assert kibibytes < 500 * 1024


FORMATS = CAPTURES / "formats"


@captures
def test_other_tools_files_of_one_bus_agree():
    session, table = (replay(FORMATS / name) for name in ("eeprom_12MHz.sr", "eeprom_dsview.csv"))
    assert listed(table) == listed(session) and [t[0] for t in listed(table)] == [0x50] * 3
    times = [[t["time"] for t in results["transfers"]] for results in (session, table)]
    assert times[1] == pytest.approx(times[0], abs=1e-9)
    assert [v["name"] for v in table["timing"]] == [v["name"] for v in session["timing"]]

    legal, vhdl = (replay(FORMATS / name) for name in ("legal_host_24MHz.csv", "vhdl_pullup_H.vcd"))
    assert listed(legal) == listed(vhdl) != [] == legal["timing"]
    assert replay(FORMATS / "icarus_alias.vcd")["channels"] == {"scl": "scl", "sda": "sda"}


@captures
def test_the_other_formats():
    assert {t[0] for t in listed(replay(FORMATS / "tek_i2c_analog.sr"))} == {0x68}
    assert listed(replay(FORMATS / "dsview_protocol.dsl"))
    for name in (
        "lower_case_rate.sr",
        "tek_i2c_head.csv",
        "saleae_iso.csv",
        "saleae_digital_0.bin",
    ):
        recording = open_recording(FORMATS / name)
        times = [time for time, _ in recording.changes([0])]
        assert 0 < times[-1] - times[0] < 1 and not recording.notes
    decoded = FORMATS / "saleae_decoded_i2c.csv"
    assert "export the raw data" in refusal("replay", decoded, "--part", "max8759a")


@pytest.mark.parametrize(
    ("part", "write", "effect"),
    [
        ("max1895", [0x5A, 0x01, 0x15, 0xDD], "stores that byte as the data"),
        ("max8759a", [0x58, 0x01, 0x05, 0x7B], "drops the write"),
    ],
)
def test_a_host_that_sends_pec_is_pointed_out(part, write, effect, tmp_path):
    results = replay(made(tmp_path, write), part=part)
    assert results["transfers"][0]["meaning"].endswith("the last byte is a PEC")
    assert effect in " ".join(results["findings"])
    ramp = ([*write[:2], value] for value in range(256))  # One of these fits by chance.
    assert "PEC" not in " ".join(replay(made(tmp_path, *ramp), part=part)["findings"])


def test_a_write_is_dropped_only_where_the_core_drops_it(tmp_path):
    for part, address, dropped in (("max8759a", 0x58, False), ("max1895", 0x5A, True)):
        samples = i2c([address, 0x01, 0x05, 0x00])
        stray = write_sr(tmp_path / "a.sr", np.delete(samples, slice(290, 370)), ["scl", "sda"])
        assert ("dropped" in replay(stray, part=part)["transfers"][0]["meaning"]) == dropped
    unseen = replay(write_sr(tmp_path / "b.sr", i2c([0x58, 1, 5])[:270], ["scl", "sda"]))
    assert "ends before its STOP" in unseen["transfers"][0]["meaning"]
    cut = replay(write_sr(tmp_path / "c.sr", i2c([0x58, 1, 5])[:230], ["scl", "sda"]))
    assert cut["transfers"][0]["meaning"] == "select CONTROL, and then the recording ends"
    early = replay(write_sr(tmp_path / "d.sr", i2c([0x58, 1, 5])[:70], ["scl", "sda"]))
    assert "ends inside an address" in " ".join(early["findings"])
    assert "inside an address" not in " ".join(cut["findings"])
    assert not unseen["different_bits"] and "drops" not in " ".join(unseen["findings"])


def test_times_too_coarse_to_show_a_bus_are_named(tmp_path):
    rows = "".join(f"{n / 1e5:.5f},{n // 9 % 2},1\n" for n in range(99))
    for heading in ("SCL,SDA", "a,b"):
        (tmp_path / "t.csv").write_text(f"Time [s],{heading}\n{rows}")
        done = ccfl("replay", tmp_path / "t.csv", "--part", "max8759a", status=2 * ("a" in heading))
        assert "too coarse for SMBus" in " ".join((done.stdout + done.stderr).split())


def test_a_listing_that_may_be_wrong_says_so(tmp_path):
    samples = i2c([0x58, 0x01, 0x05])
    for spoilt, words in (
        (samples[::3], "Sample faster"),
        (np.delete(samples, range(50, 80)), "inside a byte"),
    ):
        findings = replay(write_sr(tmp_path / "a.sr", spoilt, ["scl", "sda"]))["findings"]
        assert words in " ".join(findings)
