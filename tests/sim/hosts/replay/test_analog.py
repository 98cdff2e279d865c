"""An oscilloscope's volts, through `ccfl replay`."""

import zipfile

import numpy as np
import pytest

from ccfl_sim.hosts.replay import formats, sessions
from ccfl_sim.hosts.replay.decoder import Decoder
from tests.support.cli import ccfl, refusal
from tests.support.recordings import i2c, write_sr

from .test_replay import listed, replay

INTERVAL = 50e-9
BUS = i2c([0x58, 0x01, 0x05], [0x58, 0x00, 0x80], idle=20)
SENT = [(0x2C, False, [0x01, 0x05]), (0x2C, False, [0x00, 0x80])]
HEADS = {
    "tektronix": "Model,MDO\nHorizontal Units,s,\nProbe Attenuation,10,10\n,,\nTIME,CH1,CH2\n",
    "keysight": "x-axis,1,2\nsecond,Volt,Volt\n-1.0E-03,,\n",
    "siglent": "Source,CH1,CH2\nVertical Scale,2,2\nSecond,Volt,Volt\n",
    "picoscope": "Time,Channel A,Channel B\n(us),(V),(mV)\n\n",
    "rigol": "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1e-4,5.0e-08\n",
    "rigol_5000": "CH1V,CH2V,t0 = -1e-4s, tInc = 5e-08s\n",
    "saleae": "Time [s],Channel 0,Channel 1\n",
}


def volts(low=0.1, high=3.3, tau=200e-9, noise=0.05):
    """SCL and SDA: each is pulled down hard, and up through a resistor."""
    lines = []
    for bit in (0, 1):
        now, line = high, []
        for level in np.repeat(BUS >> bit & 1, round(1e-6 / INTERVAL)):
            now += (high - now) * -np.expm1(-INTERVAL / tau) if level else (low - now) * 0.8
            line.append(now)
        lines.append(line + np.random.default_rng(bit).normal(0, noise, len(line)))
    return lines


def session(path, lines, logic=None):
    with zipfile.ZipFile(path, "w") as archive:
        probes = "capturefile=logic-1\nunitsize=1\nprobe1=SCL\nprobe2=SDA\n" * (logic is not None)
        about = f"[device 1]\nsamplerate=20 MHz\n{probes}analog3=SCL\nanalog4=SDA\n"
        archive.writestr("metadata", about)
        for number, line in enumerate(lines, 3):
            for chunk, piece in enumerate(np.array_split(line, 3), 1):
                archive.writestr(f"analog-1-{number}-{chunk}", piece.astype("<f4").tobytes())
        if logic is not None:
            archive.writestr("logic-1-1", logic.astype("u1").tobytes())
    return path


def decoded(path):
    recording = formats.open_recording(path)
    phases = list(Decoder().phases(recording.changes([0, 1])))
    assert not recording.notes
    return [(p.address, p.read, p.data) for p in phases], phases[1].time - phases[0].time


@pytest.mark.parametrize("scope", HEADS)
def test_each_makers_csv(scope, tmp_path):
    scl, sda = volts()
    count = np.arange(len(scl))
    times = count * INTERVAL - 1e-4
    columns = {
        "picoscope": [times * 1e6, scl, sda * 1e3],
        "rigol": [count, scl, sda],
        "rigol_5000": [scl, sda],
    }.get(scope, [times, scl, sda])
    path = tmp_path / "scope.csv"
    np.savetxt(path, np.transpose(columns), "%.7g", ",", header=HEADS[scope][:-1], comments="")
    assert decoded(path) == (SENT, pytest.approx(305e-6, abs=0.2e-6))
    recording = formats.open_recording(path)
    list(recording.changes([1]))
    assert recording.channels[1][-1] in "12BV"
    assert recording.slicers[1].signal().high == pytest.approx(3.3, abs=0.1)


