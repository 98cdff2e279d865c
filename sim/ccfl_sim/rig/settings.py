"""What `Bench.set` takes: the surroundings of a part, which may change during a run."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ccfl import features as f
from ccfl.errors import InputError, choose, shown, within
from ccfl.parameters import Parameter, by_name
from ccfl.part import Part
from ccfl.pins import Kind
from ccfl.units import render

from ..circuits.components import CHANGEABLE, components_of
from .damage import LEVELS, NOTHING, conditions_of, parse_stuck

VCC = 5.35
PLAIN_SMBUS_MODE = 0x04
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
class Action:
    """Settings to make, and registers to write by name."""

    settings: Mapping[str, Any] = field(default_factory=dict)
    writes: Mapping[str, int] = field(default_factory=dict)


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
        if (level := LEVELS.get(str(value).strip().lower())) is None:
            raise InputError(f"{name}: {shown(value)} is not 0, 1, or a frequency and duty")
        return level

    return Setting(default, parse, "0, 1, or a frequency and duty")


def settings_of(part: type[Part]) -> dict[str, Setting]:
    """The settings that mean something to `part`."""
    settings = {"vbatt": _volts("vbatt", 12, 30, "Supply")}
    for pin in part.pins:
        if pin.is_input and pin.kind is Kind.LOGIC:
            settings[pin.name] = _logic(pin.name, pin.rests)
    if part.has(f.CTL):
        settings["mode"] = _choice("mode", *("smbus",) * part.has(f.SMBUS), "positive", "negative")
        settings["ctl"] = _volts("ctl", 5, 6, "Brightness input")
        settings["crf"] = _volts("crf", 5, 6, "Reference for `ctl`")
    if part.has(f.MINDAC):
        settings["mindac"] = _mindac()
    if part.has(f.ALS):
        settings["als"] = _volts("als", 0, 6, "Ambient-light input")
    if part.has(f.CNTL):
        settings["cntl"] = _volts("cntl", 2, 6, "Brightness input")
    settings |= {name: _choice(name, *choices) for name, choices in conditions_of(part).items()}
    doc = "Wires to hold at 0 or 1, such as { uvlo = 0 }; {} frees them"
    settings["stuck"] = Setting(NOTHING, partial(parse_stuck, part), doc)
    return settings


def strap_levels(part: type[Part], settings: Mapping[str, Any]) -> dict[str, bool]:
    """Of the comparators that only follow `mode` and `mindac`."""
    levels = {}
    if part.has(f.MINDAC):
        levels["mindac_over"] = settings["mindac"] > part.volts("mindac_over")
    if part.has(f.CTL):
        levels["mode_positive"] = settings["mode"] == "positive"
    if part.has(f.CTL) and part.has(f.SMBUS):
        levels["mode_analog"] = settings["mode"] != "smbus"
    return levels


def switched(part: type[Part], on: bool) -> Action:
    """What turns the lamp on or off."""
    if part.has(f.LAMP_CTL):
        return Action(writes={"CONTROL": PLAIN_SMBUS_MODE | on})
    return Action({part.features.shutdown.pins: int(on)})


def dimmed(part: type[Part], fraction: float, settings: Mapping[str, Any]) -> Action:
    """What asks for this fraction of the range of brightness codes, beside `settings`."""
    if part.has(f.SMBUS) and settings.get("mode", "smbus") == "smbus":
        top_code = 255 if part.has(f.EIGHT_BIT_REGISTER) else 31
        return Action(writes={"BRIGHTNESS": round(fraction * top_code)})
    if part.has(f.CNTL):
        return Action({"cntl": round(2 * fraction, 4)})
    share = 1 - fraction if settings.get("mode") == "negative" else fraction
    return Action({"ctl": round(settings.get("crf", 5) * share, 4)})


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
