"""What each model is made of. A part's sheet picks the model, and gives its components' values."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from ccfl.parameters import Parameter, by_name
from ccfl.part import Part
from ccfl.units import parse

from ..sheets import sheet_of


@dataclass(frozen=True)
class Component:
    """It has the sheet's value, or else `ours`. With neither, the circuit does not have it.

    The models hold for a decade either side of that value, or for the whole numbers in `count`.
    """

    name: str
    unit: str
    doc: str
    ours: float | None = None
    count: range | None = None

    def parameter(self, given: Any) -> Parameter:
        if given is None:
            given = {"ours": self.ours}
        ours, doc = isinstance(given, dict), self.doc
        if ours and "why" in given:
            doc = f"{doc}: {given['why']}"
        value = parse(given["ours"] if ours else given, self.unit)
        if self.count:
            return Parameter(self.name, "", int(value), self.count[0], self.count[-1], doc)
        low, high = float(f"{value / 10:.6g}"), float(f"{value * 10:.6g}")
        return Parameter(self.name, self.unit, value, low, high, doc, "the model's range", ours)


_SENSE = Component("r_sense", "Ω", "Lamp-current sense resistor")
_SWITCH = Component("r_ds", "Ω", "Switch on-resistance", 0.095)
_LIMIT = Component("v_limit", "V", "Threshold of the LX current-limit comparators")
_COMMON = (
    Component("r_lamp", "Ω", "Lit lamp"),
    Component("lamp_strike", "V", "Strike voltage, RMS", 1000),
    Component("lamp_afterglow", "s", "Time without voltage before it must strike again", 20e-3),
    Component("r_short", "Ω", "A short, from the lamp's hot end to ground", 100),
    Component("r_leak", "Ω", "A leak, from the lamp's hot end to ground", 47e3),
    Component("v_diode", "V", "Body diode", 0.7),
)
_RESONANT = (
    Component(
        "lamps", "", "Lamps, each with its own transformer and capacitors", count=range(1, 3)
    ),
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


def model_of(part: type[Part]) -> Path:
    """The C++ header of the part's circuit."""
    return Path(__file__).with_name(f"{sheet_of(part).circuit['model']}.h")


@cache
def components_of(part: type[Part]) -> tuple[Parameter, ...]:
    circuit = sheet_of(part).circuit
    model = (*MODELS[circuit["model"]], *_COMMON)
    given = by_name("component", circuit["components"], (c.name for c in model))
    return tuple(c.parameter(given.get(c.name)) for c in model if c.name in given or c.ours)
