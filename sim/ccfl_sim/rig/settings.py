"""What `Bench.set` takes: the surroundings of a part, which may change during a run."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ccfl.errors import InputError, choose, shown, within
from ccfl.parameters import Parameter, by_name
from ccfl.part import Part
from ccfl.pins import Kind
from ccfl.units import render

from ..circuits.components import CHANGEABLE, components_of

VCC = 5.35
CONDITIONS = ("lamp", "lamp2", "sense", "sense2", "buck")
"""The settings that are "ok", or name a fault."""
LAMP_CONDITIONS = ("ok", "open", "short", "leak", "arc")
RAMP_TIME = Parameter("over", "s", 0.0, 0.0, 3600.0, "", "what one run may last")


@dataclass(frozen=True)
class Wave:
    frequency: float
    duty: float

    def __str__(self) -> str:
        return f"{render(self.frequency, 'Hz')} at {render(self.duty, '%')}"


@dataclass(frozen=True)
class Ramp:
    """From wherever a setting is to `to` volts, in `over` seconds."""

    to: float
    over: float


@dataclass(frozen=True)
class Setting:
    default: Any
    parse: Callable[[object], Any]
    doc: str
    unit: str = ""


def _volts(name: str, default: float, highest: float, doc: str) -> Setting:
    parameter = Parameter(name, "V", float(default), 0.0, highest, doc, "the pin's rating")
    return Setting(float(default), parameter.parse, f"{doc}, 0 to {highest:g} V", "V")


def _choice(name: str, *choices: str) -> Setting:
    return Setting(
        choices[0], lambda value: choose(f"{name} state", value, choices), ", ".join(choices)
    )


def _mindac() -> Setting:
    volts = _volts("mindac", 2, 6, "MINDAC")

    def parse(value: object) -> float:
        rails = {"vcc": VCC, "vl": VCC, "ref": 2.0, "gnd": 0.0}
        return float(volts.parse(rails.get(str(value).strip().lower(), value)))

    return Setting(2.0, parse, f"{volts.doc}; `vcc` disables chopping", "V")


def _logic(name: str, default: int) -> Setting:
    frequency = Parameter(f"{name}.frequency", "Hz", 1.0, 1e-3, 1e6, "")
    duty = Parameter(f"{name}.duty", "%", 0.5, 0.0, 1.0, "")

    def parse(value: object) -> int | Wave:
        if isinstance(value, Wave):
            return value
        if isinstance(value, str) and "hz" in value.lower():  # As `Wave` prints itself.
            value = dict(zip(("frequency", "duty"), value.split(" at ", 1), strict=False))
        if isinstance(value, Mapping):
            wave = by_name(f"key of {name}", value, ("frequency", "duty"))
            if "frequency" not in wave:
                raise InputError(f"{name}: a wave needs a frequency")
            return Wave(frequency.parse(wave["frequency"]), duty.parse(wave.get("duty", 0.5)))
        levels = {"0": 0, "0.0": 0, "false": 0, "low": 0, "1": 1, "1.0": 1, "true": 1, "high": 1}
        if (level := levels.get(str(value).strip().lower())) is None:
            raise InputError(f"{name}: {shown(value)} is not 0, 1, or a frequency and duty")
        return level

    return Setting(default, parse, "0, 1, or a frequency and duty")


def brightness_input(part: type[Part]) -> str:
    """The setting that the part's DAC is weighed against."""
    return next(name for name in ("als", "cntl", "ctl") if name in settings_of(part))


def settings_of(part: type[Part]) -> dict[str, Setting]:
    """The settings that mean something to `part`."""
    pins = {pin.name for pin in part.pins}
    settings = {"vbatt": _volts("vbatt", 12, 30, "Supply")}
    for pin in part.pins:
        if pin.is_input and pin.kind is Kind.LOGIC:
            settings[pin.name] = _logic(pin.name, int(pin.name in ("pwmi", "shdn_n", "sh_sus")))
    if "mindac_sd" in pins:
        modes = ("smbus",) * (part.registers is not None) + ("positive", "negative")
        settings["mode"] = _choice("mode", *modes)
        settings["ctl"] = _volts("ctl", 5, 6, "Brightness input")
        settings["crf"] = _volts("crf", 5, 6, "Reference for `ctl`")
        settings["mindac"] = _mindac()
    elif "vals" in pins:
        settings["als"] = _volts("als", 0, 6, "Ambient-light input")
    else:
        settings["cntl"] = _volts("cntl", 2, 6, "Brightness input")
    conditions = LAMP_CONDITIONS if "olf_over" in pins else LAMP_CONDITIONS[:-1]
    settings["lamp"] = _choice("lamp", *conditions)
    if "ifb2_under" in pins:
        settings["lamp2"] = _choice("lamp2", *conditions)
    settings["sense"] = _choice("sense", "ok", "short")
    if "ifb2_under" in pins:
        settings["sense2"] = _choice("sense2", "ok", "short")
    if "dh" in pins:
        settings["buck"] = _choice("buck", "ok", "short")
    return settings


def _level_or_ramp(name: str, setting: Setting | Parameter, value: object) -> Any:
    if isinstance(value, Ramp):
        return value
    keys = {str(key).strip().lower() for key in value} if isinstance(value, Mapping) else set()
    if not isinstance(value, Mapping) or setting.unit != "V" and not keys & {"to", "over"}:
        return setting.parse(value)
    if setting.unit != "V":
        raise InputError(f"{name} is not in volts, so it cannot ramp")
    ramp = by_name(f"key of {name}", value, ("to", "over"))
    if len(ramp) != 2:
        raise InputError(f'{name}: a ramp needs both keys, as in {{ to = "20V", over = "2ms" }}')
    with within(name):
        over = RAMP_TIME.parse(ramp["over"])
    return Ramp(setting.parse(ramp["to"]), over)


def parse_settings(part: type[Part], given: Mapping[str, object]) -> dict[str, Any]:
    """Settings, and those of the circuit's values that may change during a run."""
    components = {c.name: c for c in components_of(part) if c.name in CHANGEABLE}
    known: dict[str, Setting | Parameter] = {**settings_of(part), **components}
    named = by_name(f"{part.name} setting", given, known)
    return {name: _level_or_ramp(name, known[name], value) for name, value in named.items()}
