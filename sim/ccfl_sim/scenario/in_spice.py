"""Play a scenario with a netlist as its circuit."""

from pathlib import Path

from ccfl import InputError
from ccfl.errors import within

from ..spice.deck import Deck
from ..spice.netlist import Netlist
from ..spice.solver import SpiceEngine
from .player import Player
from .results import Results, SpiceRun
from .steps import Scenario, Step

_BEHIND_FINDINGS = {"r_sense", "turns"}
"""A netlist that takes these from the scenario is taken to be the scenario's circuit."""


class SpicePlayer(Player):
    def __init__(self, scenario: Scenario, netlist: Path, celsius: float | None = None) -> None:
        for number, step in enumerate(scenario.steps, 1):
            with within(f"step {number}"):
                _check(step, scenario)
        deck = Deck(Netlist(netlist), scenario.part, scenario.circuit, scenario.given, celsius)
        self._engine = SpiceEngine(deck)
        super().__init__(scenario, self._engine)
        for name in scenario.circuit.keys() - {*deck.values, "realism"}:
            del self.results.values[name]
        self.results.spice = SpiceRun(str(netlist), self._engine.log_so_far().celsius)
        self._ignored = [n for n in deck.named if n not in deck.values and scenario.circuit[n]]
        self._knows_the_circuit = _BEHIND_FINDINGS <= set(deck.values)

    def finish(self) -> Results:
        results = super().finish()
        if self._ignored:
            names = ", ".join(self._ignored)
            results.findings.append(f"The netlist does not use {names}, so that had no effect.")
        if complaints := self._engine.log_so_far().complaints:
            results.findings.append(f"ngspice warns: {complaints}.")
        return results


def _check(step: Step, scenario: Scenario) -> None:
    for name, value in step.settings.items():
        if (name, value) == ("buck", "short") or value == "arc":
            raise InputError(
                f'{name} = "{value}" is part of our circuit model, and not of a netlist'
            )
        if name in ("c_stray", "c_stray2"):
            raise InputError(f"{name} cannot change while ngspice runs; put it in [values]")
        if name == "lamp2" and scenario.circuit["lamps"] != 2:
            raise InputError(
                "a lamp cannot be fitted while ngspice runs; put lamps = 2 in [values]"
            )
