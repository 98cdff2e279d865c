"""Play a scenario with a netlist as its circuit."""

from collections.abc import Iterator
from pathlib import Path

from ccfl import InputError
from ccfl.errors import within

from ..circuits.components import REALISM
from ..circuits.realism import EFFECTS
from ..engine.engine import Reading
from ..finding import Finding
from ..rig.damage import CONDITIONS
from ..spice.deck import BEFORE_BALLAST, Deck
from ..spice.netlist import Netlist
from ..spice.solver import SpiceEngine
from .player import Player
from .results import Results, SpiceRun
from .steps import Scenario, Step

_BEHIND_FINDINGS = {"r_sense", "turns"}
"""A netlist that takes these from the scenario is taken to be the scenario's circuit."""
_IN_A_NETLIST = {"lamp": ("ok", "open", "short", "leak"), "sense": ("ok", "short")}


class SpicePlayer(Player):
    def __init__(self, scenario: Scenario, netlist: Path, celsius: float | None = None) -> None:
        for number, step in enumerate(scenario.steps, 1):
            with within(f"step {number}"):
                _check(step, scenario)
        deck = Deck(Netlist(netlist), scenario.part, scenario.circuit, scenario.given, celsius)
        self._engine = SpiceEngine(deck)
        super().__init__(scenario, self._engine)
        for name in scenario.circuit.keys() - {*deck.values, REALISM}:
            del self.results.values[name]
        self.results.spice = SpiceRun(str(netlist), self._engine.log_so_far().celsius)

    def finish(self) -> Results:
        results = super().finish()
        results.found += map(Finding, self._about_the_netlist())
        return results

    def _causes(self, reading: Reading) -> dict[str, str]:
        if self._engine["uvlo"]:
            return {"uvlo": "The netlist holds `uvlo` high, so the part is locked out."}
        is_the_scenarios = _BEHIND_FINDINGS <= set(self._engine.deck.values)
        return super()._causes(reading) if is_the_scenarios else {}

    def _about_the_netlist(self) -> Iterator[str]:
        deck, circuit = self._engine.deck, self.scenario.circuit
        if ignored := [name for name in deck.named if name not in deck.values and circuit[name]]:
            yield f"The netlist does not use {', '.join(ignored)}, so that had no effect."
        own = [e.name for e in EFFECTS if e.name in deck.netlist.declared - set(deck.named)]
        if own and REALISM in self.scenario.given:
            yield f"The netlist's own {', '.join(own)} stood, and not the preset's."
        for card, node in deck.overruled():
            yield f"{card}: this source drives `{node}`, which is the core's or the scenario's."
        if deck.has_ballast and not deck.sees_the_secondary:
            yield (
                "The secondary's voltage was read at the lamp. Call the node before the ballast "
                f"`{BEFORE_BALLAST}` to read it there."
            )
        if complaints := self._engine.log_so_far().complaints:
            yield f"ngspice warns: {complaints}."


def _check(step: Step, scenario: Scenario) -> None:
    for name, value in step.settings.items():
        if name in CONDITIONS and value not in _IN_A_NETLIST.get(name.rstrip("2"), ("ok",)):
            raise InputError(
                f'{name} = "{value}" is part of our circuit model, and not of a netlist'
            )
        if name in ("c_stray", "c_stray2"):
            raise InputError(f"{name} cannot change while ngspice runs; put it in [values]")
        if name == "lamp2" and scenario.circuit["lamps"] != 2:
            raise InputError(
                "a lamp cannot be fitted while ngspice runs; put lamps = 2 in [values]"
            )
