import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccfl import InputError
from ccfl.units import parse, parse_integer, render


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("169k", "Ω", 169e3),
        ("169 kΩ", "Ω", 169e3),
        ("169\u00a0k\u2126", "Ω", 169e3),
        ("169K ohm", "Ω", 169e3),
        ("4k7", "Ω", 4700),
        ("4R7", "Ω", 4.7),
        ("1M4", "Ω", 1.4e6),
        ("0.22uF", "F", 220e-9),
        ("0.22 µF", "F", 220e-9),
        ("220 nF", "F", 220e-9),
        ("220NF", "F", 220e-9),
        ("2n2", "F", 2.2e-9),
        ("20kHz", "Hz", 20e3),
        ("20KHZ", "Hz", 20e3),
        ("12 MHz", "Hz", 12e6),
        ("12e6", "Hz", 12e6),
        ("3V3", "V", 3.3),
        ("200ms", "s", 0.2),
        ("2 sec", "s", 2),
        ("60 %", "%", 0.6),
        (0.6, "%", 0.6),
        ("0x2C", "", 44),
        ("0b101", "", 5),
    ],
)
def test_reads_what_engineers_type(text, unit, value):
    assert parse(text, unit) == value


@pytest.mark.parametrize(
    ("value", "unit", "message"),
    [
        ("169kF", "Ω", "not a value in Ω"),
        ("5 V", "s", "not a value in s"),
        ("5 %", "V", "not a value in V"),
        ("0,22uF", "F", "has a comma"),
        ("", "V", "not a value"),
        (True, "V", "not a value"),
        (None, "", "not a number"),
        (math.nan, "V", "not a finite"),
        ("1e999", "V", "not a finite"),
        pytest.param(10**5000, "V", "not a finite", id="huge"),
    ],
)
def test_refuses_the_rest(value, unit, message):
    with pytest.raises(InputError, match=message):
        parse(value, unit)


def test_whole_numbers():
    assert parse_integer("0x2C") == 44
    with pytest.raises(InputError, match="whole"):
        parse_integer("44.5")


@given(st.floats(1e-12, 1e11), st.sampled_from(["Ω", "F", "Hz", "s", "V", "A", "%", ""]))
def test_reads_back_what_it_writes(value, unit):
    assert parse(render(value, unit), unit) == pytest.approx(value, rel=1e-3)


@given(st.text("0123456789.eExkMmuFHzΩ%+- ²٣") | st.text())
def test_any_text_gives_a_number_or_a_message(text):
    with contextlib.suppress(InputError):
        assert math.isfinite(parse(text, "Hz"))
