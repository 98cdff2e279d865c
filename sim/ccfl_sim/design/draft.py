"""A design as its procedure writes it: each value, with its reason and its stress."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ccfl.part import Part
from ccfl.units import render

from ..circuits.components import REALISM, SECOND_VALUES, components_of
from ..scenario.tolerances import fraction_of
from ..sheets import sheet_of
from ..stress.trials import PRIMARY_BOUND
from .catalogue import centre_tap_hint
from .needs import Needs

ROOT_2 = math.sqrt(2)
SWITCHING = (20e3, 100e3)
"""What a tank must keep to, unless the user knows better. It aims for its datasheet's range."""
YOURS = "Yours."
NOTICEABLE, NEARLY_THE_SAME, HALF_OR_TWICE, FAR = 1.03, 1.15, 1.7, 2
"""Ratios between a value of the user's and the procedure's."""
WIDEST = 0.9
"""Of a tolerance in the formulas. A sweep refuses one that leaves the model's range."""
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
    flux     and the highest flux
    """

    factors: Mapping[str, tuple[float, str]] = field(default_factory=dict)
    peak: float | None = None
    primary_peak: float = 0
    flux: float = 0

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
        self.formulas: dict[str, float] = {}  # What the procedure wants, before any rounding.
        self.departures: dict[str, float] = {}
        self.warnings: list[str] = []
        self.settings: dict[str, Any] = {}
        self.dpwm_hertz = self.limit_peak = 0.0
        self.stored_peak = 0.0  # What a short may leave in the tank, if a formula gives that.
        self.limit_spread = 1.0  # The ratio by which tolerances may move the limit.
        self.strike_waits = (0.0, 0.0)  # In a dim start, and in a bright one.
        self.may_start_dim = True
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

    @property
    def values(self) -> dict[str, Any]:
        """As the scenario has them."""
        values = {name: self.known[name].parse(entry.text) for name, entry in self.entries.items()}
        return {REALISM: self.realism} | values

    @property
    def core(self) -> Part:
        own = (p.name for p in self.part.parameters if p.name in self.entries)
        return self.part(**{name: self[name] for name in own})

    def tolerance(self, name: str) -> float:
        """As a fraction; of two lamps' parts, the wider."""
        texts = (self.needs.tolerances.get(each) for each in (name, SECOND_VALUES.get(name, name)))
        if not self.has(name) or not self[name]:
            return 0
        fractions = (fraction_of(t, self[name], self.known[name].unit) for t in texts if t)
        return min(max(fractions, default=0), WIDEST)

    def most(self, name: str) -> float:
        return self[name] * (1 + self.tolerance(name))

    def least(self, name: str) -> float:
        return self[name] * (1 - self.tolerance(name))

    def spread(self, *names: str) -> float:
        """The most by which tolerances move a product or a quotient of these, as a ratio."""
        return 1 / math.prod(1 - self.tolerance(name) for name in names)

    def trimmed(self, name: str, factor: float, why: str) -> Lessons:
        """The lessons that move a value by `factor` from where it has been rounded to."""
        unrounded = self.formulas[name] * self.lessons.factor(name)
        return self.lessons.with_factor(name, factor * self[name] / unrounded, why)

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
        parameter, self.formulas[name] = self.known[name], wanted
        if name in self.fixed:
            value, ours = self.fixed[name], parameter.render(rounded(wanted))
            self.departures[name] = max(value / rounded(wanted), rounded(wanted) / value)
            differs = self.departures[name] > NOTICEABLE
            reason = f"Yours; the procedure gives {ours}." if differs else YOURS
        else:
            factor, why = self.lessons.factors.get(name, (1, ""))
            value = rounded(wanted * factor)
            if value != rounded(wanted):
                change = f"{value / rounded(wanted) - 1:+.0%}" if value else "none"
                reason += f" Then {change} in closed loop: {why}."
            spread = self.tolerance(name) * value
            if not parameter.minimum + spread <= value <= parameter.maximum - spread:
                ends = " to ".join(map(parameter.render, (parameter.minimum, parameter.maximum)))
                shown = parameter.render(value) + f" ±{parameter.render(spread)}" * bool(spread)
                raise Unmet(
                    f"{name} would have to be {shown}, which is outside "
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

    def tell(self, name: str, outcome: str) -> None:
        """Add what the value comes to."""
        self.entries[name].reason = f"{self.entries[name].reason} {outcome}".strip()

    def transformer_hint(self, ratio: float = NEARLY_THE_SAME) -> str:
        """Unless the user's turns are within `ratio` of the procedure's."""
        share = self["turns"] / self.formulas.get("turns", math.inf)
        if 1 / ratio < share < ratio:
            return ""
        return centre_tap_hint(self.part, self.fixed, too_few=share < 1)

    def doubts(self, ratio: float = FAR) -> list[str]:
        """The user's values that are further than `ratio` from the procedure's."""
        far = {n: self.entries[n] for n, departure in self.departures.items() if departure > ratio}
        return [
            f"{n} = {e.text} is y{e.reason[1:].partition('. ')[0].rstrip('.')}."
            for n, e in far.items()
        ]

    def all_warnings(self) -> list[str]:
        """For a design that holds."""
        hint, tolerances = self.transformer_hint(HALF_OR_TWICE), self.needs.tolerances
        second = {name: SECOND_VALUES.get(name, "") for name in tolerances if self.lamps == 2}
        alike = [
            two
            for two in second.values()
            if self.has(two) and two not in (*tolerances, *self.fixed)
        ]
        matched = (
            "The second lamp's values were taken to move with the first's. To let them differ, "
            f"give tolerances for {', '.join(alike)} too."
        )
        zero = [name for name in tolerances if self.has(name) and not self[name]]
        idle = [f"{name} is 0, so its tolerance moves nothing." for name in zero]
        unused = [n for n in SECOND_VALUES.values() if n in (*self.fixed, *tolerances)]
        if unused and self.lamps == 1:
            idle.append(f"With one lamp, nothing uses {', '.join(unused)}. For two, set lamps=2.")
        return [
            *self.doubts(),
            *idle,
            *[hint] * bool(hint),
            *self._saturation(),
            *self.warnings,
            *[matched] * bool(alike),
        ]

    def _saturation(self) -> list[str]:
        if not 0 < (knee := self.knee) < self.lessons.flux:
            return []
        return [
            f"In the search the flux reaches {render(self.lessons.flux, 'Vs', 3)}, and the core "
            f"saturates at {render(knee, 'Vs', 3)}. That raises the primary's peaks: a core with "
            "more volt_seconds would lower them."
        ]

    @property
    def knee(self) -> float:
        """The least flux at which a core of the user's saturates; 0 if none does."""
        names = (name for name in ("volt_seconds", "volt_seconds2") if self.fixed.get(name))
        return min(map(self.least, names), default=0)

    def rate(self, name: str, **stresses: float) -> None:
        """Each keyword is a unit, with `_rms` or `_peak` if need be."""
        words = {"": "", "rms": " RMS", "peak": " peak"}
        kinds = ((*key.partition("_")[::2], value) for key, value in stresses.items())
        texts = (render(value, unit, 2) + words[kind] for unit, kind, value in kinds)
        self.entries[name].stress = ", ".join(texts)

    @property
    def peak(self) -> float:
        """The secondary's, for its rating: until there has been a search, it is the limit."""
        searched = OVER_THE_SEARCH * (self.lessons.peak or self.limit_peak)
        return _rounded_up(max(searched, self.stored_peak))

    def primary_peak(self, limit: float) -> float:
        """The switches', which a short may take past the current `limit`."""
        bound = PRIMARY_BOUND * limit * self.spread("r_ds", "v_limit", "v_reference")
        return _rounded_up(max(bound, OVER_THE_SEARCH * self.lessons.primary_peak))

    @property
    def flux(self) -> dict[str, float]:
        """The core's rating, if the model has a flux."""
        flux = OVER_THE_SEARCH * self.lessons.flux
        return {"Vs": _rounded_up(flux)} if flux else {}


def _rounded_up(value: float) -> float:
    """To the two digits in which a stress is given."""
    digit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(round(value / digit, 6)) * digit
