"""The readers of recordings."""

import contextlib
import zipfile
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccfl import InputError
from ccfl.units import parse
from ccfl_sim.hosts.explain import Ending
from ccfl_sim.hosts.replay import formats, sessions
from ccfl_sim.hosts.replay.decoder import Decoder
from ccfl_sim.hosts.replay.grid import Grid
from ccfl_sim.hosts.replay.recording import find_channel
from tests.support.recordings import (
    changes,
    dated_text,
    dsview_text,
    i2c,
    pulseview_text,
    saleae_text,
    sigrok_text,
    time_last_text,
    vcd_text,
    write_dsl,
    write_saleae,
    write_sr,
)

NAMES = [f"Channel {n}" for n in range(10)]
TABLES = {
    "saleae": saleae_text,
    "pulseview": pulseview_text,
    "dsview": dsview_text,
    "dated": dated_text,
    "time_last": time_last_text,
}
TEXTS = TABLES | {
    "vcd": vcd_text,
    "vhdl": lambda *args: vcd_text(*args, high="H", low="L"),
    "sigrok_old": lambda *args: sigrok_text(*args, exact=False),
    "sigrok_new": lambda *args: sigrok_text(*args, exact=True),
}
KINDS = ["sr", "dsl", "bin0", "bin1", *TEXTS]
SAMPLES = st.lists(st.tuples(st.integers(0, 1023), st.integers(1, 9)), min_size=1, max_size=30).map(
    lambda runs: np.repeat(*zip(*runs, strict=True))
)
BUS = i2c([0x58, 0x01, 0x05])


def write(folder, kind, samples, names=NAMES):
    path = folder / "recording"
    if kind == "sr":
        return write_sr(path, samples, names, chunk=7)
    if kind == "dsl":
        return write_dsl(path, samples, names)
    if kind.startswith("bin"):
        return write_saleae(folder, samples, names, version=int(kind[-1]))
    path.write_text(TEXTS[kind](samples, names))
    return path


def read(path, channels=(0, 1), rate=None):
    """Changes in microseconds, without the closing sample."""
    recording = formats.open_recording(path, rate)
    found = list(recording.changes(channels))
    found = [(round((time - found[0][0]) * 1e6), levels) for time, levels in found]
    return recording.channels, [c for n, c in enumerate(found) if not n or c[1] != found[n - 1][1]]


@pytest.mark.parametrize("kind", KINDS)
@given(samples=SAMPLES, channels=st.lists(st.integers(0, 9), min_size=1, max_size=4, unique=True))
def test_what_was_written_is_read(kind, samples, channels, tmp_path):
    picked = sum((samples >> channel & 1) << n for n, channel in enumerate(channels))
    assert read(write(tmp_path, kind, samples), channels) == (NAMES, changes(picked))


@pytest.mark.parametrize("kind", KINDS)
@given(cut=st.floats(0, 1), junk=st.binary(max_size=6), truncate=st.booleans())
def test_a_damaged_file_is_read_or_refused(kind, cut, junk, truncate, tmp_path):
    path = write(tmp_path, kind, BUS[:40], ["scl", "sda"])
    data = path.read_bytes()
    at = int(cut * len(data))
    path.write_bytes(data[:at] + junk + (b"" if truncate else data[at + len(junk) :]))
    with contextlib.suppress(InputError):
        recording = formats.open_recording(path)
        times = [time for time, _ in recording.changes([0])]
        assert times == sorted(times)


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace(",1\n", ",1.00E+00\n").encode(),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace(",", "\t").encode(),
        lambda text: text.replace(",", ", ").encode(),
        lambda text: text.replace(",", ";").replace("0.0", "0,0").encode(),
        lambda text: ("Backlight, März\n\n" + text + ",,\n\n").encode("cp1252"),
        lambda text: "".join(
            '"' + '","'.join(row.split(",")) + '"\n' if row[0] != ";" else row + "\n"
            for row in text.splitlines()
        ).encode(),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(kind, save, tmp_path):
    (tmp_path / "saved.csv").write_bytes(save(TEXTS[kind](BUS, ["SCL", "SDA"])))
    assert read(tmp_path / "saved.csv") == (["SCL", "SDA"], changes(BUS))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "is not a session file, a VCD file"),
        (b"PK\x03\x04 and no more", "truncated or damaged"),
        (b"$timescale 1 us $end\n$var wire 1 ! scl $end\n", "header does not end"),
        (b"$timescale 1 us $end $var wire 1 ! a $end $enddefinitions $end #9 1! #2", "backward"),
        (b"scl,sda\n1,1\n1,0\n", "--sample-rate"),
        (b"Time [s],scl,sda\n0,1,1\n0.1,1", "line 3 has 2 values, not 3"),
        (b"Time [s],scl,sda\n0,1,1\n0.1,2,1\n", "line 3: '2' is not 0 or 1"),
        (b"Time [s],scl,sda\n0,NaN,1\n0.1,0,1\n", "line 2: 'NaN' is not 0 or 1"),
        (b"Time [s],scl,sda\n0,1,1\nsoon,0,1\n", "line 3: 'soon' is not a time"),
        (b"Time [s],scl,sda\n#DIV/0!,1,1\n0.1,1,0\n", "line 2: '#DIV/0!' is not a time"),
        (b"Time [s],scl,sda\nNaN,1,1\n0.1,1,0\n", "line 2: 'NaN' is not a time"),
        (b"Time [s],scl,sda\n0,1,1\n#N/A,0,1\n1,1,1\n", "line 3: '#N/A' is not a time"),
        (b"Time [s],scl,sda\n0,1,\n0.1,0,\n", "3 headings, but rows of 2 values"),
        (b"Time [s],Packet ID,Address,Data\n0.1,0,0x2C,0x20\n", "list of decoded bytes"),
        (b'name,type,start_time,duration\n"I2C","start",0.1,2e-8\n', "list of decoded bytes"),
        (b"Time [s],scl\n2022-13-01T00:00:00Z,1\n", "line 2: '2022-13-01T00:00:00Z' is not a time"),
        (b"Time [s],CH1\n0,3.3\n1,OVER\n", "line 3: 'OVER' is not a voltage"),
        (b"CH1,CH2\n3.3,3.3\n0.1,3.3\n", "--sample-rate"),
        (b"<SALEAE>" + bytes(20), "truncated or damaged Saleae"),
        (b"<SALEAE>" + bytes(4) + b"\1" + bytes(40), "export volts as CSV"),
        (b"t,scl,sda\n5,1,1\n9,0,1\n", "unit of its first column"),
        pytest.param(b"x" * 100_000, "far too long", id="one-line"),
    ],
)
def test_a_foreign_or_broken_file_gets_a_message(content, message, tmp_path):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "file", [0])


