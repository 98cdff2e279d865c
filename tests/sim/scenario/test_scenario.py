"""Scenario files, and `ccfl sim`."""

import json
import re
import subprocess

import pytest
from vcd.reader import TokenKind, tokenize

from ccfl import PARTS, InputError
from ccfl_sim.scenario import file
from tests.support import ROOT, need, quick_for
from tests.support.cli import ccfl, refusal

STORED = ROOT / "tests/released/format-1.toml"
HEAD = 'part = "max8759a"\n[[step]]\n'


def play(path, folder, *options, status=0):
    return json.loads(ccfl("sim", path, "--out", folder, "--json", *options, status=status).stdout)


def test_every_part_has_an_example():
    assert set(PARTS) <= set(file.examples())


@pytest.mark.parametrize("name", quick_for(file.examples(), "max8722", "max8759a-dim-backlight"))
def test_the_example_holds(name, tmp_path):
    results = play(name, tmp_path)
    assert results["passed"] and sum(len(step["expectations"]) for step in results["steps"]) >= 5
    report = (tmp_path / "report.html").read_text()
    assert len(report) < 8e6 and '"name": "Strike"' in report
    assert not re.search(r"""(src|href)=["'](?!data:)""", report)
    if name == "max8759a-dim-backlight":
        assert "scaled by PWMI, which is low, so the lamp stays at 10 %" in report
        assert [bool(step["why"]) for step in results["steps"]] == [True] * 3 + [False] * 2


