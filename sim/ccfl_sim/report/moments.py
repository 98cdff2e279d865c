"""The moments of a run that are kept on every cycle."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ..engine.tape import LENGTH, Stretch
from ..rig.rig import Rig

AROUND = 500e-6
"""Kept on each side of an instant."""
LONGEST = 12e-3
"""Of a burst, or of a window that was asked for."""
SETTLED = 15e-3
"""After the strike."""
MOST_FAULTS = 32


@dataclass
class Moment:
    """From the cycle `first` to before `end`. It may be about one cycle, its `instant`."""

    first: int
    end: int
    instant: int | None = None
    kept: Stretch | None = None


class Moments:
    """A moment is known only once it has begun, so the last few stretches are at hand.

    `faults` counts them all, kept or not.
    """

    def __init__(self, rig: Rig, window: tuple[int, int] | None) -> None:
        self._slots, self._around = rig.engine.slots, round(AROUND * rig.hertz)
        self._longest, self._settled = round(LONGEST * rig.hertz), SETTLED * rig.hertz
        self._recent: deque[Stretch] = deque(
            maxlen=(self._longest + 2 * self._around) // LENGTH + 2
        )
        self._moments: dict[str, Moment] = {}
        self._word = rig.engine.word
        self._peak, self._supply_swing, self._burst_began = 0.0, 0.0, 0
        self._struck: int | None = None
        self.faults = 0
        if window:
            start, end = window[0] + 1, window[1] + 1
            self._moments["Window"] = Moment(start, min(end, start + self._longest))

    def add(self, stretch: Stretch) -> None:
        self._recent.append(stretch)
        self._find_peak(stretch)
        self._find_supply_step(stretch)
        lit = stretch["lamp_amps"] != 0
        if self._struck is None and lit.any():
            self._struck = stretch.first + int(lit.argmax())
            self._mark("Strike", self._struck)
        for cycle, level in self._edges(stretch, "fault"):
            self.faults += level
            if level and self.faults <= MOST_FAULTS:
                self._mark(f"Fault {self.faults}", cycle)
        self._find_burst(stretch, lit)
        self._find_running(stretch, lit)
        self._word = int(stretch["pins"][-1])
        self._keep(before=stretch.end)

    def finish(self) -> dict[str, Moment]:
        """In order of time. The run's end may have cut them short."""
        self._keep(before=np.inf)
        kept = ((name, moment) for name, moment in self._moments.items() if moment.kept)
        return dict(sorted(kept, key=lambda each: each[1].first))

    def _mark(self, name: str, instant: int) -> None:
        self._moments[name] = Moment(instant - self._around, instant + self._around, instant)

    def _wants_later(self, name: str) -> bool:
        """Any example will do, until there is one of a lamp in regulation."""
        if name not in self._moments or self._struck is None:
            return True
        return self._moments[name].first < self._struck + self._settled

    def _edges(self, stretch: Stretch, pin: str) -> list[tuple[int, bool]]:
        mask = self._slots[pin].mask
        cycles, words = stretch.changes(mask, self._word)
        return [
            (c, bool(word & mask)) for c, word in zip(cycles.tolist(), words.tolist(), strict=True)
        ]

    def _find_peak(self, stretch: Stretch) -> None:
        for name in ("secondary_volts", "secondary2_volts"):
            volts = np.abs(stretch[name])
            if (peak := float(volts.max())) > self._peak:
                self._peak = peak
                self._mark("Largest peak", stretch.first + int(volts.argmax()))

    def _find_supply_step(self, stretch: Stretch) -> None:
        """The largest within a stretch."""
        volts = stretch["vbatt"]
        if (swing := float(np.ptp(volts))) > self._supply_swing:
            self._supply_swing = swing
            self._mark("Supply step", stretch.first + int((volts != volts[0]).argmax()))

    def _find_burst(self, stretch: Stretch, lit: np.ndarray) -> None:
        for cycle, level in self._edges(stretch, "dpwm"):
            began = self._burst_began
            if level:
                self._burst_began = cycle
            elif cycle - began <= self._longest and lit[cycle - stretch.first]:
                if self._wants_later("DPWM burst"):
                    self._moments["DPWM burst"] = Moment(
                        began - self._around // 4, cycle + self._around
                    )

    def _find_running(self, stretch: Stretch, lit: np.ndarray) -> None:
        """Wholly within an on-time."""
        first = stretch.end - 2 * self._around
        is_on = int(stretch["pins"][-1]) & self._slots["dpwm"].mask
        if is_on and lit[-1] and self._burst_began < first and self._wants_later("Running"):
            self._moments["Running"] = Moment(first, stretch.end)

    def _keep(self, before: float) -> None:
        for moment in self._moments.values():
            if moment.kept is None and moment.end <= before and self._recent:
                pieces = [s.between(moment.first, moment.end) for s in self._recent]
                moment.kept = Stretch.joined([piece for piece in pieces if piece] or pieces)
