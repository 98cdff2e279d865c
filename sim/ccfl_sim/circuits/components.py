"""What each model is made of. A part's sheet picks the model, and gives its components' values."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from ccfl.errors import InputError, choose, within
from ccfl.parameters import Parameter, by_name, resolve
from ccfl.part import Part
from ccfl.units import parse

from ..sheets import sheet_of
from .realism import EFFECTS, MAGNETISING, PRESETS


@dataclass(frozen=True)
class Component:
    """It has the sheet's value, or else `ours`. With neither, the circuit does not have it.

    The models hold for a decade either side of that value, unless `limits` says otherwise.
    """

    name: str
    unit: str
    doc: str
    ours: float | None = None
    limits: tuple[float, float] | None = None

    def parameter(self, given: Any) -> Parameter:
        if given is None:
            given = {"ours": self.ours}
        ours, doc = isinstance(given, dict), self.doc
        if ours and "why" in given:
            doc = f"{doc}: {given['why']}"
        value = parse(given["ours"] if ours else given, self.unit)
        low, high = self.limits or (float(f"{value / 10:.6g}"), float(f"{value * 10:.6g}"))
        value = type(low)(value)  # Whole limits make a whole number.
        return Parameter(self.name, self.unit, value, low, high, doc, "the model's range", ours)


_ANY = (0.0, 1e12)
_SENSE = Component("r_sense", "Ω", "Lamp-current sense resistor")
_SWITCH = Component("r_ds", "Ω", "Switch on-resistance", 0.095)
_LIMIT = Component("v_limit", "V", "Threshold of the LX current-limit comparators")
_COMMON = (
    Component("r_lamp", "Ω", "Lit lamp"),
    Component("lamp_strike", "V", "Strike voltage, RMS", 1000),
    Component("lamp_afterglow", "s", "Time without voltage before it must strike again", 20e-3),
    Component("r_short", "Ω", "A short, from the lamp's hot end to ground", 100, _ANY),
    Component("r_leak", "Ω", "A leak, from the lamp's hot end to ground", 47e3, _ANY),
    Component("v_diode", "V", "Body diode", 0.7),
)
_RESONANT = (
    Component("lamps", "", "Lamps, each with its own transformer and capacitors", limits=(1, 2)),
    Component("turns", "", "Turns ratio"),
    Component("c_series", "F", "Primary series capacitor"),
    Component("c_parallel", "F", "Secondary capacitor: the top of the VFB divider"),
    Component("c_divider", "F", "Bottom of the VFB divider"),
    Component("r_winding", "Ω", "Winding resistance, seen from the secondary", 600),
    Component("r_bleed", "Ω", "Loss across the secondary, which drains a stopped tank", 30e6),
    _SWITCH,
    Component("l_leakage", "H", "Secondary leakage inductance"),
    _SENSE,
    Component("r_isec", "Ω", "ISEC resistor"),
    Component("c_isec", "F", "ISEC capacitor"),
    _LIMIT,
)
_ROYER = (
    Component("l_buck", "H", "Buck inductor"),
    Component("r_buck", "Ω", "Buck inductor, buck switch and primary winding", 0.25),
    Component("v_schottky", "V", "Buck diode", 0.4),
    Component("l_primary", "H", "Inductance of half the primary"),
    Component("turns", "", "Turns ratio, from half the primary"),
    Component("c_tank", "F", "Royer capacitor"),
    Component("r_core", "Ω", "Core loss, across the primary", 1.5e3),
    Component("c_ballast", "F", "Ballast capacitor"),
    _SENSE,
    Component("r_cs", "Ω", "Current-limit sense resistor", 0.1),
    Component("r_ctfb_top", "Ω", "Top of the CTFB divider"),
    Component("r_ctfb_bottom", "Ω", "Bottom of the CTFB divider"),
    _SWITCH,
)
_PIEZO = (
    Component("l_input", "H", "Series inductor", 22e-6),
    Component("r_input", "Ω", "Its resistance", 0.1),
    Component("c_input", "F", "Transformer input capacitance", 150e-9),
    Component("l_motion", "H", "Motional inductance", 540e-6),
    Component("c_motion", "F", "Motional capacitance", 16e-9),
    Component("r_motion", "Ω", "Motional resistance", 0.4),
    Component("turns", "", "Transformation ratio", 90),
    Component("c_output", "F", "Transformer output capacitance", 25e-12),
    _SENSE,
    Component("r_vfb_top", "Ω", "Top of the VFB divider"),
    Component("r_vfb_bottom", "Ω", "Bottom of the VFB divider"),
    Component("v_arc", "V", "Secondary voltage above which an arc trips OLF", 300),
    _SWITCH,
    _LIMIT,
)
MODELS = {"resonant": _RESONANT, "royer": _ROYER, "piezo": _PIEZO}
_ONLY_WITH = {"lamps": "ifb2_under", "r_isec": "isec_over", "c_isec": "ifb2_under"}
"""A part without that pin may leave the component out."""


def model_of(part: type[Part]) -> Path:
    """The C++ header of the part's circuit."""
    return Path(__file__).with_name(f"{sheet_of(part).circuit['model']}.h")


LAMP_VALUES = {
    "r_lamp": "r_lamp2",
    "lamp_strike": "lamp2_strike",
    "lamp_afterglow": "lamp2_afterglow",
    "lamp_slope": "lamp2_slope",
    "lamp_tau": "lamp2_tau",
    "lamp_restrike": "lamp2_restrike",
    "c_stray": "c_stray2",
}
"""Each of a lamp's values, and the name of the second lamp's."""
CHANGEABLE = (*LAMP_VALUES, *LAMP_VALUES.values(), "r_short", "r_leak")
"""The values that may change during a run."""
REALISM = "realism"


@cache
def components_of(part: type[Part], realism: str = PRESETS[0]) -> tuple[Parameter, ...]:
    """With the defaults of the preset `realism`."""
    circuit, pins = sheet_of(part).circuit, {pin.name for pin in part.pins}
    with within(sheet_of(part).path):
        model = (*MODELS[choose("model", circuit["model"], MODELS)], *_COMMON)
        given = by_name("component", circuit["components"], (c.name for c in model))
        for c in model:
            optional = c.ours or c.name in _ONLY_WITH and _ONLY_WITH[c.name] not in pins
            if c.name not in given and not optional:
                raise InputError(f"the component `{c.name}` is missing")
    found = [c.parameter(given.get(c.name)) for c in model if c.name in given or c.ours]
    effects = (*EFFECTS, MAGNETISING) if circuit["model"] == "resonant" else EFFECTS
    found += (effect.parameter(realism) for effect in effects)
    if "lamps" in given:
        found += [
            replace(own, name=LAMP_VALUES[own.name], doc=f"The second lamp's; else `{own.name}`")
            for own in found
            if own.name in LAMP_VALUES
        ]
    return tuple(found)


def resolve_circuit(part: type[Part], given: Mapping[str, object]) -> dict[str, Any]:
    """Every value of the circuit: as `given` under its exact name, or else as its preset has it."""
    named = dict(given)
    realism = choose(REALISM, named.pop(REALISM, PRESETS[0]), PRESETS)
    values = resolve(components_of(part, realism), named)
    for first, second in LAMP_VALUES.items():
        if second in values and second not in named:
            values[second] = values[first]
    return values | {REALISM: realism}