def test_format_1_opens_whole(tmp_path):
    results = play(STORED, tmp_path)
    assert [len(step["expectations"]) for step in results["steps"]] == [5, 5, 1, 3]
    writes = [t["data"] for t in results["transfers"] if not t["read"]]
    assert writes == [[0, 0xFF], [1, 3], [5], [3], [6], [1], []]
    assert set(results) == {
        *("passed", "title", "part", "values", "seconds", "steps", "transfers", "findings"),
        *("report", "waveform", "finding_times", "latches"),
    }


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: re.sub(
            r"\b(part|step|run|vbatt|max8759a|ok)\b", lambda m: m[0].upper(), text
        ).encode(),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(save, tmp_path):
    (tmp_path / "saved.toml").write_bytes(save(STORED.read_text()))
    assert file.load(tmp_path / "saved.toml").steps == file.load(STORED).steps


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('part = "max8759"', "part: unknown part 'max8759'; did you mean 'max8759a'"),
        ('title = "x"', "no part"),
        ('part = "max8722"', "no steps"),
        ('part = "max8722"\n[step]\nrun = 1', "double brackets"),
        ("format = 2\nshiny = 1", "reads format 1, not 2"),
        ('prat = "max8722"', "did you mean 'part'"),
        ('part = "max8722"\n[values]\nr_freq = "1k"', "values: r_freq: 1 kΩ is outside"),
        ('part = "max8722"\n[[step]]\nread = 1', "step 1: read: the max8722 has no SMBus"),
        (HEAD + "rnu = 1", "step 1: unknown key 'rnu'; did you mean 'run'"),
        (HEAD + "run = 5ms", "needs quotes"),
        (HEAD + 'run = "5 V"', "step 1: run: duration: '5 V' is not a value in s"),
        (HEAD + "run = 3000\n[[step]]\nrun = 3000", "all steps together"),
        (HEAD + "set = 3", "set: 3 is not a table"),
        (HEAD + "set = { vbatt = 99 }", "set: vbatt: 99 V is outside"),
        (HEAD + "write = { CONTRL = 1 }", "did you mean 'CONTROL'"),
        (HEAD + "write = { CONTROL = 256 }", "write: CONTROL: 256 does not fit in 8 bits"),
        (HEAD + "expect = { lamp_amp = 1 }", "did you mean 'lamp_amps'"),
        (HEAD + "expect = { lamp_amps = 1 }", "this step has none"),
        (HEAD + 'run = 1\nexpect = { dpwm_hz = "9Hz .. 1Hz" }', "wrong way round"),
        (HEAD + 'nack = "yes"', "neither true nor false"),
        pytest.param("a = " + "[" * 4000, "nested too deeply", id="deep"),
        pytest.param("a." * 9000 + "a = 1", "longer than", id="long-line"),
        pytest.param("#\n" * 600_000, "larger than the limit", id="large"),
        ("# 1 \udcb5F", "line 1 is not UTF-8"),
    ],
)
def test_a_mistake_is_named_with_its_place(text, message, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(text, errors="surrogateescape")
    with pytest.raises(InputError) as raised:
        file.load(path)
    assert str(raised.value).startswith(f"{path}: ") and message in str(raised.value)


def test_the_command_turns_bad_input_into_status_2(tmp_path):
    assert "did you mean 'max8759a'" in refusal("sim", "max8759")
    assert "NAME=VALUE" in refusal("sim", "max8722", "--set", "r_freq")
    assert "--window" in refusal("sim", "max8722", "--window", "5s:6s")
    (tmp_path / "file").touch()
    assert "cannot write" in refusal("sim", "max8722", "--out", tmp_path / "file")


def test_a_failed_expectation_is_status_1_and_text_stays_text(tmp_path):
    note = "<script>$body [/red]"
    (tmp_path / "s.toml").write_text(
        f'title = "{note}"\n{HEAD}note = "{note}"\nrun = 1e-3\nread = 9\n'
        'expect = { ID = 2, fault_after = "1ms" }'
    )
    output = ccfl("sim", "s.toml", cwd=tmp_path, status=1).stdout
    assert output.count(note) == 2 and output.count("FAIL") == 3
    report = (tmp_path / "out/s/report.html").read_text()
    assert "<script>" not in report and report.count("&lt;script&gt;$body") == 3


def test_a_window_has_every_cycle(tmp_path):
    play(STORED, tmp_path, "--window", "2ms:2.1ms")
    with (tmp_path / "waveform.vcd").open("rb") as waveform:
        tokens = list(tokenize(waveform))
    names = {token.var.reference for token in tokens if token.kind is TokenKind.VAR}
    times = [token.time_change for token in tokens if token.kind is TokenKind.CHANGE_TIME]
    assert {"gh1", "ifb_sd", "comp", "secondary_volts"} <= names
    assert len(times) == 1200 and times[-1] == 2_100_000


@pytest.mark.parametrize(
    ("name", "options"),
    [("secondary2_peak_volts", ()), ("secondary2_volts", ("--window", "4ms:5ms"))],
)
def test_the_waveform_shows_the_peak_of_a_second_lamp_that_opens(name, options, tmp_path):
    (tmp_path / "s.toml").write_text(
        HEAD + 'write = { CONTROL = 5 }\nrun = "4ms"\n'
        '[[step]]\nset = { lamp2 = "open" }\nrun = "1ms"'
    )
    results = play(tmp_path / "s.toml", tmp_path, "--set", "lamps=2", *options)
    with (tmp_path / "waveform.vcd").open("rb") as waveform:
        tokens = list(tokenize(waveform))
    codes = {t.var.reference: t.var.id_code for t in tokens if t.kind is TokenKind.VAR}
    changes = [t.real_change for t in tokens if t.kind is TokenKind.CHANGE_REAL]
    peak = max(abs(change.value) for change in changes if change.id_code == codes[name])
    measured = results["steps"][1]["measurement"]["secondary_peak_volts"]
    assert peak == pytest.approx(measured, rel=0.01)


def test_sigrok_and_replay_find_the_transfers_in_the_waveform(tmp_path):
    results = play(STORED, tmp_path)
    wanted = [[t["address"], *t["data"]] for t in results["transfers"]]
    decoder = [
        "-P",
        "i2c:scl=scl:sda=sda",
        "-A",
        "i2c=address-read:address-write:data-read:data-write",
    ]
    decoded = subprocess.check_output(
        [need("sigrok-cli"), "-I", "vcd", "-i", tmp_path / "waveform.vcd", *decoder], text=True
    )
    found = [int(byte, 16) for byte in re.findall(r": ([0-9A-F]{2})$", decoded, re.M)]
    assert found == [byte for transfer in wanted for byte in transfer]

    replayed = ccfl("replay", tmp_path / "waveform.vcd", "--part", "max8759a", "--json").stdout
    assert [[t["address"], *t["data"]] for t in json.loads(replayed)["transfers"]] == wanted
    assert json.loads(replayed)["different_bits"] == 0


def test_ramps_in_a_file_and_under_set():
    text = HEAD + 'run = 1\n[[step]]\nset = { VBATT = { To = "20V", over = "2ms" } }\n'
    assert file.parse(text).levels("vbatt") == [12, 20]
    moved, held = (file.parse(text, {"vbatt": v}).steps[1].settings["vbatt"] for v in ("-10%", 9))
    assert (moved.to, moved.over, held) == (18, 2e-3, 9)


def test_a_ramp_through_reset_resets_what_the_report_tells(tmp_path):
    (tmp_path / "s.toml").write_text(
        HEAD + 'write = { CONTROL = 7 }\nset = { vbatt = { to = 0, over = "2ms" } }\nrun = "3ms"\n'
        '[[step]]\nset = { vbatt = { to = 12, over = "2ms" } }\nrun = "3ms"\n'
        "[[step]]\nwrite = { BRIGHTNESS = 9 }\nexpect = { CONTROL = 0, BRIGHTNESS = 9 }"
    )
    assert "lamp off" in play(tmp_path / "s.toml", tmp_path)["transfers"][1]["meaning"]


def test_a_latch_is_named_in_the_results_the_report_and_the_waveform(tmp_path):
    steps = (
        'expect = { cause = "None" }',
        'set = { stuck = { ifb_sd = 0 } }\nexpect = { cause = "current_sense" }',
        'set = { stuck = {}, shdn_n = 0 }\nexpect = { cause = "none" }',
        'set = { shdn_n = 1, lamp = "short" }\nexpect = { cause = "lamp_out" }',
    )
    path = tmp_path / "loose.toml"
    path.write_text('part = "max8722"' + "".join(f'\n[[step]]\nrun = "20ms"\n{s}' for s in steps))
    results = json.loads(ccfl("sim", path, "--json", "--out", tmp_path, status=1).stdout)
    causes = ["current_sense", "overcurrent"]
    assert [latch["cause"] for latch in results["latches"]] == causes
    measured = [step["measurement"] for step in results["steps"]]
    assert [each["fault_cause"] for each in measured] == [None, causes[0], None, causes[1]]
    assert measured[1]["fault_time"] == pytest.approx(results["latches"][0]["time"])
    assert [step["expectations"][0]["held"] for step in results["steps"]] == [1, 1, 1, 0]
    (finding,) = results["findings"]  # The short was asked for.
    assert "Step 2" in finding and "`current_sense`" in finding
    assert "current stayed over its limit" in (tmp_path / "report.html").read_text()
    shown = re.findall(r"^s(\w+) ", (tmp_path / "waveform.vcd").read_text(), re.M)
    assert shown == ["none", causes[0], "none", causes[1]]
    with pytest.raises(InputError, match="did you mean 'lamp_out'"):
        file.parse('part = "max8722"\n[[step]]\nexpect = { cause = "lampout" }')