def test_a_session_with_a_chunk_missing_is_refused(tmp_path):
    with zipfile.ZipFile(write(tmp_path, "sr", BUS, ["a", "b"])) as whole:
        with zipfile.ZipFile(tmp_path / "gap.sr", "w") as holed:
            for name in set(whole.namelist()) - {"logic-1-2"}:
                holed.writestr(name, whole.read(name))
    with pytest.raises(InputError, match="samples are missing"):
        read(tmp_path / "gap.sr")


@pytest.mark.parametrize(("module", "limit"), [(formats, "FILE_LIMIT"), (sessions, "SAMPLE_LIMIT")])
def test_a_file_past_a_limit_is_refused_on_opening(module, limit, tmp_path, monkeypatch):
    monkeypatch.setattr(module, limit, 100)
    with pytest.raises(InputError, match="the limit"):
        formats.open_recording(write(tmp_path, "sr", BUS, ["a", "b"]))


@given(
    st.lists(st.lists(st.integers(0, 255), min_size=1, max_size=4), min_size=1, max_size=3),
    st.data(),
)
def test_the_decoder_ignores_spikes(transfers, data):
    samples = i2c(*transfers)
    events = [(time * 1e-6, levels) for time, levels in changes(samples)]
    for at in data.draw(st.sets(st.integers(1, len(samples) - 1), max_size=20)):
        spike = samples[at] ^ data.draw(st.sampled_from([1, 2, 3]))
        events += [
            ((at + 0.4) * 1e-6, spike),
            ((at + 0.4 + data.draw(st.floats(0.01, 0.1))) * 1e-6, samples[at]),
        ]
    phases = Decoder().phases(sorted(events))
    assert [[p.address << 1 | p.read, *p.data] for p in phases] == transfers


def test_the_decoder_ignores_chatter_and_counts_it():
    events = [(time * 1e-6, levels) for time, levels in changes(BUS)]
    rises = [(t, now) for (_, before), (t, now) in pairwise(events) if now & 1 > before & 1]
    events += [e for t, now in rises for e in ((t + 150e-9, now & 2), (t + 400e-9, now))]
    decoder = Decoder()
    assert [phase.data for phase in decoder.phases(sorted(events))] == [[0x01, 0x05]]
    assert decoder.chatters == len(rises) == 28


@pytest.mark.parametrize(("bits", "data"), [(25, [1]), (26, [1, 5]), (27, [1, 5])])
def test_a_last_byte_counts_once_its_eight_bits_are_there(bits, data):
    events = [(time * 1e-6, levels) for time, levels in changes(BUS[: 10 + 10 * bits])]
    (phase,) = Decoder().phases(events)
    assert phase.data == data
    assert phase.ending is (Ending.BEFORE_ACKNOWLEDGE if bits == 26 else Ending.UNSEEN)


