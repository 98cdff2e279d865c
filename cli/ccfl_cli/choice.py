"""PART on the command line: a part's name, or a scenario file that has a part and its values."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ccfl.part import Part
from ccfl.parts import all_parts, find_part

from .common import assignments

if TYPE_CHECKING:
    from ccfl_sim.scenario.steps import Scenario


@dataclass(frozen=True)
class Choice:
    """`typed` are the values of `--set`, which take the place of the scenario's."""

    name: str
    typed: dict[str, str]
    scenario: "Scenario | None" = None

    @property
    def values(self) -> dict[str, object]:
        """For the core and its circuit."""
        return {**(self.scenario.given if self.scenario else {}), **self.typed}

    @property
    def parameters(self) -> dict[str, object]:
        """For the core alone."""
        own = {parameter.name for parameter in find_part(self.name).parameters}
        return {n: value for n, value in self.values.items() if n in own or n in self.typed}

    def core(self) -> Part:
        return find_part(self.name)(**self.parameters)


def choose_part(part: str, typed: Sequence[str] | None) -> Choice:
    """A part's name is never taken for a file's."""
    if part.strip().lower() not in all_parts():
        from ccfl_sim.scenario import file

        if os.path.lexists(part) or set(part) & set("./") or part.lower() in file.examples():
            scenario = file.load(file.locate(part))
            return Choice(scenario.part.name, assignments(typed), scenario)
    return Choice(find_part(part).name, assignments(typed))
