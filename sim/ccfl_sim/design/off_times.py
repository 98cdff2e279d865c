"""Flicker near full brightness, where an off-time leaves the lamp faint but not out.

Such a lamp needs more voltage than a running one. If the lowest supply is slow to give it, or the
limit is close to it, bursts differ in how soon they recover. That shows at a few codes only, so it
is scanned for.
"""

from dataclasses import dataclass

import numpy as np

from ccfl.units import render

from ..circuits.components import striking_at_once
from ..rig.findings import start_time
from ..rig.settings import dimmed, switched
from ..scenario import file, writing
from ..scenario.player import Player
from .draft import Draft
from .writer import FLICKER_PERIODS, MOST_FLICKER, STRICT_FLICKER

OFF_TIMES = np.linspace(0.15e-3, 0.72e-3, 32)
"""At 210 Hz, one for each of 256 codes."""


@dataclass(frozen=True, order=True)
class Flicker:
    share: float
    brightness: float

    @property
    def holds(self) -> bool:
        """With a margin, since so short a measurement sees less than a long one."""
        return self.share < STRICT_FLICKER * MOST_FLICKER

    @property
    def complaint(self) -> str:
        return (
            f"At the lowest supply and {self.brightness:.0%} of full brightness, the light "
            f"flickers by {self.share:.1%}. More turns or a higher voltage limit would steady it."
        )


def _levels(d: Draft) -> list[float]:
    """Of brightness. A part with few codes has the same one for several off-times."""
    top = d.sheet.brightness_codes(d.part) - 1
    return sorted({round(top * (1 - off_time * d.dpwm_hertz)) / top for off_time in OFF_TIMES})


def worst_flicker(d: Draft) -> Flicker:
    """At the lowest supply."""
    period = 1 / d.dpwm_hertz
    levels = _levels(d)
    on = (dimmed(d.part, 1, d.settings), switched(d.part, True))
    seconds = render(start_time(d.core), "s")
    steps = [writing.step("A cold start", seconds, *on, vbatt=d.needs.supply[0], **d.settings)]
    for level in levels:
        steps.append(writing.step("Dim", render(period, "s"), dimmed(d.part, level, d.settings)))
        steps.append(writing.step("Measure", render(FLICKER_PERIODS * period, "s")))
    text = writing.scenario_text(d.part.name, "", "", striking_at_once(d.values), steps)
    player = Player(file.parse(text))
    player.play(lambda step: None)
    measured = (step.measurement for step in player.finish().steps if step.note == "Measure")
    return max(Flicker(m.flicker, level) for m, level in zip(measured, levels, strict=True) if m)
