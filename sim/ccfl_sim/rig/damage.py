"""What may be broken on purpose: wires that stick, and components that fail."""

import re
from collections.abc import Mapping
from typing import Any

from ccfl import features as f
from ccfl.errors import InputError, choose, shown
from ccfl.part import Part
from ccfl.pins import Kind

SHORT_OR_OPEN = ("ok", "short", "open")
LAMP = ("ok", "open", "short", "leak", "arc")
CONDITIONS = {
    "lamp": LAMP,
    "lamp2": LAMP,
    "sense": SHORT_OR_OPEN,
    "sense2": SHORT_OR_OPEN,
    "divider": ("ok", "open", "open_bottom"),
    "winding": ("ok", "shorted_turns", "open"),
    **dict.fromkeys(("nh1", "nl1", "nh2", "nl2", "buck", "n2a", "n2b"), SHORT_OR_OPEN),
}
"""The settings that are "ok", or name a fault. The models number the choices in this order."""
SWITCHES = {
    **{"nh1": "gh1", "nl1": "gl1", "nh2": "gh2", "nl2": "gl2"},
    **{"buck": "dh", "n2a": "dl1", "n2b": "dl2"},
}
"""Each with its gate."""
CLOCK = "clk"
NOTHING = "none"
LEVELS = {"0": 0, "0.0": 0, "false": 0, "low": 0, "1": 1, "1.0": 1, "true": 1, "high": 1}


def conditions_of(part: type[Part]) -> dict[str, tuple[str, ...]]:
    gates = {pin.name for pin in part.pins if pin.kind is Kind.GATE}
    lamps = ("lamp", "lamp2")[: 2 if part.features.second_lamp else 1]
    senses = ("sense", "sense2")[: len(part.features.lamp_out)]
    others = (*senses, "divider", "winding", *(n for n in SWITCHES if SWITCHES[n] in gates))
    found = dict.fromkeys(lamps, LAMP if part.has(f.ARC) else LAMP[:-1])
    return found | {name: CONDITIONS[name] for name in others}


def wires_of(part: type[Part]) -> dict[str, list[str]]:
    """Those that may stick, each with the pins on it. Some pins share one wire on a header."""
    to_the_circuit = (Kind.GATE, Kind.STREAM, Kind.DAC)
    pins = [pin for pin in part.pins if pin.is_input or pin.kind in to_the_circuit]
    wires = {pin.name: [pin.name] for pin in pins}
    for pin in (pin for pin in pins if pin.wire and pin.kind is not Kind.BUS):
        wires.setdefault(pin.wire or "", []).append(pin.name)
    return wires | {CLOCK: [CLOCK]}


def parse_stuck(part: type[Part], value: object) -> str:
    """A table of wires and levels, or text such as `gh1=0 uvlo=1`. The result is such text."""
    if isinstance(value, str):
        items = re.findall(r"[^\s,;{}]+", "=".join(side.strip() for side in value.split("=")))
        pairs = [item.partition("=")[::2] for item in items if item.lower() != NOTHING]
    elif isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        raise InputError(f"stuck: {shown(value)} is not a table, as in {{ uvlo = 0 }}")
    wires = wires_of(part)
    levels: dict[str, int] = {}
    for typed, given in pairs:
        wire = choose(f"{part.name} wire to be stuck", typed, wires)
        if (level := LEVELS.get(str(given).strip().lower())) is None:
            raise InputError(f"stuck: {wire} must be at 0 or 1, not {shown(given)}")
        if twice := [pin for pin in wires[wire] if pin in levels]:
            raise InputError(f"stuck: {twice[0]} is given twice")
        levels |= dict.fromkeys(wires[wire], level)
    return " ".join(f"{pin}={level}" for pin, level in levels.items()) or NOTHING


def stuck_pins(settings: Mapping[str, Any]) -> dict[str, int]:
    """With the gates of the switches that have failed, which conduct always or never."""
    pairs = (item.partition("=") for item in settings["stuck"].split() if item != NOTHING)
    failed = {n: gate for n, gate in SWITCHES.items() if settings.get(n, "ok") != "ok"}
    gates = {gate: int(settings[name] == "short") for name, gate in failed.items()}
    return {pin: int(level) for pin, _, level in pairs} | gates


def is_undamaged(settings: Mapping[str, Any]) -> bool:
    return settings["stuck"] == NOTHING and all(settings.get(n, "ok") == "ok" for n in CONDITIONS)
