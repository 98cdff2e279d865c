"""A design as a scenario file, whose expectations are what the design must meet."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from ccfl import features as f
from ccfl.units import render

from ..circuits.components import REALISM
from ..rig.findings import CHARGED, start_time
from ..rig.settings import dimmed, switched
from ..rig.symptoms import CREST_FACTORS
from ..scenario import writing
from .draft import ROOT_2, Draft

AMPS_TOLERANCE = 0.05
LEAST_LIGHT = 0.5
"""Of what the lowest duty implies."""
OVER_LIMIT = 1.2
MOST_FLICKER = 0.02
STRICT_CREST, STRICT_FLICKER = 0.99, 0.75
FLICKER_PERIODS = 10
"""Its measurement needs nine."""
SETTLING_PERIODS = 14
"""A sweep starts the lamp at full duty, and then has only the short bursts in which to settle."""
_HEADER = (
    "From `ccfl design`, and checked against a model of the lamp and the circuit. None of it has "
    "run on a board or a lamp. The secondary is lethal. Its rating comes from a short search, "
    "which `ccfl stress` takes further."
)


def scenario_text(d: Draft, strict: bool = False, warnings: Iterable[str] = ()) -> str:
    """A `strict` one leaves room for what varies by chance from run to run."""
    values = {REALISM: d.realism} | {name: entry.text for name, entry in d.entries.items()}
    comments = {
        name: entry.reason + (f" Stress: {entry.stress}." if entry.stress else "")
        for name, entry in d.entries.items()
    }
    title, steps = f"{d.part.name.upper()}: {d.needs}", _steps(d, strict)
    remark = " Look again: ".join((_HEADER, *warnings))
    return writing.scenario_text(
        d.part.name, title, remark, values, steps, comments, d.needs.tolerances
    )


def _steps(d: Draft, strict: bool) -> Iterator[dict[str, Any]]:
    """A cold start at each corner of supply and brightness, and then an open lamp."""
    # Findings need a step that outlasts the slowest start. When dim, the measured step does.
    slowest = start_time(d.core)
    settle = {True: slowest + 0.003, False: slowest - 0.008}
    cooled = 1.1 * max(d.most("lamp_afterglow"), d.fixed.get("lamp2_afterglow", 0))

    def change(note: str, seconds: float, *, on: bool, bright: bool, **more: Any) -> dict[str, Any]:
        actions = (dimmed(d.part, bright, d.settings), switched(d.part, on))
        expect = _flux(d) if on else {}
        return writing.step(note, render(seconds, "s"), *actions, **more) | {"expect": expect}

    def start(bright: bool, **more: Any) -> dict[str, Any]:
        note = f"A cold start, {'bright' if bright else 'dim'}"
        return change(note, settle[bright] + d.strike_waits[bright], on=True, bright=bright, **more)

    def off(**more: Any) -> dict[str, Any]:
        return change("Off, until the lamp is cold", cooled, on=False, bright=True, **more)

    for number, volts in enumerate(dict.fromkeys(d.needs.supply)):
        supply = render(volts, "V", 6)
        if number:
            yield off(vbatt=supply)
        yield start(not d.may_start_dim, vbatt=supply, **({} if number else d.settings))
        if not d.may_start_dim:
            yield change("Dim", settle[True], on=True, bright=False)
        if d.part.has(f.SWEEP_LOOP):
            yield {"note": "The light settles", "run": render(SETTLING_PERIODS / d.dpwm_hertz, "s")}
        yield _dim(d, supply, MOST_FLICKER * (STRICT_FLICKER if strict else 1))
        yield off()
        yield start(bright=True)
        yield _full(d, supply, d.needs.crest_factor * (STRICT_CREST if strict else 1))
    yield {"note": "The lamp opens", "set": {"lamp": "open"}, "run": "3 ms"}
    peak = f"< {render(OVER_LIMIT * d.limit_peak * d.limit_spread, 'V', 3)}"
    expect = {"secondary_peak_volts": peak} | _flux(d)
    yield {"note": "It is held at the limit", "run": "10 ms", "expect": expect}


def _full(d: Draft, supply: str, crest_factor: float) -> dict[str, Any]:
    amps = f"{render(d.needs.amps, 'A')} ±{render(AMPS_TOLERANCE, '%')}"
    expect = dict.fromkeys(("lamp_amps", "lamp2_amps")[: d.lamps], amps) | {
        "switching_hz": " .. ".join(render(end, "Hz", 3) for end in d.switching),
        "crest_factor": f"{CREST_FACTORS[0]} .. {crest_factor:g}",
    }
    return {"note": f"Full brightness at {supply}", "run": "10 ms", "expect": expect | _healthy(d)}


def _dim(d: Draft, supply: str, flicker: float) -> dict[str, Any]:
    implied = d.needs.amps * 2 * ROOT_2 / math.pi * d.sheet.lowest_duty
    expect = {
        "lamp_mean_amps": f"> {render(LEAST_LIGHT * implied, 'A', 3)}",
        "dpwm_hz": f"{render(d.dpwm_hertz, 'Hz')} ±1 %",
        "flicker": f"< {render(flicker, '%')}",
    }
    seconds = render(FLICKER_PERIODS / d.dpwm_hertz, "s")
    return {"note": f"The least light at {supply}", "run": seconds, "expect": expect | _healthy(d)}


def _flux(d: Draft) -> dict[str, Any]:
    return {"peak_volt_seconds": f"< {render(d.knee, 'Vs')}"} if d.knee else {}


def _healthy(d: Draft) -> dict[str, Any]:
    """No fault has latched, and none is on its way; but a slow strike leaves TFLT charged."""
    is_empty = d.part.has(f.TFLT) and not any(d.strike_waits)
    timer = {"tflt": f"< {render(CHARGED, 'V')}"} if is_empty else {}
    return {"fault": False} | timer | _flux(d)
