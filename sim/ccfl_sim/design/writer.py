"""A design as a scenario file, whose expectations are what the design must meet."""

import math
from collections.abc import Iterator
from typing import Any

from ccfl import features as f
from ccfl.part import Part
from ccfl.units import render

from ..circuits.components import REALISM
from ..rig.findings import CHARGED, start_time
from ..rig.settings import dimmed, switched
from ..scenario import writing
from .draft import ROOT_2, Draft

AMPS_TOLERANCE = 0.05
LEAST_LIGHT = 0.5
"""Of what the lowest duty implies."""
OVER_LIMIT = 1.2
DIM_PERIODS = 5
_HEADER = (
    "From `ccfl design`, and checked against a model of the lamp and the circuit. None of it has "
    "run on a board or a lamp. The secondary is lethal. Its rating comes from a short search, "
    "which `ccfl stress` takes further."
)


def scenario_text(d: Draft) -> str:
    values = {REALISM: d.realism} | {name: entry.text for name, entry in d.entries.items()}
    comments = {
        name: entry.reason + (f" Stress: {entry.stress}." if entry.stress else "")
        for name, entry in d.entries.items()
    }
    own = {p.name: d[p.name] for p in d.part.parameters if p.name in d.entries}
    title, steps = f"{d.part.name.upper()}: {d.needs}", _steps(d, d.part(**own))
    return writing.scenario_text(d.part.name, title, _HEADER, values, steps, comments)


def _steps(d: Draft, part: Part) -> Iterator[dict[str, Any]]:
    """Each end of the supply starts cold: the low one dim, and the high one bright."""
    low, high = (render(end, "V", 6) for end in d.needs.supply)
    settle = start_time(part) + 0.01
    cooled = 1.25 * d["lamp_afterglow"]

    def change(note: str, seconds: float, *, on: bool, bright: bool, **more: Any) -> dict[str, Any]:
        actions = (dimmed(d.part, bright, d.settings), switched(d.part, on))
        return writing.step(note, render(seconds, "s"), *actions, **more)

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
    lamps = ("lamp_amps", "lamp2_amps")[: d.lamps]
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
    return {"fault": False} | ({"tflt": f"< {render(CHARGED, 'V')}"} if d.part.has(f.TFLT) else {})
