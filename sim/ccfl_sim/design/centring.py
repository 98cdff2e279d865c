"""Centre a design for its tolerances: its corners say what to change, and a sweep decides.

A corner has every part at one end of its tolerance or the other, so it is far harder than a board
from a sweep, and few are needed to show which way a design leans.
"""

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from ..scenario import file
from ..stress.search import Play, play_all
from ..sweep.plan import Values, own_tolerances, strata
from ..sweep.trial import Column, Outcome, Task, code_digest, columns_of
from .attempt import AMPS, REGULATING, Attempt, Drafter, attempt, first_new, miss
from .cures import steadied
from .draft import Draft, Lessons, Unmet
from .writer import scenario_text

CORNERS, ROUNDS = 16, 14
SHORT_SWEEP, LONG_SWEEP = 40, 100
"""Runs, of which none may fail: the first if every corner holds, and the second if not."""
SWEEPS = 3
WORTH_KEEPING = 0.9
"""Of the shortfall. Chance gives as much."""
OFF_CENTRE = 0.008
"""A third of a step of E96."""

Board = dict[str, float]
"""Where each part is in its tolerance, from 0 to 1."""


@dataclass(frozen=True)
class Lot:
    """Boards that were built to one draft, and how each played its scenario."""

    draft: Draft
    boards: Sequence[Board]
    values: Sequence[Values]
    outcomes: Sequence[Outcome]
    columns: Sequence[Column]
    strict: bool

    @cached_property
    def shortfalls(self) -> list[float]:
        """For each board; 0 if it passed."""
        return [
            sum(miss(c.expected, value) for c, value in self._measured(outcome) if c.expected)
            for outcome in self.outcomes
        ]

    @property
    def shortfall(self) -> float:
        return sum(self.shortfalls)

    @property
    def failed(self) -> list[int]:
        """The boards' places, the worst first."""
        places = (place for place, shortfall in enumerate(self.shortfalls) if shortfall)
        return sorted(places, key=lambda place: -self.shortfalls[place])

    @property
    def amps_error(self) -> float:
        """Of the middle of the lamp currents' span, among those that regulate."""
        errors = (
            (value or 0) / self.draft.needs.amps - 1
            for outcome in self.outcomes
            for column, value in self._measured(outcome)
            if column.expected and column.quantity in AMPS
        )
        regulated = [error for error in errors if abs(error) < REGULATING] or [0]
        return (min(regulated) + max(regulated)) / 2

    def replay(self, place: int) -> Attempt:
        return attempt(self.draft, self.values[place], self.strict)

    def _measured(self, outcome: Outcome) -> Iterator[tuple[Column, float | None]]:
        return zip(self.columns, outcome["measured"], strict=True)


class Centring:
    """`on_progress` is given the rounds so far, of `ROUNDS + SWEEPS`."""

    def __init__(self, drafted: Drafter, play: Play, on_progress: Callable[[float], None]) -> None:
        self._drafted, self._play, self._on_progress = drafted, play, on_progress
        self._tried: list[Values] = []
        self._lots = 0

    def centred(self, draft: Draft) -> Lot:
        """The sweep that it passed."""
        names = list(draft.needs.tolerances)
        hard, self._tried = _corners(names), [draft.values]
        for seed in range(SWEEPS):
            best = self._best(draft, hard)
            if seed and best.draft is draft:  # To sweep it again would be to wait for luck.
                break
            runs = LONG_SWEEP if best.failed else SHORT_SWEEP
            sweep = self._lot(best.draft, _sweep(names, runs, seed))
            if not sweep.failed:
                return sweep
            draft, hard = best.draft, [*hard, *(sweep.boards[place] for place in sweep.failed[:4])]
            if len(sweep.failed) > runs / 10:
                break
        raise self._refusal(sweep)

    def _best(self, draft: Draft, boards: Sequence[Board]) -> Lot:
        best = self._lot(draft, boards, strict=True)
        while best.failed and len(self._tried) < ROUNDS:
            changed, _ = first_new(self._remedies(best), self._drafted, self._tried)
            if not changed:
                break
            self._tried.append(changed.values)
            lot = self._lot(changed, boards, strict=True)
            if lot.shortfall < WORTH_KEEPING * best.shortfall and attempt(changed).holds:
                best = lot
        return best

    def _remedies(self, lot: Lot) -> Iterator[Lessons]:
        """For the worst boards. While many fail, steps are twice as long."""
        if any(name.endswith("crest_factor") for each in lot.outcomes for name in each["missed"]):
            yield steadied(lot.draft)
        for board in map(lot.replay, lot.failed[:3]):
            if board.is_only_off_centre and abs(lot.amps_error) > OFF_CENTRE:
                yield lot.draft.trimmed("r_sense", 1 + lot.amps_error, "that centres the current")
            if len(lot.failed) > len(lot.boards) / 4:
                yield from board.cures(steps=2)
            yield from board.cures()

    def _lot(self, draft: Draft, boards: Sequence[Board], strict: bool = False) -> Lot:
        text = scenario_text(draft, strict)
        scenario = file.parse(text)
        tolerances = own_tolerances(scenario)
        values = [{t.name: t.at(board[t.name]) for t in tolerances} for board in boards]
        tasks = {
            str(place): Task(code=code_digest(), scenario=text, values=each)
            for place, each in enumerate(values)
        }

        def on_progress(done: int) -> None:
            self._on_progress(min(self._lots + done / len(tasks), ROUNDS + SWEEPS))

        outcomes = play_all(self._play, tasks, on_progress)
        self._lots += 1
        in_order, columns = [outcomes[key] for key in tasks], list(columns_of(scenario))
        return Lot(draft, boards, values, in_order, columns, strict)

    def _refusal(self, sweep: Lot) -> Unmet:
        """The culprit is the part that does most for the failed boards by being exact."""
        failed = [sweep.boards[place] for place in sweep.failed[:3]]
        tolerances = sweep.draft.needs.tolerances
        exact = self._lot(sweep.draft, [b | {name: 0.5} for name in tolerances for b in failed])
        left = {
            name: sum(exact.shortfalls[n * len(failed) : (n + 1) * len(failed)])
            for n, name in enumerate(tolerances)
        }
        culprit = min(left, key=left.__getitem__)
        return Unmet(
            f"Tighten the tolerance of {culprit}, now {tolerances[culprit]}: the best design "
            f"failed {len(sweep.failed)} of {len(sweep.boards)} runs of a sweep. "
            + " ".join(sweep.replay(sweep.failed[0]).complaints())
        )


def _corners(names: Sequence[str]) -> list[Board]:
    """All of them, or else some, each with its opposite."""
    if 2 ** len(names) <= CORNERS:
        codes = list(range(2 ** len(names)))
    else:
        draw = random.Random(0).random
        codes = [int(draw() * 2 ** len(names)) for _ in range(CORNERS // 2)]
        codes += [~code for code in codes]
    return [{name: code >> bit & 1 for bit, name in enumerate(names)} for code in codes]


def _sweep(names: Sequence[str], runs: int, seed: int) -> list[Board]:
    """`ccfl sweep` cannot be given these seeds, so any sweep of the user's is a new one."""
    columns = [strata(runs, f"design {seed} {name}") for name in names]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
