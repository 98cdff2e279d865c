"""A part's sheet, in the terms that the claims need."""

from dataclasses import dataclass
from typing import Any

from ccfl.part import Part
from ccfl_sim.sheets import sheet_of


@dataclass(frozen=True)
class Limits:
    part: Part

    @property
    def facts(self) -> dict[str, Any]:
        return sheet_of(type(self.part)).facts

    def has(self, key: str) -> bool:
        return sheet_of(type(self.part)).has(key)

    def bounds(self, key: str) -> tuple[float, float]:
        if key in self.facts:
            return tuple(self.facts[key])
        return sheet_of(type(self.part)).figure(key, self.part.values).bounds

    def typical(self, key: str) -> float:
        return sheet_of(type(self.part)).typical(key, self.part.values)

    def cycles(self, key: str) -> tuple[int, int]:
        """The fewest and the most cycles that meet a time."""
        shortest, longest = self.bounds(key)
        return self.part.clock.at_least(max(shortest, 0)), self.part.clock.at_most(longest)
