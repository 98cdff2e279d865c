"""Play every fault in every corner, and judge each by its worst run."""

import random
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum, auto
from itertools import product

from ccfl import InputError
from ccfl.tooling.cache import digest

from ..stress.search import Play
from ..stress.subject import Subject
from ..sweep.trial import Task, code_digest
from .catalogue import Fault, faults_of
from .trials import Conditions, Run, Trial, bound_volts, set_amps

DEFAULT_MOMENTS, MOST_MOMENTS = 8, 1000
NO_FAULT = Fault("no fault", {})


class Verdict(StrEnum):
    """From best to worst."""

    STOPPED = auto()
    HARMLESS = auto()
    LATENT = auto()
    UNSAFE = auto()


@dataclass(frozen=True)
class Row:
    """Of the runs that show the verdict, and were not cut short, `run` has the highest peak.

    The rest is of all runs.
    """

    fault: Fault
    verdict: Verdict
    run: Run
    highest_volts: float
    highest_amps: float


class Campaign:
    """Its results depend on the subject, `moments` and `seed` alone.

    Each fault is played in every corner, and then at more `moments` of its worst. One that has not
    latched by then is given the longest timer's time, where its lamp has the most current.
    """

    def __init__(self, subject: Subject, moments: int = DEFAULT_MOMENTS, seed: int = 1) -> None:
        if not 0 <= moments <= MOST_MOMENTS:
            raise InputError(f"--moments: {moments:,} is outside 0 to {MOST_MOMENTS:,}")
        self.subject, self.moments, self.seed = subject, moments, seed
        self.faults = faults_of(type(subject.part), subject.circuit.get("lamps", 1))
        self.runs: dict[str, list[Run]] = {}

    @property
    def total(self) -> int:
        """At most."""
        corners = len(self._corners(NO_FAULT))
        return corners + len(self.faults) * (corners + self.moments + 1)

    def run(self, play: Play, on_progress: Callable[[int], None] = lambda done: None) -> None:
        for trials_of in (self._corners, self._other_moments, self._patient):
            faults = [NO_FAULT] * (trials_of == self._corners) + self.faults
            self._play([each for fault in faults for each in trials_of(fault)], play, on_progress)

    def _play(
        self, trials: Sequence[Trial], play: Play, on_progress: Callable[[int], None]
    ) -> None:
        texts = [trial.scenario() for trial in trials]
        tasks = {digest(t): Task(code=code_digest(), scenario=t, values={}) for t in texts}
        done, outcomes = sum(map(len, self.runs.values())), {}
        for key, outcome in play(tasks):
            if outcome["error"]:
                raise InputError(f"a run could not be played: {outcome['error']}")
            outcomes[key] = outcome
            on_progress(done + len(outcomes))
        for trial, text in zip(trials, texts, strict=True):
            self.runs.setdefault(trial.fault.name, []).append(Run(trial, outcomes[digest(text)]))

    def _moment(self, *names: object) -> float:
        return random.Random(" ".join(map(str, (self.seed, *names)))).random()

    def _corners(self, fault: Fault) -> list[Trial]:
        subject, trials = self.subject, []
        supplies = dict.fromkeys(subject.supply)
        for realism, supply, bright in product(subject.circuits, supplies, (True, False)):
            for moment in (None, self._moment(fault.name, realism, supply, bright)):
                trials.append(Trial(subject, fault, Conditions(realism, supply, bright, moment)))
        return trials

    def _other_moments(self, fault: Fault) -> list[Trial]:
        running = (run for run in self.runs[fault.name] if run.trial.faulty_step)
        worst = _highest(running).trial
        moments = (self._moment(fault.name, number) for number in range(self.moments))
        return [replace(worst, conditions=replace(worst.conditions, moment=m)) for m in moments]

    def _patient(self, fault: Fault) -> list[Trial]:
        going = [run for run in self.runs[fault.name] if run.driven and not run.cause]
        if not going:
            return []
        tenth = set_amps(self.subject) / 10
        brightest = max(going, key=lambda run: (round(run.lamp_amps / tenth), run.peak_volts))
        if fault.only_commands and not brightest.overdriven:
            return []
        return [replace(brightest.trial, patient=True)]

    def rows(self) -> list[Row]:
        return [self._row(fault) for fault in self.faults]

    def _row(self, fault: Fault) -> Row:
        runs = self.runs[fault.name]
        peak, most = _highest(runs), max(run.highest_amps for run in runs)
        if peak.peak_volts > bound_volts(self.subject):
            return Row(fault, Verdict.UNSAFE, peak, peak.peak_volts, most)
        if runs[-1].trial.patient and runs[-1].cause:  # It speaks for those that were cut short.
            runs = [run for run in runs if run.cause or not run.driven]
        worst = max(map(_verdict, runs), key=list(Verdict).index)
        alike = [run for run in reversed(runs) if _verdict(run) is worst]
        ended = [run for run in alike if run.trial.patient or run.cause or not run.driven]
        shown = _highest(ended or alike)
        return Row(fault, worst, shown, peak.peak_volts, most)

    def warnings(self) -> list[str]:
        """Where the table says less than it seems to."""
        runs = self.runs[NO_FAULT.name]
        if not (unwell := [r for r in runs if r.cause or not r.lamp_amps or r.outcome["findings"]]):
            return []
        first = unwell[0]
        why = first.outcome["findings"][0] if first.outcome["findings"] else "The lamp is dark."
        return [
            f"With no fault at all, the lamp does not run as it should in {len(unwell)} of "
            f"{len(runs)} corners, so a fault may show less there. {why}"
        ]


def _highest(runs: Iterable[Run]) -> Run:
    return max(runs, key=lambda run: run.peak_volts)


def _verdict(run: Run) -> Verdict:
    if run.overdriven:
        return Verdict.UNSAFE
    if run.cause or not (run.driven or run.trial.fault.needs):
        return Verdict.STOPPED
    return Verdict.LATENT if run.trial.fault.weakens else Verdict.HARMLESS
