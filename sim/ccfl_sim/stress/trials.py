"""What is done to a circuit in one run of the search. Each run is a scenario."""

import random
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ccfl import features as f
from ccfl.units import render

from ..circuits.components import LAMP_VALUES, REALISM, components_of
from ..rig.findings import LONGEST_START, start_time
from ..rig.settings import Action, dimmed, switched
from ..scenario import writing
from ..scenario.writing import Table
from .subject import LONGEST_DIP, Subject

LAMP_SPREAD = {
    "r_lamp": 1.2,
    "lamp_strike": 1.2,
    "lamp_restrike": 1.2,
    "lamp_slope": 1.25,
    "lamp_tau": 2.0,
    "c_stray": 1.25,
}
"""Each is searched from its value divided by this to its value times this. The figures are ours."""
MISMATCH = 0.5
"""The power of that spread by which a second lamp may differ from the first."""
REPEATS = 3
"""Of an event in a run, so that one may also meet the recovery from the last."""
RISING_STAIRS, STAIR = 4, 5e-6
"""How a supply comes back. To gain 20 V so fast, the datasheets' input capacitors take over 6 A."""
PRIMARY_BOUND = 1.5
"""Of the primary's current limit, in a short."""


class Point:
    """A place in the space that is searched: a position from 0 to 1 on each named axis.

    An axis gets its position when it is first asked for. Its ends have a share of their own, since
    a worst case is often at one.
    """

    def __init__(self, seed: str, positions: Mapping[str, float] | None = None) -> None:
        self.seed, self.positions = seed, dict(positions or {})

    def share(self, axis: str) -> float:
        if axis not in self.positions:
            self.positions[axis] = random.Random(f"{self.seed} {axis}").random()
        return min(max(1.25 * self.positions[axis] - 0.125, 0), 1)

    def between(self, axis: str, low: float, high: float) -> float:
        return float(f"{low + (high - low) * self.share(axis):.5g}")

    def scaled(self, axis: str, low: float, high: float) -> float:
        """Evenly in its logarithm."""
        return float(f"{low * (high / low) ** self.share(axis):.5g}")

    def one_of(self, axis: str, *choices: Any) -> Any:
        return choices[min(int(self.share(axis) * len(choices)), len(choices) - 1)]


class Trial:
    """The values and surroundings at `point`, which every kind of run has."""

    def __init__(self, subject: Subject, point: Point) -> None:
        self.subject, self.part, self.point = subject, subject.part, point
        self.period = subject.dpwm_period
        self.supply = point.between("supply", *subject.supply)
        self.values = self._values()

    def _values(self) -> dict[str, Any]:
        realism = self.point.one_of(REALISM, *self.subject.circuits)
        circuit = self.subject.circuits[realism]
        known = {p.name: p for p in components_of(type(self.part), realism)}
        values = {REALISM: realism, **self.subject.given}

        def vary(name: str, factor: float) -> None:
            if circuit[name]:
                value = float(f"{circuit[name] * factor:.5g}")
                values[name] = min(max(value, known[name].minimum), known[name].maximum)

        tolerances = self.subject.tolerances
        for name in sorted(tolerances.keys() - LAMP_SPREAD.keys()):
            vary(name, self.point.between(name, 1 - tolerances[name], 1 + tolerances[name]))
        for name, usual in LAMP_SPREAD.items():
            spread = max(usual, 1 / (1 - tolerances.get(name, 0)))
            factor = self.point.scaled(name, 1 / spread, spread)
            vary(name, factor)
            if circuit.get("lamps") == 2:
                second, mismatch = LAMP_VALUES[name], spread**MISMATCH
                vary(second, factor * self.point.scaled(second, 1 / mismatch, mismatch))
        return values

    def brightness(self, axis: str) -> Action:
        """More often high than low: an off-time too short to put the lamp out is the hard case."""
        return dimmed(type(self.part), self.point.share(axis) ** 0.5, self.subject.settings)

    def lamp(self, condition: str) -> dict[str, str]:
        two = self.subject.circuit.get("lamps") == 2
        chosen = (["lamp"], ["lamp2"], ["lamp", "lamp2"]) if two else (["lamp"],)
        return dict.fromkeys(self.point.one_of("lamp", *chosen), condition)

    def start(self, **more: Any) -> Table:
        """From cold, until some phase of DPWM."""
        settings = {"vbatt": self.supply, **self.subject.settings, **more}
        if self.part.has(f.MINDAC) and "mindac" not in settings:
            settings["mindac"] = min(self.point.between("mindac", 0.5, 3.5), 2)
        loop_time = start_time(self.part) - LONGEST_START
        seconds = loop_time + self.period * self.point.between("phase", 2, 3)
        actions = (self.brightness("brightness"), switched(type(self.part), True))
        return _step("A cold start", seconds, *actions, **settings)

    def events(self) -> Iterator[tuple[float, float]]:
        """How long each lasts, and the time from its end to the next."""
        length = self.point.scaled("length", 5e-6, LONGEST_DIP)
        gap = self.point.scaled("gap", 50e-6, self.period)
        yield from [(length, gap)] * (REPEATS - 1)
        yield length, self.period


