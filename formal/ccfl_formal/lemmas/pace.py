"""The checker's DPWM times, against the steps that the core has taken."""

from dataclasses import replace
from typing import Any

from amaranth import Mux, Value

from ccfl import features as f

from ..figures import CYCLE
from ..harness import Harness
from .time import Beat, beat_of


class Pace:
    """The core's steps as they were `delay` cycles ago."""

    def __init__(self, h: Harness, delay: int = 0) -> None:
        self.h, self.synced = h, h.rules("synced")
        self.slow_step, self.fast_step = h.figures["SLOW_STEP"], h.figures["FAST_STEP"]
        if h.part.has(f.LSYNC):
            beat, delay = _free_pll(h), delay + 1
        elif h.part.features.sync_input:
            beat, delay = beat_of(h, "oscillator.internal"), delay + 1
        else:
            beat = beat_of(h, "oscillator")
        self.beat = replace(beat, left=h.past(beat.left, delay))

    def _at_next_step(self, clock: str, lead: Value, step: int) -> Value:
        """By how much `clock` is then past its own step, in the beat's units times CYCLE."""
        part = self.h.rules(f"{clock}.part")
        self.h.holds((part >= -step // 4) & (part < step))
        part += Mux(lead == 0, 0, Mux(lead < 0, -step, step))
        return (part << self.beat.unit.bit_length() - 1) + (
            self.beat.left - self.beat.period
        ) * CYCLE

    def behind(self, clock: str, steps: Any) -> Value:
        """The slow stopwatch `clock` has not passed `steps`, and will not."""
        lead = self.h.rules(f"{clock}.steps") - steps
        late = self._at_next_step(clock, lead, self.slow_step) < self.beat.at_tick.start * CYCLE
        return (lead <= 0) & (self.synced | (lead < -1) | late)

    def ahead(self, clock: str, steps: Any) -> Value:
        """The fast stopwatch `clock` has reached `steps`, and will keep ahead."""
        lead, beat = self.h.rules(f"{clock}.steps") - steps, self.beat
        margin = (beat.at_tick.stop - beat.unit) * CYCLE
        early = self._at_next_step(clock, lead, self.fast_step) >= margin
        return (lead >= 0) & (self.synced | (lead > 1) | early)


def _free_pll(h: Harness) -> Beat:
    """With no reference, the oscillator takes `half_steps` off `left` at each of its ticks."""
    pll, ticks = h.block("pll"), beat_of(h, "pll.ticker")
    left, late_half = h.nets("pll.left", "pll.late_half")
    cycles, unit = ticks.longest, pll.half_steps
    half_step = cycles * pll.free
    h.holds((ticks.wait == cycles - 1) & (left >= -2 * unit), when=left < 0)
    # The half step that is under way as the reference is lost ends soon after.
    slowest = max(pll.longest, pll.free)
    ends_at = h.rules("since_lsync") + ticks.wait + cycles * (left >> unit.bit_length() - 1)
    h.holds(left <= slowest)
    h.holds(ends_at <= cycles * (pll.longest + 3 + slowest // unit), when=left > pll.free)
    remaining = ticks.wait * unit + left * cycles + Mux(late_half, 0, half_step)
    at_tick = range(-unit, unit * (cycles - 1))
    return Beat((left < 0) & late_half, remaining, unit, 2 * half_step, at_tick)
