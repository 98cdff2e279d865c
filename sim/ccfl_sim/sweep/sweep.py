"""A sweep: its plan, the runs that have finished, and playing the rest."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from pathlib import Path

from ccfl import InputError
from ccfl.errors import within

from ..scenario import file
from .cluster import play_on_cluster
from .journal import Journal, key_of
from .local import cores, play_here
from .plan import plan, read_variations
from .trial import Outcome, Task, code_digest, columns_of


class Sweep:
    """`fixed` are overrides for every run. `outcomes` are by the run's number, from 1."""

    def __init__(
        self,
        path: Path,
        fixed: Mapping[str, str],
        varied: Sequence[str],
        runs: int | None = None,
        seed: int = 1,
    ) -> None:
        self.path, self.fixed, self.seed = path, dict(fixed), seed
        self._text = file.text_of(path)
        with within(path):
            self.scenario = file.parse(self._text, fixed, path.stem)
        self.variations = read_variations(self.scenario, varied)
        for v in self.variations:
            if v.name in fixed and getattr(v, "centre", None) is None:
                raise InputError(f"{v.name} has both --set and --vary, and only one can hold")
        self.values = dict(
            enumerate(plan(self.variations, runs, seed, len(self.scenario.steps)), 1)
        )
        self.columns = list(columns_of(self.scenario))
        self.outcomes: dict[int, Outcome] = {}

    def overrides(self, run: int) -> dict[str, object]:
        return self.fixed | self.values[run]

    def play(
        self,
        folder: Path,
        jobs: int | None = None,
        scheduler: str | None = None,
        on_progress: Callable[[int], None] = lambda done: None,
    ) -> int:
        """Play what the journal in `folder` lacks. Gives the number of runs that it had."""
        journal, alike = Journal(folder, self._text), dict[str, list[int]]()
        for run in self.values:  # Runs with the same values are played once.
            alike.setdefault(key_of(self.overrides(run)), []).append(run)
        for key, outcome in journal:
            self.outcomes |= dict.fromkeys(alike.pop(key, ()), outcome)
        kept = len(self.outcomes)
        on_progress(kept)

        tasks = (
            (runs[0], Task(code=code_digest(), scenario=self._text, values=self.overrides(runs[0])))
            for runs in alike.values()
        )
        if scheduler is None:
            outcomes = play_here(tasks, jobs or cores())
        else:
            outcomes = play_on_cluster(tasks, scheduler, jobs)
        with closing(outcomes):
            for run, outcome in outcomes:
                if not outcome["error"]:  # It may well play another time.
                    journal.add(self.overrides(run), outcome)
                self.outcomes |= dict.fromkeys(alike[key_of(self.overrides(run))], outcome)
                on_progress(len(self.outcomes))
        self.outcomes = dict(sorted(self.outcomes.items()))
        return kept
