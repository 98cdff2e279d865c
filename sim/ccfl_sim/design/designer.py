"""Follow a part's procedure, try the result in closed loop, and adjust it until it holds."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from ccfl import InputError
from ccfl.part import Part

from ..circuits.components import REALISM
from ..rig.rig import configure
from ..scenario import file
from ..scenario.player import Player
from ..scenario.results import Results
from . import common, piezo, resonant, royer
from .cures import cures
from .draft import Draft, Lessons, Unmet
from .needs import Needs
from .writer import scenario_text

PROCEDURES = {"resonant": resonant.procedure, "royer": royer.procedure, "piezo": piezo.procedure}
FROM_THE_LAMP = ("r_lamp", "lamp_strike")
ROUNDS = 10
WORTH_TRIMMING = 0.015


@dataclass(frozen=True)
class Design:
    """`text` is its scenario, and `results` are of playing that."""

    draft: Draft
    text: str
    results: Results

    @property
    def values(self) -> dict[str, Any]:
        return {REALISM: self.draft.realism} | _values(self.draft)


def design(
    part: type[Part],
    needs: Needs,
    given: Mapping[str, object],
    on_round: Callable[[int], None] = lambda number: None,
) -> Design:
    core, circuit = configure(part.name, given)
    fixed = {name: value for name, value in (core.values | circuit).items() if name in given}
    if clash := fixed.keys() & set(FROM_THE_LAMP):
        raise InputError(f"{min(clash)} comes from the lamp's flags, so it cannot be set")

    def drafted(lessons: Lessons) -> Draft:
        return _draft(Draft(part, needs, fixed, lessons))

    draft, tried, best = drafted(Lessons()), [], None
    for number in range(1, ROUNDS + 1):
        tried.append(_values(draft))
        player = Player(file.parse(scenario_text(draft)))
        player.play(lambda step: None)
        results = player.finish()
        on_round(number)
        if results.passed and not player.circuit_findings:
            trimmed, best = best is not None, (draft, results)
            if trimmed or abs(_amps_error(draft, results)) < WORTH_TRIMMING:
                break
        elif best:  # The trim did harm.
            break
        wanted = _remedies(draft, results, list(player.circuit_findings))
        following, obstacle = _first_new(wanted, drafted, tried)
        if following is None:
            break
        draft = following
    if best is None:
        raise Unmet(_explanation(draft, results, obstacle))
    draft, results = best
    peak = max(s.measurement.secondary_peak_volts for s in results.steps if s.measurement)
    draft = drafted(replace(draft.lessons, peak=peak))
    return Design(draft, scenario_text(draft), results)


def _draft(d: Draft) -> Draft:
    common.lamp(d)
    common.sense_resistor(d)
    PROCEDURES[d.sheet.circuit["model"]](d)
    common.loops(d)
    common.timers(d)
    for name in d.fixed:
        if name not in (*d.entries, REALISM):
            d.choose(name, 0, float, "")
    return d


def _values(d: Draft) -> dict[str, float]:
    """As the scenario has them."""
    return {name: d.known[name].parse(entry.text) for name, entry in d.entries.items()}


def _amps(results: Results) -> list[float]:
    verdicts = (verdict for step in results.steps for verdict in step.expectations)
    return [verdict.value or 0 for verdict in verdicts if verdict.name == "lamp_amps"]


def _amps_error(d: Draft, results: Results) -> float:
    return fmean(_amps(results)) / d.needs.amps - 1


def _remedies(d: Draft, results: Results, causes: list[str]) -> Iterator[Lessons]:
    """The likeliest first."""
    error = _amps_error(d, results)
    regulates = max(abs(amps / d.needs.amps - 1) for amps in _amps(results)) < 0.12
    if regulates and not causes and abs(error) >= WORTH_TRIMMING:
        yield d.lessons.with_factor("r_sense", 1 + error, "the current is not a pure sine")
    for name, factor, why in cures(d, results, causes):
        yield d.lessons.with_factor(name, factor, why)


def _first_new(
    remedies: Iterator[Lessons], drafted: Callable[[Lessons], Draft], tried: list[dict[str, float]]
) -> tuple[Draft | None, str]:
    """The first that changes the design; or else the limit that stood in the way, if any did."""
    obstacle = ""
    for lessons in remedies:
        try:
            draft = drafted(lessons)
        except Unmet as unmet:
            obstacle = obstacle or str(unmet)
            continue
        if _values(draft) not in tried:
            return draft, ""
    return None, obstacle


def _explanation(d: Draft, results: Results, obstacle: str) -> str:
    missed = [
        f"{step.note}: {verdict.name} is {verdict.measured}, and must be {verdict.expected}."
        for step in results.steps
        for verdict in step.expectations
        if not verdict.held
    ]
    found = [finding.partition(": ")[2] for finding in results.findings]
    held = ", ".join(name for name in d.fixed if name != REALISM)
    advice = f"These were held at your values: {held}." if held else ""
    if not (found or obstacle):
        advice += " Narrow the supply range, or use a lamp nearer to 650 V and 6 mA."
    return " ".join(filter(None, [*missed[:2], *found[:1], obstacle, advice.strip()]))
