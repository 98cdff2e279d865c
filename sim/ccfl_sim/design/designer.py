"""Follow a part's procedure, try the result in closed loop, and adjust it until it holds."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from ccfl import InputError
from ccfl import features as f
from ccfl.part import Part

from ..circuits.components import REALISM
from ..rig.rig import configure
from ..scenario import file
from ..scenario.player import Player
from ..scenario.results import Results, Verdict
from ..stress.search import Search, in_this_process
from ..stress.subject import subject_of
from . import common, piezo, resonant, royer
from .cures import cures, excess, overshoot_cures
from .draft import NOTICEABLE, Draft, Lessons, Unmet
from .needs import Needs
from .writer import scenario_text

PROCEDURES = {f.RESONANT: resonant.procedure, f.ROYER: royer.procedure, f.PIEZO: piezo.procedure}
FROM_THE_LAMP = ("r_lamp", "lamp_strike")
ROUNDS = 10
SEARCH_ROUNDS, SEARCH_RUNS = 5, 180
WORTH_TRIMMING = 0.015


@dataclass(frozen=True)
class Design:
    """`results` are of playing its scenario, and `causes` are those of the findings.

    `search` is that of `ccfl stress`, once the design holds.
    """

    draft: Draft
    results: Results
    causes: list[str]
    search: Search | None = None

    @property
    def values(self) -> dict[str, Any]:
        return _values(self.draft)

    @property
    def missed(self) -> list[tuple[str, Verdict]]:
        """Each with its step's note."""
        return [(s.note, v) for s in self.results.steps for v in s.expectations if not v.held]

    @property
    def holds(self) -> bool:
        return not self.missed and not self.causes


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

    draft: Draft | None = drafted(Lessons())
    tried: list[Design] = []
    obstacle = ""
    while draft and len(tried) < ROUNDS:
        trimmed = any(each.holds for each in tried)
        tried.append(latest := _played(draft))
        on_round(len(tried))
        if trimmed or latest.holds and abs(_amps_error(latest)) < WORTH_TRIMMING:
            break
        draft, in_the_way = _first_new(_remedies(latest), drafted, [t.values for t in tried])
        obstacle = obstacle or in_the_way
    best = min(reversed(tried), key=lambda each: len(each.missed) + len(each.causes))
    if not best.holds:
        raise Unmet(_explanation(best, obstacle))
    searched = _hardened(best, drafted, lambda number: on_round(ROUNDS + number))
    assert searched.search
    runs = searched.search.runs
    volts, amps = max(r.peak_volts for r in runs), max(r.primary_peak_amps for r in runs)
    lessons = replace(searched.draft.lessons, peak=volts, primary_peak=amps)
    return replace(searched, draft=drafted(lessons))


def _hardened(
    best: Design, drafted: Callable[[Lessons], Draft], on_round: Callable[[int], None]
) -> Design:
    """Search it for harm, and change it for as long as that comes too near a bound."""
    best, tried = _searched(best), [best.values]
    for number in range(1, SEARCH_ROUNDS):
        assert best.search
        on_round(number)
        remedies = (
            best.draft.lessons.with_factor(*c) for c in overshoot_cures(best.draft, best.search)
        )
        draft, _ = _first_new(remedies, drafted, tried)
        if not draft:
            break
        tried.append(_values(draft))
        if (changed := _played(draft)).holds:
            best = min(best, _searched(changed), key=lambda each: excess(each.search))
    return best


def _searched(design: Design) -> Design:
    d = design.draft
    values = {name: value for name, value in design.values.items() if name != REALISM}
    preset = {REALISM: d.realism} if REALISM in d.fixed else {}
    subject = subject_of(d.part.name, values | preset | d.settings, supply=d.needs.supply)
    search = Search(subject, SEARCH_RUNS)
    search.run(in_this_process)
    return replace(design, search=search)


def _draft(d: Draft) -> Draft:
    common.lamp(d)
    common.sense_resistor(d)
    PROCEDURES[d.part.features.stage](d)
    common.loops(d)
    common.timers(d)
    for name in d.fixed:
        if name not in (*d.entries, REALISM):
            d.keep(name)
    return d


def _values(d: Draft) -> dict[str, Any]:
    """As the scenario has them."""
    values = {name: d.known[name].parse(entry.text) for name, entry in d.entries.items()}
    return {REALISM: d.realism} | values


def _played(d: Draft) -> Design:
    player = Player(file.parse(scenario_text(d)))
    player.play(lambda step: None)
    return Design(d, player.finish(), list(player.watch.found))


def _amps_errors(tried: Design) -> list[float]:
    verdicts = (verdict for step in tried.results.steps for verdict in step.expectations)
    return [(v.value or 0) / tried.draft.needs.amps - 1 for v in verdicts if v.name == "lamp_amps"]


def _amps_error(tried: Design) -> float:
    return fmean(_amps_errors(tried))


def _remedies(tried: Design) -> Iterator[Lessons]:
    """The likeliest first."""
    lessons, error = tried.draft.lessons, _amps_error(tried)
    regulates = max(map(abs, _amps_errors(tried))) < 0.12 and not tried.causes
    if regulates and abs(error) >= WORTH_TRIMMING:
        yield lessons.with_factor("r_sense", 1 + error, "the current is not a pure sine")
    for cure in cures(tried.draft, tried.causes, [verdict for _, verdict in tried.missed]):
        yield lessons.with_factor(*cure)


def _first_new(
    remedies: Iterator[Lessons], drafted: Callable[[Lessons], Draft], tried: list[dict[str, Any]]
) -> tuple[Draft | None, str]:
    """The first that changes the design, and any limit that ruled out one before it."""
    obstacle = ""
    for lessons in remedies:
        try:
            draft = drafted(lessons)
        except Unmet as unmet:
            obstacle = obstacle or str(unmet)
            continue
        if _values(draft) not in tried:
            return draft, obstacle
    return None, obstacle


def _explanation(best: Design, obstacle: str) -> str:
    missed = [
        f"{note}: {v.name} is {v.measured}, and must be {v.expected}." for note, v in best.missed
    ]
    found = [finding.text.partition(": ")[2] for finding in best.results.found]
    causes = [*found[:1], *[f"But {obstacle}"] * bool(obstacle), *best.draft.doubts(NOTICEABLE)]
    if not causes:
        flags = (
            ("--limit-volts", best.draft.needs.limit),
            ("--switching", best.draft.needs.switching),
        )
        widened = [f"Leave more room in {flag}." for flag, value in flags if value]
        causes = widened or ["Try a narrower supply range, or a higher low end."]
    return " ".join([*missed[:2], *causes])
