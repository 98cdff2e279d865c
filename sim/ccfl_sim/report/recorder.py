"""Watch a run, for its report and its waveform file."""

import numpy as np

from ccfl import features as f
from ccfl.pins import Kind

from ..engine.tape import Stretch
from ..rig.rig import Rig
from .envelope import Envelope
from .moments import Moments
from .waveform import Waveform

MOST_EDGES = 50_000
"""That are kept of one pin. Its envelope shows the rest."""


class Recorder:
    """`add` takes the engine's tape. `edges` are the cycles at which each slow pin changed, from
    low, in batches."""

    def __init__(self, rig: Rig, waveform: Waveform | None) -> None:
        self.rig, self._waveform = rig, waveform
        part, slots = rig.part, rig.engine.slots
        self.gates = [pin.name for pin in part.pins if pin.kind is Kind.GATE]
        self.monitors = [pin.name for pin in part.pins if pin.kind is Kind.MONITOR]
        slow = ["dpwm", "fault", *["lock"] * part.has(f.LSYNC)]
        slow += ["scl_i", "sda_i"] * part.has(f.SMBUS)
        self.edges: dict[str, list[np.ndarray]] = {name: [] for name in slow}
        self._room: dict[str, int] = dict.fromkeys(slow, MOST_EDGES)
        self._word = 0
        pins = {name: slots[name] for name in (*self.gates, *self.monitors, *slow)}
        self.envelope = Envelope(rig.engine.cycle + 1, rig.hertz, pins)
        self.moments = Moments(rig, waveform.window if waveform else None)

    def add(self, stretch: Stretch) -> None:
        bins = self.envelope.add(stretch)
        self.moments.add(stretch)
        self._add_edges(stretch)
        if self._waveform:
            self._waveform.add(stretch, self.envelope, bins)

    def _add_edges(self, stretch: Stretch) -> None:
        engine = self.rig.engine
        cycles, words = stretch.changes(engine.mask(self.edges), self._word)
        flips = words ^ np.concatenate([np.array([self._word], np.uint64), words[:-1]])
        self._word = int(stretch["pins"][-1])
        for name, batches in self.edges.items() if len(cycles) else ():
            if len(new := cycles[engine.slots[name].extract(flips) != 0][: self._room[name]]):
                batches.append(new)
                self._room[name] -= len(new)
