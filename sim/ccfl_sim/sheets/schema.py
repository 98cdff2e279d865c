"""Refuse a sheet that has a key too many or too few. __init__.py says what the keys mean."""

from collections.abc import Collection, Mapping
from typing import Any

from ccfl.errors import InputError, choose, within
from ccfl.features import FEATURES

_SHARED = ("include", "rows", "analog", "facts", "needs")
_OWN = (*_SHARED, "circuit", "extends")
_ROW = (
    ("name", "probe"),
    "key when min typ max unit args values scales demand needs deviation".split(),
)
_FACTS = (
    ("dpwm_steps", "dpwm_floor", "reference", "half_wave", "limit_peak", "lockout"),
    (
        "address",
        "adjustable_limit",
        "battery",
        "tank_range",
        "bus_levels",
        "data_valid",
        "scl_fall",
        "shortest_start",
        "chatter",
        "lamp_out_periods",
        "buck_short_periods",
        "lock_range",
        "slowest_sync",
        "csav_glitch",
        "ifb_glitch",
    ),
)
_CIRCUIT = ("supply", "switching", "lamp_amps", "components")


def _check_keys(table: Any, needed: Collection[str], optional: Collection[str] = ()) -> None:
    if not isinstance(table, Mapping):
        raise InputError("this must be a table")
    if missing := [key for key in needed if key not in table]:
        raise InputError(f"`{missing[0]}` is missing")
    if unknown := [key for key in table if key not in (*needed, *optional)]:
        raise InputError(
            f"unknown key `{unknown[0]}`; the keys are {', '.join([*needed, *optional])}"
        )


def _check_deviation(deviation: Any) -> None:
    _check_keys(deviation, ("why",), ("min", "typ", "max", "scales"))
    if "typ" not in deviation and not {"min", "max"} <= set(deviation):
        raise InputError("it needs bounds of its own: `typ`, or both `min` and `max`")


def check_file(data: Mapping[str, Any], shared: bool) -> None:
    _check_keys(data, () if shared else ("parts",), _SHARED if shared else _OWN)
    for number, row in enumerate(data.get("rows", ()), 1):
        with within(f"row {number}"):
            _check_keys(row, *_ROW)
            for feature in row.get("needs", ()):
                choose("feature", feature, FEATURES)
            if "deviation" in row:
                with within("deviation"):
                    _check_deviation(row["deviation"])
    with within("facts"):
        _check_keys(data.get("facts", {}), (), (*_FACTS[0], *_FACTS[1]))


def check_whole(facts: Mapping[str, Any], circuit: Mapping[str, Any]) -> None:
    """A part's own, together with those that it includes or extends."""
    if not facts:
        raise InputError('it has no [facts]; give them, or add a line such as extends = "max8722"')
    with within("circuit"):
        _check_keys(circuit, _CIRCUIT, ("two_lamps",))
        for key in ("supply", "switching"):
            ends = circuit[key] if isinstance(circuit[key], list) else []
            numbers = [end for end in ends if isinstance(end, int | float) and end > 0]
            if len(numbers) != 2 or sorted(numbers) != ends:
                raise InputError(f"`{key}` must be two positive numbers, the lower first")
    with within("facts"):
        _check_keys(facts, *_FACTS)
        choose("lockout", facts["lockout"], ("keeps", "clears", "sets"))