@pytest.mark.parametrize("rate", [3e6, 6e6, 7e6, 12e6, 16e6, 24e6, 33.333e6, 48e6, 100e6])
def test_the_sample_rate_shows_through_times_rounded_to_a_nanosecond(rate):
    grid = Grid()
    for sample in np.cumsum(np.random.default_rng(1).integers(20, 300, 100)):
        grid.add(round(12.3 + sample / rate, 9))
    assert 1 / rate - 1e-12 <= grid.spacing() < 1 / rate + 1.1e-9


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("rate", ["600 kHz", "24 MHz"])
def test_sigroks_times_are_right_before_and_after_it_mended_them(exact, rate, tmp_path):
    hertz = parse(rate, "Hz")
    (tmp_path / "t.csv").write_text(sigrok_text(BUS, ["a", "b"], exact, rate, hertz))
    times = [time for time, _ in formats.open_recording(tmp_path / "t.csv").changes([0, 1])]
    assert (times[-1] - times[0]) * hertz == pytest.approx(len(BUS) - 1, abs=0.7)


def test_a_time_base_that_is_assumed_is_told(tmp_path):
    lost = sigrok_text(np.array([levels for _, levels in changes(BUS)]), ["a", "b"], exact=True)
    for text, note in (("Time,a,b\n0,1,1\n0.5,0,1\n", "taken for seconds"), (lost, "lose the")):
        (tmp_path / "t.csv").write_text(text)
        assert note in formats.open_recording(tmp_path / "t.csv").notes[0]


def test_a_rate_is_read_as_sigrok_reads_it(tmp_path):
    for rate in ("2 mHz", "2MHZ", "2000 khz", "2000000"):
        path = write_sr(tmp_path / "rate.sr", BUS, ["a", "b"], rate)
        assert formats.open_recording(path).resolution == 0.5e-6


def test_every_name_of_a_wire_finds_it(tmp_path):
    inner = "$scope module u $end $var wire 1 # scl $end $upscope $end\n$upscope"
    text = vcd_text(BUS, ["w0", "w1"]).replace("$upscope", inner).replace("\n1$", "\nU$", 1)
    (tmp_path / "t.vcd").write_text(text)
    recording = formats.open_recording(tmp_path / "t.vcd")
    for name in ("scl", "top.u.scl", "U.SCL", "top.w0", "w0"):
        assert read(tmp_path / "t.vcd", [find_channel(recording, name), 1])[1] == changes(BUS)


def resolved(path, text, rate=None):
    """After two passes, as when the bus is found by how it behaves."""
    path.write_bytes(text.encode("cp1252"))
    recording = formats.open_recording(path, rate)
    for _ in range(2):
        times = [time for time, _ in recording.changes([0, 1])]
    return recording, times[-1] - times[0]


def edges_text(heading, time_of, last=False):
    """BUS at 24 MHz, with each edge a few samples out."""
    rows = [(heading, "a,b")]
    rows += [(time_of(24 * n + n % 7), f"{w & 1},{w >> 1}") for n, w in changes(BUS)]
    return "".join(",".join(row[::-1] if last else row) + "\n" for row in rows)


SPAN = (24 * changes(BUS)[-1][0] + changes(BUS)[-1][0] % 7) / 24e6


@pytest.mark.parametrize("last", [False, True])
@pytest.mark.parametrize(
    ("heading", "time_of", "rate"),
    [
        ("Time [s]", lambda n: f"{n / 24e6:.9f}", None),
        ("t", lambda n: f"{n / 24e6:.9f}", 24e6),
        ("Zeit [ms]", lambda n: f"{n / 24e3:.6f}", 24e6),
        ("Time [µs]", lambda n: f"{n / 24:.3f}", None),
        ("Sample", str, 24e6),
    ],
)
def test_the_time_is_found_in_any_column(heading, time_of, rate, last, tmp_path):
    recording, span = resolved(tmp_path / "t.csv", edges_text(heading, time_of, last), rate)
    assert (span, recording.resolution) == pytest.approx((SPAN, 1 / 24e6), abs=1.1e-9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (edges_text("Time [ns]", lambda n: f'"{round(n / 0.024):,}"'), "thousands"),
        (edges_text("Tijd", str, last=True), "unit of its column 3"),
    ],
    ids=["thousands", "unknown"],
)
def test_a_time_that_is_in_doubt_is_refused(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        resolved(tmp_path / "t.csv", text, 24e6)


def test_times_with_too_few_digits_set_the_resolution(tmp_path):
    text = "; Sample rate: 24 MHz\n" + edges_text("Time(s)", lambda n: f"{0.2 + n / 24e6:g}")
    recording, _ = resolved(tmp_path / "t.csv", text)
    assert recording.resolution == pytest.approx(1e-6) and "only to 1 µs" in recording.remarks()[0]


def test_an_old_sigroks_times_without_its_header(tmp_path):
    text = edges_text("nanoseconds", lambda n: str(41 * (n + 1))).replace("a,b", "logic,logic")
    assert "2.4 % short" in resolved(tmp_path / "t.csv", text)[0].notes[0]
    assert resolved(tmp_path / "t.csv", text, 24e6)[1] == pytest.approx(SPAN)