def _step(note: str, seconds: float, *actions: Action, **settings: Any) -> Table:
    return writing.step(note, render(seconds, "s", 6), *actions, **settings)


def _dimming(t: Trial) -> Iterator[Table]:
    yield t.start()
    yield _step("It runs", 2 * t.period)
    yield _step("Another brightness", 3 * t.period, t.brightness("next brightness"))


def _restart(t: Trial) -> Iterator[Table]:
    yield t.start()
    for length, gap in t.events():
        yield _step("Off", length, switched(type(t.part), False))
        yield _step("On again", gap, switched(type(t.part), True))


def _dip(t: Trial) -> Iterator[Table]:
    """To a lower supply, into dropout or lockout, or through reset."""
    lowest, highest = t.subject.supply
    bottom = t.point.between("dip", 1.5, lowest)
    after = t.point.between("next supply", lowest, highest)
    yield t.start()
    for length, gap in t.events():
        yield _step("The supply dips", length, vbatt=bottom)
        for stair in range(1, RISING_STAIRS):
            volts = round(bottom + (after - bottom) * stair / RISING_STAIRS, 2)
            yield _step("It rises", STAIR, vbatt=volts)
        yield _step("It is back", gap, vbatt=after)


def _open(t: Trial) -> Iterator[Table]:
    from_the_start = t.point.share("open at the start") > 0.8
    yield t.start(**t.lamp("open" if from_the_start else "ok"))
    yield _step("The lamp is open", 2 * t.period, **t.lamp("open"))


def _return(t: Trial) -> Iterator[Table]:
    yield t.start()
    for length, gap in t.events():
        yield _step("The lamp opens", length, **t.lamp("open"))
        yield _step("It is back", gap, **t.lamp("ok"))


def _short(t: Trial) -> Iterator[Table]:
    from_the_start = t.point.share("shorted at the start") > 0.8
    yield t.start(**t.lamp("short" if from_the_start else "ok"))
    for length, gap in t.events():
        yield _step("The lamp is shorted", length, **t.lamp("short"))
        yield _step("The short clears", gap, **t.lamp("ok"))


@dataclass(frozen=True)
class Kind:
    """`bound` is on the secondary's peak, as a multiple of its limit."""

    name: str
    doc: str
    steps: Callable[[Trial], Iterator[Table]]
    bound: float
    royer_bound: float | None = None
    """A Royer cannot hand its stored energy back to the supply."""
    bounds_primary: bool = False

    def bound_volts(self, subject: Subject) -> float:
        royer = subject.part.has(f.ROYER)
        return subject.limit_volts * (royer and self.royer_bound or self.bound)

    def scenario(self, subject: Subject, point: Point) -> str:
        """Its expectations are the bounds."""
        trial = Trial(subject, point)
        expect = {"secondary_peak_volts": f"<= {render(self.bound_volts(subject), 'V', 6)}"}
        if self.bounds_primary:
            expect["primary_peak_amps"] = f"<= {render(PRIMARY_BOUND * subject.limit_amps, 'A', 6)}"
        steps = [step | {"expect": expect} for step in self.steps(trial)]
        name, remark = subject.part.name, "From `ccfl stress`. `ccfl sim` plays it again."
        # For short restarts.
        bus: dict[str, Any] = {"bus_frequency": "400kHz"} if subject.part.registers else {}
        title = f"{name.upper()}: {self.doc}"
        return writing.scenario_text(name, title, remark, trial.values, steps, **bus)


KINDS = (
    Kind("dimming", "a healthy lamp starts and is dimmed", _dimming, 1.2),
    Kind("restart", "a healthy lamp is turned off and on", _restart, 1.2),
    Kind("dip", "the supply dips", _dip, 1.2),
    Kind("open", "a lamp opens", _open, 1.35, royer_bound=1.7),
    Kind("return", "a loose lamp comes back", _return, 1.35, royer_bound=1.7),
    Kind("short", "a short clears", _short, 2.2, bounds_primary=True),
)
