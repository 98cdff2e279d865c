"""Write a scenario file."""

import json
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

from ccfl.part import Part

from .file import FORMAT

Table = dict[str, Any]


def scenario_text(
    part: str,
    title: str,
    remark: str,
    values: Mapping[str, Any],
    steps: Iterable[Table],
    comments: Mapping[str, str] | None = None,
    **more: Any,
) -> str:
    """`comments` stand above the values of the same names. `more` are other keys of the file."""
    top = {"format": FORMAT, "part": part, "title": title, **more}
    lines = [*_comment(remark), *_assignments(top), "", "[values]"]
    for name, value in values.items():
        lines += [*_comment((comments or {}).get(name, "")), *_assignments({name: value})]
    for step in steps:
        lines += ["", "[[step]]", *_assignments(step)]
    return "\n".join(lines) + "\n"


def switched(part: Part, on: bool) -> Table:
    """The `set` and `write` of a step that turns the lamp on or off."""
    pins = {pin.name for pin in part.pins}
    if "vals" in pins:
        return {"set": {}, "write": {"CONTROL": 4 + on}}
    return {"set": {"shdn_n" if "shdn_n" in pins else "sh_sus": int(on)}, "write": {}}


def dimmed(part: Part, fraction: float, settings: Mapping[str, Any]) -> Table:
    """Those of a step that asks for this fraction of the range of brightness codes."""
    pins = {pin.name for pin in part.pins}
    if part.registers and settings.get("mode", "smbus") == "smbus":
        top_code = 255 if "vals" in pins else 31
        return {"set": {}, "write": {"BRIGHTNESS": round(fraction * top_code)}}
    name, full_scale = ("cntl", 2) if "shdn_n" in pins else ("ctl", settings.get("crf", 5))
    share = 1 - fraction if settings.get("mode") == "negative" else fraction
    return {"set": {name: round(full_scale * share, 4)}, "write": {}}


def step(note: str, seconds: str, *actions: Table, **settings: Any) -> Table:
    """One that has `settings`, and does all of `actions`."""
    writes: Table = {}
    for action in actions:
        settings |= action["set"]
        writes |= action["write"]
    return {"note": note, "set": settings, "write": writes, "run": seconds}


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 100, initial_indent="# ", subsequent_indent="# ")


def _assignments(table: Mapping[str, Any]) -> list[str]:
    return [f"{key} = {_toml(value)}" for key, value in table.items() if value != {}]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_assignments(value))} }}"
    return json.dumps(value, ensure_ascii=False)
