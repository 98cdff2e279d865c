"""Refuse a sheet that has a key too many or too few. __init__.py says what the keys mean."""

from collections.abc import Collection, Mapping
from typing import Any

from ccfl.errors import InputError, choose, within

_SHARED = ("include", "rows", "analog", "facts")
_ROW = (
    ("name", "probe"),
    "key when min typ max unit args values scales demand bus deviation".split(),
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
_CIRCUIT = ("model", "supply", "switching", "lamp_amps", "components")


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
    _check_keys(data, ("rows",) if shared else ("parts", "circuit", "rows"), _SHARED)
    for number, row in enumerate(data["rows"], 1):
        with within(f"row {number}"):
            _check_keys(row, *_ROW)
            if "deviation" in row:
                with within("deviation"):
                    _check_deviation(row["deviation"])
    with within("facts"):
        _check_keys(data.get("facts", {}), (), (*_FACTS[0], *_FACTS[1]))
    if not shared:
        with within("circuit"):
            _check_keys(data["circuit"], _CIRCUIT)


def check_facts(facts: Mapping[str, Any]) -> None:
    """A part's own, together with those that it includes."""
    with within("facts"):
        _check_keys(facts, *_FACTS)
        choose("lockout", facts["lockout"], ("keeps", "clears", "sets"))
