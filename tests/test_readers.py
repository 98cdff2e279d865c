"""The three readers of recordings."""

import contextlib
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccfl import InputError
from ccfl_sim.hosts.replay import formats, sigrok
from ccfl_sim.hosts.replay.decoder import Decoder

from .recordings import changes, i2c, pulseview_text, saleae_text, vcd_text, write_sr

NAMES = [f"ch {n}" for n in range(10)]
TEXTS = {"vcd": vcd_text, "saleae": saleae_text, "pulseview": pulseview_text}
SAMPLES = st.lists(st.tuples(st.integers(0, 1023), st.integers(1, 9)), min_size=1, max_size=30).map(
    lambda runs: np.repeat(*zip(*runs, strict=True))
)
BUS = i2c([0x58, 0x01, 0x05])


def write(folder, kind, samples, names=NAMES):
    path = folder / "recording"
    if kind == "sr":
        return write_sr(path, samples, names, chunk=7)
    path.write_text(TEXTS[kind](samples, names))
    return path


def read(path, channels=(0, 1), rate=None):
    """Changes in microseconds, without the closing sample."""
    recording = formats.open_recording(path, rate)
    found = [(round(time * 1e6), levels) for time, levels in recording.changes(channels)]
    return recording.channels, [c for n, c in enumerate(found) if not n or c[1] != found[n - 1][1]]


@pytest.mark.parametrize("kind", ["sr", *TEXTS])
@given(samples=SAMPLES, channels=st.lists(st.integers(0, 9), min_size=1, max_size=4, unique=True))
def test_what_was_written_is_read(kind, samples, channels, tmp_path):
    picked = sum((samples >> channel & 1) << n for n, channel in enumerate(channels))
    assert read(write(tmp_path, kind, samples), channels) == (NAMES, changes(picked))


@pytest.mark.parametrize("kind", ["sr", *TEXTS])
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


@pytest.mark.parametrize("kind", ["saleae", "pulseview"])
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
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
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "is not a sigrok session, a VCD file, or a CSV"),
        (b"PK\x03\x04 and no more", "truncated or damaged"),
        (b"$timescale 1 us $end\n$var wire 1 ! scl $end\n", "header does not end"),
        (b"$timescale 1 us $end $var wire 1 ! a $end $enddefinitions $end #9 1! #2", "backward"),
        (b"scl,sda\n1,1\n1,0\n", "--sample-rate"),
        (b"Time [s],scl,sda\n0,1,1\n0.1,1", "line 3 has 2 values, not 3"),
        (b"Time [s],scl,sda\n0,1,1\n0.1,2,1\n", "line 3: '2' is not 0 or 1"),
        (b"Time [s],scl,sda\n0,1,1\nsoon,0,1\n", "line 3: 'soon' is not a time"),
        (b"Time [s],scl,sda\n#DIV/0!,1,1\n0.1,1,0\n", "line 2: '#DIV/0!' is not a time"),
        (b"Time [s],scl,sda\nNaN,1,1\n0.1,1,0\n", "line 2: 'NaN' is not a time"),
        (b"Time [s],scl,sda\n0,1,1\n#N/A,0,1\n1,1,1\n", "line 3: '#N/A' is not a time"),
        (b"Time [s],scl,sda\n0,1,\n0.1,0,\n", "3 headings, but rows of 2 values"),
        (b"scl,sda,Time [s]\n1,1,0.0\n1,0,0.1\n", "time must be the first column"),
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


@pytest.mark.parametrize(("module", "limit"), [(formats, "FILE_LIMIT"), (sigrok, "SAMPLE_LIMIT")])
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
        events += [((at + 0.4) * 1e-6, spike), ((at + 0.45) * 1e-6, samples[at])]
    phases = Decoder().phases(sorted(events))
    assert [[p.address << 1 | p.read, *p.data] for p in phases] == transfers
