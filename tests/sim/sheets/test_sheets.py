"""A mistake in a sheet is named, with its file."""

import shutil

import pytest

from ccfl import MAX8722, InputError
from ccfl_sim.conformance import rows
from ccfl_sim.sheets import sheet
from tests.support import ROOT


@pytest.fixture
def folder(tmp_path, monkeypatch):
    copy = shutil.copytree(sheet.FOLDER, tmp_path / "sheets")
    monkeypatch.setattr(sheet, "FOLDER", copy)
    # Sheets are cached by class, so a new class is read afresh.
    monkeypatch.setattr("ccfl_sim.rig.rig.find_part", lambda name: type("Copy", (MAX8722,), {}))
    return copy


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("include =", "includes =", "unknown key `includes`"),
        ('typ = "30kHz"', 'mx = "30kHz"', "row 1: unknown key `mx`"),
        ('probe = "follows_tank", ', "", "row 1: `probe` is missing"),
        ('"follows_tank"', '"follow_tank"', "Resonant frequency range.*follow_tank"),
        ("hertz = 30e3", "herz = 30e3", "args: "),
        ('"clears"', '"clear"', "lockout"),
        ("half_wave = false", "", "`half_wave` is missing"),
        ("supply = [8, 24]", "", "`supply` is missing"),
        ("min = 11, max = 17.5, ", "", "deviation: it needs bounds of its own"),
        ('probe = "follows_tank"', 'needs = ["BUS"], probe = "follows_tank"', "feature 'BUS'"),
        ('c_series = "1uF"', "", "`c_series` is missing"),
    ],
)
def test_a_mistake_is_named(folder, old, new, message):
    path = folder / "max8722.toml"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"max8722.toml.*{message}"):
        next(rows.check("max8722", {}))


def test_two_sheets_may_not_share_a_part(folder):
    shutil.copy(folder / "max8722.toml", folder / "other.toml")
    with pytest.raises(InputError, match="other.toml both have the max8722"):
        next(rows.check("max8722", {}))


def test_the_sheets_and_the_checks_import_no_part_by_name():
    """The import contract cannot see `from ccfl import MAX8722`."""
    folders = (ROOT / "sim/ccfl_sim" / name for name in ("sheets", "conformance"))
    for source in (path for folder in folders for path in folder.rglob("*.py")):
        lines = [line for line in source.read_text().splitlines() if "from ccfl import" in line]
        assert set(lines) <= {"from ccfl import InputError", "from ccfl import features as f"}, (
            source
        )
