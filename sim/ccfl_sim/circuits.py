"""The circuit around each part: its model, and its component values with their origin."""

from dataclasses import dataclass

from ccfl.parameters import Parameter


def _sheet(name: str, unit: str, value: float, doc: str, ours: bool = False) -> Parameter:
    """A value from the datasheet's typical circuit. The models hold for a decade either side."""
    low, high = float(f"{value / 10:.6g}"), float(f"{value * 10:.6g}")
    return Parameter(name, unit, float(value), low, high, doc, "the model's range", ours)


def _ours(name: str, unit: str, value: float, doc: str) -> Parameter:
    """A value that the datasheet does not give."""
    return _sheet(name, unit, value, doc, ours=True)


@dataclass(frozen=True)
class Circuit:
    """`model` names a header in engine/cpp. `supply` is the typical circuit's range, in volts."""

    model: str
    supply: tuple[float, float]
    components: tuple[Parameter, ...]


def _common(lamp_volts: float) -> tuple[Parameter, ...]:
    return (
        _ours("r_lamp", "Ω", round(lamp_volts / 6e-3, -3), f"Lit lamp: {lamp_volts} V at 6 mA"),
        _ours("lamp_strike", "V", 1000, "Strike voltage, RMS"),
        _ours("lamp_afterglow", "s", 20e-3, "Time without voltage before it must strike again"),
        _ours("r_short", "Ω", 100, "A short, from the lamp's hot end to ground"),
        _ours("r_leak", "Ω", 47e3, "A leak, from the lamp's hot end to ground"),
        _ours("v_diode", "V", 0.7, "Body diode"),
    )


_FDC6561 = _sheet("r_ds", "Ω", 0.095, "Switch on-resistance")


def _tank(turns: int, series: float, parallel: float, divider: float) -> tuple[Parameter, ...]:
    return (
        _sheet("turns", "", turns, "Turns ratio"),
        _sheet("c_series", "F", series, "Primary series capacitor"),
        _sheet("c_parallel", "F", parallel, "Secondary capacitor: the top of the VFB divider"),
        _sheet("c_divider", "F", divider, "Bottom of the VFB divider"),
        _ours("r_winding", "Ω", 600, "Winding resistance, seen from the secondary"),
        _ours("r_bleed", "Ω", 30e6, "Loss across the secondary, which drains a stopped tank"),
        _FDC6561,
    )


_LEAKAGE = "Secondary leakage inductance"
_LIMIT = "Threshold of the LX current-limit comparators"
_SENSE = "Lamp-current sense resistor"

_MAX8759A = Circuit(
    "resonant",
    (7.5, 24),
    (
        Parameter("lamps", "", 1, 1, 2, "Lamps, each with its own transformer and capacitors"),
        *_tank(110, 4.4e-6, 10e-12, 10e-9),
        _sheet("l_leakage", "H", 0.3, _LEAKAGE),
        _sheet("r_sense", "Ω", 147, _SENSE),
        _sheet("r_isec", "Ω", 3.9e3, "ISEC resistor"),
        _sheet("c_isec", "F", 68e-9, "ISEC capacitor"),
        _sheet("v_limit", "V", 0.43, _LIMIT),
        *_common(650),
    ),
)
_MAX8722 = Circuit(
    "resonant",
    (8, 24),
    (
        *_tank(93, 1e-6, 18e-12, 15e-9),
        _sheet("l_leakage", "H", 0.3, _LEAKAGE),
        _sheet("r_sense", "Ω", 147, _SENSE),
        _sheet("r_isec", "Ω", 40.2, "ISEC resistor"),
        _sheet("v_limit", "V", 0.2, _LIMIT),
        *_common(650),
    ),
)
_MAX1895 = Circuit(
    "resonant",
    (7, 28),
    (
        *_tank(100, 1e-6, 15e-12, 15e-9),
        _ours("l_leakage", "H", 0.3, f"{_LEAKAGE}: the MAX8722's, for the same transformer"),
        _sheet("r_sense", "Ω", 150, _SENSE),
        _sheet("v_limit", "V", 0.2, _LIMIT),
        *_common(550),
    ),
)
_MAX1739 = Circuit(
    "royer",
    (7, 24),
    (
        _sheet("l_buck", "H", 47e-6, "Buck inductor"),
        _ours("r_buck", "Ω", 0.25, "Buck inductor, buck switch and primary winding"),
        _ours("v_schottky", "V", 0.4, "Buck diode"),
        _sheet("l_primary", "H", 8.7e-6, "Inductance of half the primary"),
        _sheet("turns", "", 180, "Turns ratio, from half the primary"),
        _sheet("c_tank", "F", 100e-9, "Royer capacitor"),
        _ours("r_core", "Ω", 1.5e3, "Core loss, across the primary"),
        _sheet("c_ballast", "F", 22e-12, "Ballast capacitor"),
        _ours("r_sense", "Ω", 73.2, f"{_SENSE}, for 6 mA"),
        _ours("r_cs", "Ω", 0.1, "Current-limit sense resistor"),
        _ours("r_ctfb_top", "Ω", 90.9e3, "Top of the CTFB divider, for 1200 V RMS"),
        _sheet("r_ctfb_bottom", "Ω", 10e3, "Bottom of the CTFB divider"),
        _FDC6561,
        *_common(550),
    ),
)
_MAX8785A = Circuit(
    "piezo",
    (8, 24),
    (
        _ours("l_input", "H", 22e-6, "Series inductor"),
        _ours("r_input", "Ω", 0.1, "Its resistance"),
        _ours("c_input", "F", 150e-9, "Transformer input capacitance"),
        _ours("l_motion", "H", 540e-6, "Motional inductance"),
        _ours("c_motion", "F", 16e-9, "Motional capacitance"),
        _ours("r_motion", "Ω", 0.4, "Motional resistance"),
        _ours("turns", "", 90, "Transformation ratio"),
        _ours("c_output", "F", 25e-12, "Transformer output capacitance"),
        _sheet("r_sense", "Ω", 147, _SENSE),
        _sheet("r_vfb_top", "Ω", 1.4e6, "Top of the VFB divider"),
        _sheet("r_vfb_bottom", "Ω", 1.54e3, "Bottom of the VFB divider"),
        _ours("v_arc", "V", 300, "Secondary voltage above which an arc trips OLF"),
        _ours("r_ds", "Ω", 0.095, "Switch on-resistance"),
        _sheet("v_limit", "V", 0.4, _LIMIT),
        *_common(650),
    ),
)

CIRCUITS = {
    "max8759a": _MAX8759A,
    "max8722": _MAX8722,
    "max1895": _MAX1895,
    "max1995": _MAX1895,
    "max1739": _MAX1739,
    "max1839": _MAX1739,
    "max8785a": _MAX8785A,
}
