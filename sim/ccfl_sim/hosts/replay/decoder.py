"""I2C from levels: the transfers in a recording, and the host's timing."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain

from ccfl.blocks.bus.smbus import CHATTER, SCL_FALL

from ..explain import Ending
from ..smbus import Transfer

SCL, SDA, CORE_PULLS = 1, 2, 4
TIMEOUT = 25e-3
SLACK = 1e-12
SPIKE = 100e-9
"""As long as one of 50 ns may look, once sampled. No mode of the bus has a pulse this short."""
MOST_HELD = 8
"""Events in one spike or chatter. More are ringing, recorded very finely."""

Event = tuple[float, int]
"""A time, and SCL, SDA and CORE_PULLS from then on."""


@dataclass
class Phase(Transfer):
    """An address phase. `core` has nine bits for the address and for each byte: what our core
    would have put on SDA, 1 for released."""

    core: list[int] = field(default_factory=list)
    ending: Ending = Ending.WHOLE


@dataclass
class Timing:
    """The shortest and longest of each of the host's times, with when that happened."""

    shortest: dict[str, tuple[float, float]] = field(default_factory=dict)
    longest: dict[str, tuple[float, float]] = field(default_factory=dict)

    def add(self, name: str, start: float, end: float) -> None:
        seconds = end - start
        if seconds < self.shortest.get(name, (math.inf,))[0]:
            self.shortest[name] = (seconds, start)
        if math.inf > seconds > self.longest.get(name, (0.0,))[0]:
            self.longest[name] = (seconds, start)


def without_spikes(events: Iterable[Event]) -> Iterator[Event]:
    """Holds each event back for a spike's length, and undoes it if its line returns by then."""
    waiting: deque[Event] = deque()
    settled = None
    for time, levels in events:
        while waiting and (settled is None or time - waiting[0][0] > SPIKE + SLACK):
            settled = waiting[0][1]
            yield waiting.popleft()
        if waiting and settled is not None:
            latest = waiting[-1][1]
            if returned := (levels ^ latest) & (settled ^ latest) & (SCL | SDA):
                waiting = deque((t, old & ~returned | levels & returned) for t, old in waiting)
        if waiting and waiting[-1][1] == levels:
            continue
        waiting.append((time, levels))
        if len(waiting) > MOST_HELD:
            del waiting[1]
    yield from waiting


class Decoder:
    """`malformed` counts the phases that ended inside a byte, and `chatters` the rises of SCL that
    fell back for a moment, which the core ignores."""

    def __init__(self) -> None:
        self.timing = Timing()
        self.malformed = self.chatters = 0
        self.ends_in_an_address = False
        self._phase: Phase | None = None
        self._busy = False
        self._bits: list[int] = []
        self._rose = self._fell = self._data_moved = self._stopped = self._started = -math.inf

    def phases(self, events: Iterable[Event]) -> Iterator[Phase]:
        before, held = None, None
        for time, levels in self._without_chatter(without_spikes(events)):
            moved = 0 if before is None else (levels ^ before) & (SCL | SDA)
            before = levels
            if held and moved:
                # SDA may move a little ahead of a slowly falling SCL; that is data.
                early = moved & SCL and time - held[0] <= SCL_FALL + SLACK and self._bits_seen()
                if not early:
                    yield from self._condition(*held)
                held = None
            if moved == SDA and levels & SCL:
                held = (time, bool(levels & SDA))
            elif moved and self._busy:
                self._clock(time, levels, moved)
        if held:
            yield from self._condition(*held)
        yield from self._end(stopped=False)

    def _without_chatter(self, events: Iterable[Event]) -> Iterator[Event]:
        """Holds back what follows a rise of SCL, to see whether SCL then settles high."""
        held: list[Event] = []
        before = SCL
        for time, levels in chain(events, [(math.inf, 0)]):
            if held and time - held[0][0] > CHATTER + SLACK:
                settled = held[-1][1] & SCL
                self.chatters += bool(settled) and not all(old & SCL for _, old in held)
                yield from ((t, old | settled) for t, old in held)
                held = []
            if held or levels & SCL > before:
                held.append((time, levels))
                if len(held) > MOST_HELD:
                    del held[2]
            elif time < math.inf:
                yield time, levels
            before = levels & SCL

    def _bits_seen(self) -> bool:
        return bool(self._bits or self._phase)

    def _clock(self, time: float, levels: int, moved: int) -> None:
        if moved & SDA:
            self._data_moved = time
        if moved & SCL and levels & SCL:
            self.timing.add("low", self._fell, time)
            self.timing.add("data_setup", self._data_moved, time)
            if self._bits:
                self.timing.add("period", self._rose, time)
            if self._phase and time - self._fell > TIMEOUT:
                self._phase.ending = Ending.TIMED_OUT
            self._rose = time
            self._bits.append(levels)
            if len(self._bits) == 9:
                self._byte()
        elif moved & SCL:
            name, since = (
                ("high", self._rose) if self._bits_seen() else ("start_hold", self._started)
            )
            self.timing.add(name, since, time)
            self._fell = time

    def _byte(self) -> None:
        recorded = core = 0
        for levels in self._bits:
            recorded = recorded << 1 | bool(levels & SDA)
            core = core << 1 | (not levels & CORE_PULLS)
        byte, acked = recorded >> 1, not recorded & 1
        if self._phase is None:
            self._phase = Phase(self._started, byte >> 1, bool(byte & 1), acked)
        else:
            self._phase.data.append(byte)
            self._phase.acks.append(acked)
        self._phase.core.append(core)
        self._bits = []

    def _condition(self, time: float, stop: bool) -> Iterator[Phase]:
        if self._busy:
            self.timing.add("stop_setup" if stop else "start_setup", self._rose, time)
        elif not stop:
            self.timing.add("free", self._stopped, time)
        yield from self._end(stopped=True)
        if stop:
            self._stopped = time
        else:
            self._busy, self._started = True, time

    def _end(self, stopped: bool) -> Iterator[Phase]:
        if stopped:  # A STOP or repeated START has one clock pulse of its own.
            ending = Ending.WHOLE if len(self._bits) <= 1 else Ending.INSIDE_A_BYTE
        elif len(self._bits) == 8:
            ending = Ending.BEFORE_ACKNOWLEDGE
            self._bits.append(SDA)
            self._byte()
        else:
            ending = Ending.UNSEEN
            self.ends_in_an_address = bool(self._bits) and not self._phase
        self.malformed += ending is Ending.INSIDE_A_BYTE
        if self._phase:
            if self._phase.ending is Ending.WHOLE:
                self._phase.ending = ending
            yield self._phase
        self._phase, self._busy, self._bits = None, False, []
