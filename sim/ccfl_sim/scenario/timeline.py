"""Play a scenario at a pace that something else sets."""

from collections.abc import Callable

from .player import Player
from .results import StepResult


class Timeline:
    """Lets time pass, with the scenario's steps beginning and ending as it does."""

    def __init__(self, player: Player, on_step: Callable[[StepResult], None]) -> None:
        self._player, self._on_step = player, on_step
        self._waiting = iter(player.scenario.steps)
        self._begin_next()
        self.advance(0)

    def _begin_next(self) -> None:
        self._step = next(self._waiting, None)
        if self._step:
            self._result = self._player.begin(self._step)
            self._ends = self._player.rig.now + (self._step.seconds or 0)

    def advance(self, seconds: float) -> None:
        rig = self._player.rig
        end = rig.now + seconds
        while self._step and self._ends <= end:
            rig.wait(max(self._ends - rig.now, 0))
            self._on_step(self._player.end(self._step, self._result))
            self._begin_next()
        rig.wait(max(end - rig.now, 0))
