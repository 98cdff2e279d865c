"""Follow a part's procedure, try the result in closed loop, and adjust it until it holds."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from ccfl import InputError
from ccfl import features as f
from ccfl.parameters import by_name
from ccfl.part import Part

from ..circuits.components import REALISM
from ..rig.rig import configure, names_of
from ..scenario import file
from ..scenario.results import Results
from ..stress.search import Play, Search, in_this_process
from ..stress.subject import subject_of
from ..sweep.plan import own_tolerances
from . import catalogue, centring, common, off_times, piezo, resonant, royer, timers
from .attempt import Attempt, Drafter, attempt, first_new
from .cures import excess, overshoot_cures
from .draft import Draft, Lessons, Unmet
from .needs import Needs
from .writer import scenario_text

PROCEDURES = {f.RESONANT: resonant.procedure, f.ROYER: royer.procedure, f.PIEZO: piezo.procedure}
FROM_THE_LAMP = ("r_lamp", "lamp_strike")
ROUNDS = 12
SEARCH_ROUNDS, SEARCH_RUNS = 5, 180


@dataclass(frozen=True)
class Design:
    """`results` are of playing its scenario, and `search` is that of `ccfl stress`.

    With tolerances, it has passed every one of `swept` runs.
    """

    draft: Draft
    results: Results
    search: Search
    swept: int = 0

    @property
    def values(self) -> dict[str, Any]:
        return self.draft.values


def rounds_for(needs: Needs) -> int:
    """The most that `design` reports as its progress."""
    return ROUNDS + SEARCH_ROUNDS + (centring.ROUNDS + centring.SWEEPS) * bool(needs.tolerances)


def design(
    part: type[Part],
    needs: Needs,
    given: Mapping[str, object],
    on_round: Callable[[float], None] = lambda number: None,
    play: Play = in_this_process,
) -> Design:
    """`play` is for the search and the sweeps."""
    given = by_name(f"{part.name} parameter", given, names_of(part))
    catalogue.check_inductances(part, given)
    core, circuit = configure(part.name, given)
    fixed = {name: value for name, value in (core.values | circuit).items() if name in given}
    if clash := fixed.keys() & set(FROM_THE_LAMP):
        raise InputError(f"{min(clash)} comes from the lamp's flags, so it cannot be set")

    def drafted(lessons: Lessons) -> Draft:
        return _draft(Draft(part, needs, fixed, lessons))

    first = Draft(part, needs, fixed, Lessons())
    try:
        own_tolerances(file.parse(scenario_text(_first_draft(first))))  # Refuses one at once.
        nominal = _holding(first, drafted, on_round)
    except Unmet as unmet:
        raise Unmet(f"{unmet} {first.transformer_hint()}".rstrip()) from None
    nominal, scan = off_times.steadiest(nominal, drafted)
    best = _hardened(nominal, drafted, play, lambda number: on_round(ROUNDS + number))
    if needs.tolerances:
        so_far = ROUNDS + SEARCH_ROUNDS
        centre = centring.Centring(drafted, play, lambda number: on_round(so_far + number))
        sweep = centre.centred(best.draft)
        if sweep.draft.values != best.values:
            best = _searched(attempt(sweep.draft), play)
        best = replace(best, swept=len(sweep.boards))
    if best.values != nominal.draft.values:
        scan = off_times.scan(best.draft)
    flicker = scan.warnings()
    rated = drafted(_with_peaks(best, play))
    rated.warnings += flicker
    return replace(best, draft=rated)


def _draft(d: Draft) -> Draft:
    common.lamp(d)
    common.sense_resistor(d)
    PROCEDURES[d.part.features.stage](d)
    common.core(d)
    timers.choose(d)
    for name in d.fixed:
        if name not in (*d.entries, REALISM):
            d.keep(name)
    return d


def _first_draft(d: Draft) -> Draft:
    """If only its tolerances stand in the way of the formulas, the refusal says which."""

    def can_do_with(names: set[str]) -> bool:
        kept = {name: text for name, text in d.needs.tolerances.items() if name in names}
        try:
            return bool(
                _draft(Draft(d.part, replace(d.needs, tolerances=kept), d.fixed, d.lessons))
            )
        except Unmet:
            return False

    try:
        return _draft(d)
    except Unmet as unmet:
        if not can_do_with(set()):
            raise
        kept: set[str] = set()
        for name in sorted(d.needs.tolerances, key=d.tolerance):
            kept |= {name} if can_do_with(kept | {name}) else set()
        culprits = " and ".join(name for name in d.needs.tolerances if name not in kept)
        raise Unmet(f"Tighten the tolerance of {culprits}. {unmet}") from None


def _holding(first: Draft, drafted: Drafter, on_round: Callable[[float], None]) -> Attempt:
    """With every part at its nominal value."""
    draft: Draft | None = first
    tried: list[Attempt] = []
    obstacle = ""
    while draft and len(tried) < ROUNDS:
        trimmed = any(each.holds for each in tried)
        tried.append(latest := attempt(draft))
        on_round(len(tried))
        if trimmed or latest.holds and not latest.wants_trimming:
            break
        # The best so far comes first; of equals, the latest, since a cure may need several steps.
        ranked = sorted(tried, key=lambda each: -each.shortfall)[::-1]
        remedies = (lessons for each in ranked for lessons in _remedies(each))
        draft, in_the_way = first_new(remedies, drafted, [each.draft.values for each in tried])
        obstacle = obstacle or in_the_way
    if holding := [each for each in tried if each.holds]:
        return holding[-1]
    raise min(tried, key=lambda each: each.shortfall).refusal(first, obstacle)


def _remedies(tried: Attempt) -> Iterator[Lessons]:
    if tried.wants_trimming:
        error = fmean(tried.amps_errors)
        yield tried.draft.trimmed("r_sense", 1 + error, "the current is not a pure sine")
    yield from tried.cures()


def _hardened(
    first: Attempt, drafted: Drafter, play: Play, on_round: Callable[[float], None]
) -> Design:
    """Search it for harm, and change it for as long as that comes too near a bound."""
    best, tried = _searched(first, play), [first.draft.values]
    for number in range(1, SEARCH_ROUNDS):
        on_round(number)
        lessons, overshoots = best.draft.lessons, overshoot_cures(best.draft, best.search)
        draft, _ = first_new((lessons.with_factor(*cure) for cure in overshoots), drafted, tried)
        if not draft:
            break
        tried.append(draft.values)
        if (changed := attempt(draft)).holds:
            best = min(best, _searched(changed, play), key=lambda each: excess(each.search))
    return best


def _searched(tried: Attempt, play: Play) -> Design:
    return Design(tried.draft, tried.results, _search(tried.draft, play, {}))


def _search(d: Draft, play: Play, tolerances: Mapping[str, float]) -> Search:
    values = {name: value for name, value in d.values.items() if name != REALISM}
    preset = {REALISM: d.realism} if REALISM in d.fixed else {}
    subject = subject_of(d.part.name, values | preset | d.settings, supply=d.needs.supply)
    search = Search(replace(subject, tolerances=tolerances), SEARCH_RUNS)
    search.run(play)
    return search


def _with_peaks(found: Design, play: Play) -> Lessons:
    """For the ratings. Tolerances are searched too: a short's peak is far from linear in them."""
    d, runs = found.draft, found.search.runs
    if tolerances := {name: d.tolerance(name) for name in d.needs.tolerances if d.has(name)}:
        runs = runs + _search(d, play, tolerances).runs
    return replace(
        d.lessons,
        peak=max(run.peak_volts for run in runs),
        primary_peak=max(run.primary_peak_amps for run in runs),
        flux=max(run.peak_volt_seconds for run in runs),
    )
