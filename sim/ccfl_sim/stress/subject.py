"""The circuit that a search tries to harm, and the bounds that it is held to."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ccfl import InputError
from ccfl.parameters import by_name
from ccfl.part import Part
from ccfl.parts import find_part
from ccfl.units import render

from ..circuits.components import REALISM, striking_at_once
from ..rig.damage import CONDITIONS
from ..rig.findings import limit_amps, limit_volts
from ..rig.rig import configure, names_of
from ..rig.settings import Ramp, Wave, parse_settings, settings_of
from ..scenario.steps import Scenario
from ..sheets import Sheet, sheet_of

PRESETS = ("ideal", "typical")
"""What is searched when no `realism` is given."""
LONGEST_PERIOD, LONGEST_DIP = 20e-3, 5e-3


@dataclass(frozen=True)
class Subject:
    """`circuits` has the circuit's values under each preset that is searched.

    given       the values that were named
    settings    those that hold throughout, such as a clock on MODE
    supply      the lowest and highest at which the lamp runs
    tolerances  fractions by which values are searched too. The limits stay the nominal ones
    """

    part: Part
    circuits: Mapping[str, Mapping[str, Any]]
    given: Mapping[str, Any]
    settings: Mapping[str, Any]
    supply: tuple[float, float]
    tolerances: Mapping[str, float] = field(default_factory=dict)

    @property
    def sheet(self) -> Sheet:
        return sheet_of(type(self.part))

    @property
    def circuit(self) -> Mapping[str, Any]:
        """For the values that no preset changes."""
        return next(iter(self.circuits.values()))

    @property
    def dpwm_period(self) -> float:
        """The part's own, or that of a wave which sets a longer one."""
        periods = [1 / self.sheet.typical("dpwm_hertz", self.part.values)]
        sync_input = self.part.features.sync_input
        for name, value in parse_settings(type(self.part), self.settings).items():
            if isinstance(value, Wave):
                steps = self.sheet.facts["dpwm_steps"] if name == sync_input else 1
                periods.append(min(steps / value.frequency, LONGEST_PERIOD))
        return max(periods)

    @property
    def span(self) -> str:
        supplies = " to ".join(dict.fromkeys(render(end, "V") for end in self.supply))
        return f"at {supplies}, with {' and '.join(self.circuits)} parts"

    @property
    def limit_volts(self) -> float:
        return limit_volts(self.part, self.circuit)

    @property
    def limit_amps(self) -> float:
        return limit_amps(self.part, self.circuit)


def subject_of(
    name: str,
    typed: Mapping[str, object],
    scenario: Scenario | None = None,
    supply: tuple[float, float] | None = None,
) -> Subject:
    """`typed` are values and settings, which take the place of the scenario's."""
    kind = find_part(name)
    named = by_name(f"{kind.name} parameter", typed, [*names_of(kind), *settings_of(kind)])
    held = parse_settings(kind, {n: named.pop(n) for n in settings_of(kind) if n in named})
    if clash := held.keys() & _searched(kind):
        raise InputError(f"{min(clash)} is for the search to change, so it cannot be set")
    if scenario:
        named = {REALISM: scenario.circuit[REALISM], **scenario.given, **named}
        if any("lamp2" in step.settings for step in scenario.steps):
            named.setdefault("lamps", 2)
        held = _surroundings(scenario) | held
    if "vbatt" in held:
        if supply:
            raise InputError("--supply and vbatt set the same thing")
        supply = (held.pop("vbatt"),) * 2
        if not _rating(kind)[0] <= supply[0] <= _rating(kind)[1]:
            rating = " to ".join(render(end, "V") for end in _rating(kind))
            raise InputError(f"vbatt is outside the {kind.name}'s rating, {rating}")

    named = striking_at_once(named)
    built = [configure(name, {REALISM: preset} | named) for preset in PRESETS]
    part, circuits = built[0][0], {circuit[REALISM]: circuit for _, circuit in built}
    parsed = part.values | built[0][1]
    given = {n: parsed[n] for n in named if n != REALISM}
    settings = {n: str(v) if isinstance(v, Wave) else v for n, v in held.items()}
    return Subject(part, circuits, given, settings, supply or _supply(part, scenario))


def _searched(part: type[Part]) -> set[str]:
    return {part.features.shutdown.pins, part.features.analog_input or "", "stuck", *CONDITIONS}


def _surroundings(scenario: Scenario) -> dict[str, Any]:
    """What its first step sets, but for what the search does."""
    kind = type(scenario.part)
    kept = settings_of(kind).keys() - _searched(kind) - {"vbatt"}
    first = scenario.steps[0].settings.items()
    return {name: v.to if isinstance(v, Ramp) else v for name, v in first if name in kept}


def _rating(part: type[Part]) -> list[float]:
    return list(sheet_of(part).facts.get("battery", sheet_of(part).circuit["supply"]))


def _supply(part: Part, scenario: Scenario | None) -> tuple[float, float]:
    """The span of the scenario's supplies, leaving out its dips; or else the typical circuit's."""
    levels = []
    if scenario and any("vbatt" in step.settings for step in scenario.steps):
        volts = settings_of(type(part))["vbatt"].default
        for step in scenario.steps:
            volts = step.settings.get("vbatt", volts)
            volts = volts.to if isinstance(volts, Ramp) else volts
            if (step.seconds or 0) > LONGEST_DIP and volts >= _rating(type(part))[0]:
                levels.append(volts)
    levels = levels or sheet_of(type(part)).circuit["supply"]
    return float(min(levels)), float(max(levels))
