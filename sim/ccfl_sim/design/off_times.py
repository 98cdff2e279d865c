"""Flicker near full brightness, where an off-time leaves the lamp faint but not out.

Such a lamp needs more voltage than a running one. If the lowest supply is slow to give it, or the
limit is close to it, bursts differ in how soon they recover. That may show at a few codes only, so
it is scanned for.
"""

from dataclasses import dataclass

import numpy as np

from ccfl.units import render

from ..circuits.components import striking_at_once
from ..rig.findings import start_time
from ..rig.settings import dimmed, switched
from ..scenario import file, writing
from ..scenario.player import Player
from .attempt import Attempt, Drafter, attempt, first_new
from .cures import cures
from .draft import Draft, Unmet
from .writer import FLICKER_PERIODS, MOST_FLICKER, STRICT_FLICKER

OFF_TIMES = np.linspace(0.15e-3, 0.72e-3, 32)
"""At 210 Hz, one for each of 256 codes."""
DOUBTFUL = STRICT_FLICKER * MOST_FLICKER
"""So short a measurement sees less than a long one."""
UNUSABLE = 0.1


@dataclass(frozen=True)
class Scan:
    """`flicker` has that of each brightness, at the lowest supply."""

    draft: Draft
    flicker: dict[float, float]

    @property
    def worst(self) -> float:
        return max(self.flicker.values())

    def warnings(self) -> list[str]:
        """Or a refusal, if the light is of no use there."""
        if self.worst < DOUBTFUL:
            return []
        levels = [level for level, flicker in self.flicker.items() if flicker >= DOUBTFUL]
        span = " to ".join(dict.fromkeys(f"{100 * end(levels):.0f} %" for end in (min, max)))
        d = self.draft
        complaint = (
            f"At {render(d.needs.supply[0], 'V')} and {span} of full brightness, the light "
            f"flickers by up to {100 * self.worst:.1f} %. Try a higher "
            f"{'--limit-volts' if d.needs.limit else 'voltage limit'}, or a higher lowest supply."
        )
        if self.worst > UNUSABLE:
            raise Unmet(complaint)
        return [complaint]


def steadiest(first: Attempt, drafted: Drafter) -> tuple[Attempt, Scan]:
    """With the first single change that cures it, or else one that at least makes it usable."""
    d, tried = first.draft, [first.draft.values]
    best = first, scan(d)
    remedies = (d.lessons.with_factor(*cure) for cure in cures(d, ["off_time"], [], steps=1))
    while best[1].worst >= DOUBTFUL and (draft := first_new(remedies, drafted, tried)[0]):
        tried.append(draft.values)
        if (changed := attempt(draft)).holds:
            scanned = scan(draft)
            if scanned.worst < DOUBTFUL or scanned.worst < UNUSABLE < best[1].worst:
                best = changed, scanned
    return best


def scan(d: Draft) -> Scan:
    period, levels = 1 / d.dpwm_hertz, _levels(d)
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
    return Scan(d, {level: m.flicker for level, m in zip(levels, measured, strict=True) if m})


def _levels(d: Draft) -> list[float]:
    """Of brightness. A part with few codes has the same one for several off-times."""
    top = d.sheet.brightness_codes(d.part) - 1
    return sorted({round(top * (1 - off_time * d.dpwm_hertz)) / top for off_time in OFF_TIMES})