def test_levels_are_found_through_noise_spikes_idleness_and_the_ends_of_blocks(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(sessions, "BLOCK", 1000)
    idle = np.random.default_rng(3).normal(5, 0.2, 500_000)
    idle[::100_000] = 14
    lines = [np.concatenate([idle, line]) for line in volts(high=5, tau=1e-6, noise=0.2)]
    assert decoded(session(tmp_path / "a.sr", lines))[0] == SENT


def test_a_good_bus_is_measured_and_passes(tmp_path):
    results = replay(session(tmp_path / "a.sr", volts()))
    assert listed(results) == SENT and not results["findings"]
    assert not [v for v in results["timing"] if "rise" in v["name"] or "fall" in v["name"]]
    scl = results["analog"]["scl"]
    assert (scl["low"], scl["high"]) == pytest.approx((0.1, 3.3), abs=0.06)
    assert scl["rise"] == pytest.approx(200e-9 * np.log(2.65 / 1.05), abs=INTERVAL)


def test_a_legal_rise_is_not_taken_from_the_hosts_times(tmp_path):
    """At 5 V, SCL is past the part's threshold well before it is past ours."""
    timing = replay(session(tmp_path / "a.sr", volts(high=5, tau=1.4e-6)))["timing"]
    assert "SCL high period" not in [violation["name"] for violation in timing]


def test_slow_edges_and_poor_levels_are_judged(tmp_path):
    slow = replay(session(tmp_path / "a.sr", volts(tau=1.5e-6, noise=0.01)))["timing"]
    rise = {violation["name"]: violation["measured"] for violation in slow}["SCL rise time"]
    assert rise == pytest.approx(1.5e-6 * np.log(2.65 / 1.05), abs=2 * INTERVAL)

    path = session(tmp_path / "b.sr", volts(low=0.76, high=1.8, noise=0))
    text = ccfl("replay", path, "--part", "max8759a").stdout
    assert "SDA falls only to 760 mV" in text and "SCL rises only to 1.8 V" in text
    assert "falls only" not in " ".join(replay(path, part="max1895")["findings"])


def test_the_user_may_give_the_thresholds(tmp_path):
    path = session(tmp_path / "a.sr", volts())
    results = replay(path, "--thresholds", "800mV,2.1")
    assert listed(results) == SENT and results["analog"]["sda"]["thresholds"] == [0.8, 2.1]
    missed = replay(path, "--thresholds", "4,5")
    assert not missed["transfers"] and "does not span --thresholds" in missed["findings"][1]
    options = ["--part", "max8759a", "--thresholds"]
    assert "a lower and a higher" in refusal("replay", path, *options, "2,1")
    logic = write_sr(tmp_path / "logic.sr", BUS, ["scl", "sda"])
    assert "no analog channel" in refusal("replay", logic, *options, "1,2")


def test_a_logic_channel_goes_before_its_analog_namesake(tmp_path):
    path = session(tmp_path / "a.sr", volts(), logic=np.repeat(i2c([0x58, 0x03]), 20))
    assert listed(replay(path)) == [(0x2C, False, [0x03])]


@pytest.mark.parametrize(("level", "words"), [(1.2, "SDA falls only to 1.2 V"), (2, "too weakly")])
def test_one_weak_acknowledge_among_low_bits_is_seen(level, words, tmp_path):
    scl, sda = volts(noise=0)
    acknowledge = 20 * (25 + 8 * 10) + np.arange(20, 220)
    sda[acknowledge] = level
    if level > 1.5:
        sda[acknowledge[:10]] = 3.3
    assert words in " ".join(replay(session(tmp_path / "a.sr", [scl, sda]))["findings"])


@pytest.mark.parametrize(("low", "high"), [(0.64, 3.3), (0.7, 3.3), (0.1, 2.26), (0.1, 2.2)])
@pytest.mark.parametrize(("tau", "slow"), [(200e-9, False), (1.5e-6, True)])
def test_edges_are_timed_when_a_level_is_near_where_they_end(low, high, tau, slow, tmp_path):
    recording = formats.open_recording(session(tmp_path / "a.sr", volts(low, high, tau, 0.01)))
    list(recording.changes([0]))
    signal = recording.slicers[0].signal()
    assert (signal.rise > 1e-6, signal.fall > 300e-9) == (slow, False)


@pytest.mark.parametrize(
    ("heading", "spoil"),
    [
        ("scl_mV,sda_mV", lambda cells: [f"{float(cell) * 1e3:.0f}" for cell in cells]),
        ("scl,sda", lambda cells: ["∞" if float(cell) > 3.42 else cell for cell in cells]),
        ("scl,sda", lambda cells: ["inf", "-Inf", *cells[2:]]),
        ("scl,sda", lambda cells: [*cells[:500], "9.9E+37", *cells[501:]]),
        ("scl,sda", lambda cells: ["0.000"] * 300 + cells[300:]),
    ],
    ids=["millivolts", "over range", "inf", "SCPI", "late"],
)
def test_volts_as_they_are_written(heading, spoil, tmp_path):
    columns = (spoil([f"{sample:.3f}" for sample in line]) for line in volts())
    rows = (f"{n * INTERVAL:.9f},{a},{b}\n" for n, (a, b) in enumerate(zip(*columns, strict=True)))
    (tmp_path / "t.csv").write_text(f"time_s,{heading}\n{''.join(rows)}", encoding="utf-8")
    results = replay(tmp_path / "t.csv")
    assert listed(results) == SENT
    assert results["analog"]["sda"]["high"] == pytest.approx(3.3, abs=0.1)
