"""The guard's bounds on the gates, for any request: the controller is cut out of this proof.

A pulse's `area` is its ones of BATT's stream. The stage may overrun by its minimum on-time.
"""

from typing import Any

from amaranth import Const, Mux, Value

from ccfl import features as f
from ccfl.blocks.power.bridge import FullBridge, State
from ccfl.blocks.power.controller import Controller
from ccfl.blocks.power.guard import Guard
from ccfl.blocks.power.royer import BuckRoyer
from ccfl.part import Part
from ccfl.parts.max8759a import MAX8759A
from ccfl.pins import BATT_FULL_SCALE

from .harness import Harness, lesser
from .lemmas import inputs, royer
from .lemmas.bridge import Bridge, only
from .lemmas.time import times_cycles

NAME = "guard"
FIRST_PULSE = 5e-6
"""In volt-seconds. Our figures are stated again here, so that a change in the gateware shows."""
RATES = {f.RESONANT: (0.09, 0.4), f.ROYER: (0.16, 0.5), f.PIEZO: (0.5, 0.5)}
"""Volt-seconds in each second: without a load, and with one."""
MAX8759A_RATES = (0.11, 0.4)
LONGEST_SILENCE = 32
"""Of BATT's stream, in cycles."""


def add_guard(h: Harness, part: Part) -> None:
    with h.serving("guard_grants_every_pulse"):
        _free_the_request(h)
        pulse = _Pulse(h, part)
        pulse.is_granted()
        with h.serving("guard_counts_the_supply"):
            _supply(h)
        with h.serving("guard_starts_small"):
            pulse.grows_from_a_gap()
        with h.serving("guard_widens_slowly"):
            pulse.grows_from_the_last()
        with h.serving("guard_stops_at_a_peak"):
            pulse.stops_at_a_peak()


def _free_the_request(h: Harness) -> None:
    for path in h.paths(Controller):
        h.free(*(f"{path}.{port}" for port in ("request", "enough", "state", "burst")))
    if not h.paths(Controller):
        h.free("burst", "oscillator.stop", "oscillator.side")


def _supply(h: Harness) -> None:
    """The guard is given every one of the pin's stream, but for the few that are in a queue.

    With the self-check, a circuit whose stream has fallen silent gives it ones all the same.
    """
    stream = pin = h["batt_sd_synced"]
    if h.part.has_self_check:
        silence = h.counter("silence", LONGEST_SILENCE, clear=pin)
        times_cycles(h, "backstop.silence", silence)
        h.holds(h["backstop.has_a_circuit"] == h.rules("has_been_dark"))
        stream = pin | (silence >= LONGEST_SILENCE) & h.rules("has_been_dark")
    owed = h.ghost("owed", range(-32, 32))
    h.update(owed, owed + stream - h[f"{only(h, Guard)}.batt"])
    queued, _ = inputs.smoothed(h)
    h.holds((owed == queued) & (owed <= 8))


