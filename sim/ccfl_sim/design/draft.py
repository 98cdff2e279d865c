"""A design as its procedure writes it: each value, with its reason and its stress."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ccfl.part import Part
from ccfl.units import render

from ..circuits.components import REALISM, components_of
from ..sheets import sheet_of
from .needs import Needs

ROOT_2 = math.sqrt(2)
SWITCHING = (20e3, 100e3)
"""What a tank must keep to, unless the user knows better. It aims for its datasheet's range."""
YOURS = "Yours."
NOTICEABLE, FAR = 1.03, 2
"""Ratios between a value of the user's and the procedure's."""
OVER_THE_SEARCH = 1.15
"""A rating, over the highest peak that a short search found."""


class Unmet(Exception):
    """No design was found. The message names the limit, and what to change."""


@dataclass
class Entry:
    value: float
    text: str
    reason: str
    stress: str = ""


@dataclass(frozen=True)
class Lessons:
    """What closed-loop runs have taught.

    factors  for a value's name: by how much to depart from its formula, and why
    peak     the highest secondary voltage that the search found, and `primary_peak` the current
    """

    factors: Mapping[str, tuple[float, str]] = field(default_factory=dict)
    peak: float | None = None
    primary_peak: float = 0

    def factor(self, name: str) -> float:
        return self.factors.get(name, (1, ""))[0]

    def with_factor(self, name: str, factor: float, why: str) -> "Lessons":
        return replace(self, factors={**self.factors, name: (self.factor(name) * factor, why)})


class Draft:
    """`fixed` are the user's own values, parsed and under their exact names.

    `draft[name]` is the value so far: chosen, fixed, or the default.
    """

    def __init__(
        self, part: type[Part], needs: Needs, fixed: Mapping[str, Any], lessons: Lessons
    ) -> None:
        self.part, self.needs, self.fixed, self.lessons = part, needs, fixed, lessons
        self.sheet = sheet_of(part)
        self.realism: str = fixed.get(REALISM, "typical")
        self.known = {p.name: p for p in (*part.parameters, *components_of(part, self.realism))}
        self.entries: dict[str, Entry] = {}
        self.departures: dict[str, float] = {}
        self.settings: dict[str, Any] = {}
        self.dpwm_hertz = self.limit_peak = 0.0
        self.switching: tuple[float, float] = needs.switching or SWITCHING

    def __getitem__(self, name: str) -> float:
        if name in self.entries:
            return self.entries[name].value
        return float(self.fixed.get(name, self.known[name].default))

    def has(self, name: str) -> bool:
        return name in self.known

    @property
    def lamps(self) -> int:
        return int(self.fixed.get("lamps", 1))

    def choose(
        self,
        name: str,
        wanted: float,
        rounded: Callable[[float], float],
        reason: str,
        *,
        remedy: str = "",
    ) -> float:
        """Unless the user has fixed it. `remedy` is what to change if it is out of range."""
        parameter = self.known[name]
        if name in self.fixed:
            value, ours = self.fixed[name], parameter.render(rounded(wanted))
            self.departures[name] = max(value / rounded(wanted), rounded(wanted) / value)
            differs = self.departures[name] > NOTICEABLE
            reason = f"Yours; the procedure gives {ours}." if differs else YOURS
        else:
            factor, why = self.lessons.factors.get(name, (1, ""))
            value = rounded(wanted * factor)
            reason += f" Then {factor - 1:+.0%} in closed loop: {why}." * (value != rounded(wanted))
            if not parameter.minimum <= value <= parameter.maximum:
                ends = " to ".join(map(parameter.render, (parameter.minimum, parameter.maximum)))
                raise Unmet(
                    f"{name} would have to be {parameter.render(value)}, which is outside "
                    f"{parameter.limit}, {ends}. {remedy or 'Ask less of the lamp or the supply'}."
                )
        self.entries[name] = Entry(value, parameter.render(value), reason)
        return float(value)

    def keep(self, name: str, reason: str = "") -> float:
        """The user's value, or else the typical circuit's."""
        value = self.fixed.get(name, self.known[name].default)
        reason = YOURS if name in self.fixed else reason
        self.entries[name] = Entry(value, self.known[name].render(value), reason)
        return float(value)

    def doubts(self, ratio: float = FAR) -> list[str]:
        """The user's values that are further than `ratio` from the procedure's."""
        far = {n: self.entries[n] for n, departure in self.departures.items() if departure > ratio}
        return [f"{n} = {e.text} is y{e.reason[1:]}" for n, e in far.items()]

    def rate(self, name: str, **stresses: float) -> None:
        """Each keyword is a unit, with `_rms` or `_peak` if need be."""
        words = {"": "", "rms": " RMS", "peak": " peak"}
        kinds = ((*key.partition("_")[::2], value) for key, value in stresses.items())
        texts = (render(value, unit, 2) + words[kind] for unit, kind, value in kinds)
        self.entries[name].stress = ", ".join(texts)

    @property
    def peak(self) -> float:
        """The secondary's, for its rating: until there has been a search, it is the limit."""
        return _rounded_up(OVER_THE_SEARCH * (self.lessons.peak or self.limit_peak))

    def primary_peak(self, limit: float) -> float:
        """The switches', which a short may take past the current `limit`."""
        return _rounded_up(max(limit, OVER_THE_SEARCH * self.lessons.primary_peak))


def _rounded_up(value: float) -> float:
    """To the two digits in which a stress is given."""
    digit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(round(value / digit, 6)) * digit
