"""A design as a scenario file, whose expectations are what the design must meet."""

import json
import math
import textwrap
from collections.abc import Iterator
from typing import Any

from ccfl.part import Part
from ccfl.units import render

from ..circuits.components import REALISM
from ..rig.findings import CHARGED, start_time
from ..scenario.file import FORMAT
from .draft import ROOT_2, Draft

AMPS_TOLERANCE = 0.05
LEAST_LIGHT = 0.5
"""Of what the lowest duty implies."""
OVER_LIMIT = 1.2
DIM_PERIODS = 5
_HEADER = (
    "From `ccfl design`, and checked against a model of the lamp and the circuit. None of it has "
    "run on a board or a lamp. The secondary is lethal; and a short that clears can ring it far "
    "above the peaks given here."
)


def scenario_text(d: Draft) -> str:
    top = {"format": FORMAT, "part": d.part.name, "title": f"{d.part.name.upper()}: {d.needs}"}
    lines = [*_comment(_HEADER), *_assignments(top), "", "[values]", f'{REALISM} = "{d.realism}"']
    for name, entry in d.entries.items():
        stress = f" Stress: {entry.stress}." if entry.stress else ""
        lines += [*_comment(entry.reason + stress), *_assignments({name: entry.text})]
    own = {p.name: d[p.name] for p in d.part.parameters if p.name in d.entries}
    for step in _steps(d, d.part(**own)):
        lines += ["", "[[step]]", *_assignments(step)]
    return "\n".join(lines) + "\n"


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 100, initial_indent="# ", subsequent_indent="# ")


def _assignments(table: dict[str, Any]) -> list[str]:
    return [f"{key} = {_toml(value)}" for key, value in table.items() if value != {}]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_assignments(value))} }}"
    return json.dumps(value, ensure_ascii=False)


def _control(part: Part, *, on: bool, bright: bool) -> tuple[dict[str, Any], dict[str, int]]:
    """The settings and the writes that ask for this."""
    pins = {pin.name for pin in part.pins}
    if "vals" in pins:
        return {}, {"BRIGHTNESS": 255 * bright, "CONTROL": 4 + on}
    if "shdn_n" in pins:
        return {"shdn_n": int(on), "cntl": 2 * bright}, {}
    if part.registers:
        return {"sh_sus": int(on)}, {"BRIGHTNESS": 31 * bright}
    return {"sh_sus": int(on), "ctl": 5 * bright}, {}


def _steps(d: Draft, part: Part) -> Iterator[dict[str, Any]]:
    """Each end of the supply starts cold: the low one dim, and the high one bright."""
    low, high = (render(end, "V", 6) for end in d.needs.supply)
    settle = start_time(part) + 0.01
    cooled = 1.25 * d["lamp_afterglow"]

    def change(note: str, seconds: float, *, on: bool, bright: bool, **more: Any) -> dict[str, Any]:
        settings, writes = _control(part, on=on, bright=bright)
        return {"note": note, "set": more | settings, "write": writes, "run": render(seconds, "s")}

    yield change("A cold start, dim", settle, on=True, bright=False, vbatt=low, **d.settings)
    yield _dim(d, low)
    yield change("Brighten", settle, on=True, bright=True)
    yield _full(d, low)
    yield change("Off, until the lamp is cold", cooled, on=False, bright=True, vbatt=high)
    yield change("A cold start, bright", settle, on=True, bright=True)
    yield _full(d, high)
    yield change("Dim", settle, on=True, bright=False)
    yield _dim(d, high)
    yield change("Brighten", settle, on=True, bright=True)
    yield {"note": "The lamp opens", "set": {"lamp": "open"}, "run": "3 ms"}
    peak = f"< {render(OVER_LIMIT * d.limit_peak, 'V', 3)}"
    yield {
        "note": "It is held at the limit",
        "run": "10 ms",
        "expect": {"secondary_peak_volts": peak},
    }


def _full(d: Draft, supply: str) -> dict[str, Any]:
    amps = f"{render(d.needs.amps, 'A')} ±{render(AMPS_TOLERANCE, '%')}"
    lamps = ("lamp_amps", "lamp2_amps")[: round(d["lamps"]) if d.has("lamps") else 1]
    switching = " .. ".join(render(end, "Hz", 3) for end in d.switching)
    expect = dict.fromkeys(lamps, amps) | {"switching_hz": switching} | _healthy(d)
    return {"note": f"Full brightness at {supply}", "run": "10 ms", "expect": expect}


def _dim(d: Draft, supply: str) -> dict[str, Any]:
    implied = d.needs.amps * 2 * ROOT_2 / math.pi * d.sheet.lowest_duty
    expect = {
        "lamp_mean_amps": f"> {render(LEAST_LIGHT * implied, 'A', 3)}",
        "dpwm_hz": f"{render(d.dpwm_hertz, 'Hz')} ±1 %",
    }
    seconds = render(DIM_PERIODS / d.dpwm_hertz, "s")
    return {"note": f"The least light at {supply}", "run": seconds, "expect": expect | _healthy(d)}


def _healthy(d: Draft) -> dict[str, Any]:
    """No fault has latched, and none is on its way."""
    return {"fault": False} | ({"tflt": f"< {render(CHARGED, 'V')}"} if d.has("c_tflt") else {})