class _Pulse:
    def __init__(self, h: Harness, part: Part) -> None:
        self.h, self.path = h, only(h, Guard)
        self.block = h.block(self.path)
        self.first = max(round(FIRST_PULSE * part.clock.hertz / BATT_FULL_SCALE), 1)
        rates = MAX8759A_RATES if isinstance(part, MAX8759A) else RATES[part.features.stage]
        self.slow, self.fast = (round(BATT_FULL_SCALE / rate) for rate in rates)
        self.driving, self.half_cycle = driving, _ = self["driving"], self["half_cycle"]
        self.ended = h.past(driving) & ~driving
        stopped = ~h[f"{only(h, FullBridge if h.paths(FullBridge) else BuckRoyer)}.enable"]
        self.gap = stopped | ~self["request"] | self["lost"] | self.half_cycle & self["suspect"]

        self.overrun = Bridge(h).block.min_on if h.paths(FullBridge) else 0
        self.on_for = h.counter("on_for", self.overrun + 2, clear=~driving)
        self.area = h.counter("area", 2 * self.block.widest, clear=~driving, when=self["batt"])
        self.gate, self.armed = self._stage()

        allowance, used = self["allowance"], self["used"]
        h.holds((used <= allowance) & (allowance <= self.block.widest) & (allowance > 0))
        h.holds((used <= self.area) & (self["waited"] < self.slow))
        h.holds(self.area <= self.on_for, when=~self.on_for.all())
        h.holds(self.area <= used + lesser(self.on_for, self.overrun), when=driving)
        h.holds(self.area <= self.block.widest + self.overrun + 1)

    def __getitem__(self, name: str) -> Any:
        return self.h[f"{self.path}.{name}"]

    def _stage(self) -> tuple[Value, Value]:
        """Whether a high-side gate is on, and whether one is on or about to be."""
        h = self.h
        if not h.paths(FullBridge):
            royer.timing(h)
            return h["dh"], h["dh"]
        b = Bridge(h)
        gate = h["gh1"] | h["gh2"]
        h.holds(gate == b.drives)
        h.holds(lesser(b.age + 1, self.overrun) == lesser(self.on_for, self.overrun), when=b.drives)
        h.holds(self.on_for == 0, when=h[f"{b.path}.state"] == State.BREAK.value)
        return gate, b.breaks | b.drives

    def is_granted(self) -> None:
        """A gate is on only in a half-cycle that the guard granted, and the guard sees it."""
        h = self.h
        granted = h.ghost("granted")
        h.update(granted, self["pulse"], when=self.half_cycle)
        h.holds(granted, when=self.armed)
        h.holds(self.driving, when=self.gate)

    def grows_from_a_gap(self) -> None:
        """After a gap, a stop or a lost lamp, a pulse has FIRST_PULSE and what time has added."""
        self._grows(self.first, since=self.gap, slack=0)

    def grows_from_the_last(self) -> None:
        """A pulse has what the last had, a quarter less for each half-cycle with a peak over the
        limit, and what time has added since."""
        h, over = self.h, self["over"]
        peak, peaked = over & ~h.past(over), h.ghost("peaked")
        h.update(peaked, peak | peaked & ~self.half_cycle)
        h.holds(peaked == self["peaked"])
        h.holds(~(self.half_cycle & self.ended))

        above_first = h.ghost("above_first", range(-self.first, 4 * self.block.widest))
        last = above_first + self.first
        following = Mux(self.half_cycle & peaked, last - (last >> 2), last)
        following = Mux(self.ended, Mux(self.area > self.first, self.area, self.first), following)
        h.update(above_first, Mux(self.gap, 0, following - self.first))
        h.holds((last > 0) & (last <= self.block.widest + self.overrun + 1))
        self._grows(last, since=self.gap | self.ended, slack=1)

    def _grows(self, base: Any, *, since: Value, slack: int) -> None:
        """`slack` is for an increment that was all but due."""
        h = self.h
        loaded = self["loaded"] if self.fast != self.slow else 0
        was_loaded = h.ghost("was_loaded")
        h.update(was_loaded, ~since & (was_loaded | loaded))
        added = self["allowance"] - base - slack
        excess = self.area - base - slack - self.overrun
        for period, applies in ((self.slow, ~was_loaded), (self.fast, Const(1))):
            periods, cycles = self._time(since, period)
            h.holds(excess <= periods, when=applies & self.driving)
            # The lemma behind that: each increment has had its time, and the next has `waited`.
            whole, part = Mux(added > 0, added, 0), lesser(self["waited"], period - 1)
            in_time = (whole < periods) | (whole == periods) & (part <= cycles)
            h.holds(in_time, when=applies & (added >= 0 if slack else 1))

    def _time(self, since: Value, period: int) -> tuple[Value, Value]:
        """In whole periods and the cycles left over, since a solver is slow to multiply."""
        h = self.h
        cycles = h.ghost("cycles", range(period))
        is_whole = cycles == period - 1
        h.update(cycles, Mux(since | is_whole, 0, cycles + 1))
        h.holds(cycles < period)
        return h.counter("periods", self.block.widest + 2, clear=since, when=is_whole), cycles

    def stops_at_a_peak(self) -> None:
        """No pulse is granted over the limit, and one that is on ends as soon as it may."""
        h = self.h
        h.holds(~self["pulse"], when=self["over"])
        peak = self["over"] & ~h.past(self["over"])
        due = h.ghost("due")
        h.update(due, self.driving & (peak | due))
        h.holds(self["peaked"], when=due & self.driving)
        may_end = self.driving & (self["over"] | due) & (self.on_for >= self.overrun)
        h.holds(~self.gate, when=h.past(may_end))
