"""The instruments that probes use. They see the core's pins and nothing inside it."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ccfl import features as f
from ccfl.errors import choose
from ccfl.part import Part
from ccfl.pins import VOLT, Kind

from ..engine.engine import EDGE, Engine
from ..hosts.pin_host import BUS_FREQUENCY, PinHost
from ..rig.rig import Rig
from ..rig.settings import Action, dimmed, switched
from ..sheets import Sheet, sheet_of

SUPPLY = 12.0
Result = float | list[float] | np.ndarray | None
"""One value, several that must all be within the limits, or None for a behaviour that held."""


class Mismatch(Exception):
    """The core did not do what the datasheet says."""


def expect(what: str, actual: Any, wanted: Any, within: float = 0) -> None:
    if not (abs(actual - wanted) <= within if within else actual == wanted):
        raise Mismatch(f"{what}: {actual}, not {wanted}")


@dataclass(frozen=True)
class Probe:
    measure: Callable[..., Result]
    proofs: tuple[str, ...]
    tests: tuple[str, ...]


PROBES: dict[str, Probe] = {}


def probe(proofs: str = "", tests: str = "") -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make a function available to the rows, and name the other evidence for what it measures."""

    def register(function: Callable[..., Any]) -> Callable[..., Any]:
        assert function.__name__ not in PROBES
        PROBES[function.__name__] = Probe(function, tuple(proofs.split()), tuple(tests.split()))
        return function

    return register


class Trace:
    """The times at which pins changed, in seconds."""

    def __init__(self, rig: "Setup") -> None:
        self._rig = rig
        self.batches = [np.array([(rig.engine.cycle, rig.engine.word)], EDGE)]

    def levels(self, pin: str) -> tuple[np.ndarray, np.ndarray]:
        samples = np.concatenate(self.batches)
        values = self._rig.engine.slots[pin].extract(samples["pins"]).astype(int)
        return self._rig.seconds(samples["cycle"]), values

    def _edges(self, pins: tuple[str, ...], step: int) -> np.ndarray:
        edges = [time[1:][np.diff(level) == step] for time, level in map(self.levels, pins)]
        return np.sort(np.concatenate(edges))

    def rises(self, *pins: str) -> np.ndarray:
        return self._edges(pins, 1)

    def falls(self, *pins: str) -> np.ndarray:
        return self._edges(pins, -1)

    def periods(self, pin: str) -> np.ndarray:
        if len(rises := self.rises(pin)) < 2:
            raise Mismatch(f"{pin} did not rise twice, so it has no period to measure")
        return np.diff(rises)

    def widths(self, *pins: str) -> np.ndarray:
        return delays(self.rises(*pins), self.falls(*pins))

    def gaps(self, *pins: str) -> np.ndarray:
        return delays(self.falls(*pins), self.rises(*pins))


def delays(causes: np.ndarray, effects: np.ndarray) -> np.ndarray:
    """From each cause to the first effect that is not before it."""
    index = np.searchsorted(effects, causes)
    followed = index < len(effects)
    if not followed.any():
        raise Mismatch("the pins did not move")
    return np.asarray(effects[index[followed]] - causes[followed])


class Setup(Rig):
    """A rig, with the few actions that every part has its own way of doing."""

    @property
    def stage(self) -> f.PowerStage:
        return self.part.features.stage

    def __getitem__(self, pin: str) -> int:
        return self.engine[pin]

    def drive(self, **levels: int) -> None:
        self.engine.drive(**{choose("pin", n, self.engine.slots): v for n, v in levels.items()})

    def step(self, cycles: int) -> None:
        self.engine.run_to(self.engine.cycle + cycles)

    def voltage(self, monitor: str) -> float:
        return self[monitor] / VOLT

    def smbus(self, frequency: float = BUS_FREQUENCY.default) -> PinHost:
        return PinHost(self, frequency)

    def write(self, command: int, *data: int) -> None:
        self.smbus().write_i2c_block_data(self.part.values["address"], command, data)

    def read(self, command: int) -> int:
        return self.smbus().read_byte_data(self.part.values["address"], command)

    def enable(self, on: bool = True) -> None:
        self._do(switched(type(self.part), on))

    def dim(self, fraction: float) -> None:
        """Ask for this fraction of the range of brightness codes."""
        mode = self.settings.get("mode", "smbus")
        if mode == "smbus":
            self._do(dimmed(type(self.part), fraction, self.settings))
        else:  # The middle of the band in which a rising code stops.
            steps = round(31 * fraction) + 1.5
            self.set(ctl=(steps if mode == "positive" else 33 - steps) / 33 * self.settings["crf"])

    def _do(self, action: Action) -> None:
        self.set(**action.settings)
        for name, value in action.writes.items():
            assert self.part.registers
            self.write(self.part.registers.command(name), value)

    def feed(self, stream: str, volts: float) -> None:
        """Replace a sigma-delta stream with that of a steady voltage."""
        density = volts / self.part.volts(stream)
        if 0 < density < 1:
            self.engine.square_wave(stream, 1 / density, density)
        else:
            self.engine.drive(**{stream: density >= 1})

    def lamp_current(self, flowing: bool) -> None:
        self.drive(**{self.part.features.lamp_out[0]: not flowing})

    def until(self, pin: str, level: int, timeout: float) -> float:
        """Run until `pin` is at `level`, and return how long that took."""
        start = self.now
        if self[pin] != level:
            self.engine.run_to(self.cycle_at(start + timeout), self.engine.mask([pin]))
        if self[pin] != level:
            raise Mismatch(f"{pin} did not become {level} within {timeout:.3g} s")
        return self.now - start

    def edge(self, pin: str, level: int = 1, timeout: float = 30e-3) -> None:
        self.until(pin, 1 - level, timeout)
        self.until(pin, level, timeout)

    @contextmanager
    def tracing(self, *pins: str) -> Iterator[Trace]:
        trace = Trace(self)
        self.engine.log(trace.batches.append, self.engine.mask(pins))
        yield trace
        self.engine.log(None)

    def trace(self, seconds: float, *pins: str) -> Trace:
        with self.tracing(*pins) as trace:
            self.wait(seconds)
        return trace

    def expect_stopped(self, why: str) -> None:
        """The gates are in their safe state, and stay there."""
        gates = [pin.name for pin in self.part.pins if pin.kind is Kind.GATE]
        trace = self.trace(200e-6, *gates)
        expect(f"gate edges {why}", len(trace.rises(*gates)), 0)
        expect(f"switches on {why}", sum(self[gate] for gate in gates), self.part.has(f.ROYER))
        expect(f"high side or DPWM {why}", self[self.stage.high_sides[0]] | self["dpwm"], 0)

    def expect_switching(self) -> None:
        self.edge(self.stage.high_sides[0])


@dataclass(frozen=True)
class Lab:
    """`supply` is the one at which a lamp is lit."""

    part: Part
    circuit: Mapping[str, Any]
    make_engine: Callable[[], Engine] | None = None
    supply: float = SUPPLY

    @property
    def sheet(self) -> Sheet:
        return sheet_of(type(self.part))

    def typical(self, key: str) -> float:
        """The sheet's typical value for `key`, with this part's components."""
        return self.sheet.typical(key, self.part.values)

    def powered(self, **settings: object) -> Setup:
        """Just out of reset, in closed loop."""
        rig = Setup(self.part, self.circuit, self.make_engine() if self.make_engine else None)
        rig.set(**settings)
        return rig

    def lit(self, brightness: float = 1, /, **settings: object) -> Setup:
        """In closed loop, with the lamp regulating."""
        rig = self.powered(**{"vbatt": self.supply} | settings)
        rig.dim(brightness)
        rig.enable()
        rig.wait(0.03 + self._loop_time)
        return rig

    def open_loop(self, brightness: float = 1, /, **settings: object) -> Setup:
        """Running, with the power stage's comparators forced to say that all is well."""
        rig = self.powered(**settings)
        features = self.part.features
        of_the_stage = (features.stage, *features.protections)
        sensed = {*features.lamp_out, *" ".join(each.pins for each in of_the_stage).split()}
        rig.drive(**{p.name: 0 for p in self.part.pins if p.is_input and p.name in sensed})
        rig.drive(**{rig.stage.current: 1})
        if self.part.has(f.DUAL_LOOP):
            rig.drive(**{rig.stage.voltage: 0})
        rig.dim(brightness)
        rig.enable()
        rig.wait(20e-3 if self.part.has(f.DUAL_LOOP) else 12e-3 if self.part.has(f.CNTL) else 1e-3)
        return rig

    def pulsing(self, height: float = 0.3, /, **settings: object) -> Setup:
        """In open loop, with the loop's capacitor held `height` volts above where pulses start."""
        rig = self.open_loop(**settings)
        stream, monitor = rig.stage.current, self.part.features.loop.monitor
        self.charge(rig, stream, monitor, rig.voltage(monitor) + height)
        rig.feed(stream, self.sheet.facts["reference"])
        return rig

    def charge(self, rig: Setup, stream: str, monitor: str, volts: float) -> None:
        """Starve a loop until its capacitor is at `volts`."""
        rig.feed(stream, 0.1 * rig.part.volts(stream))
        deadline = rig.cycle_at(rig.now + 0.02 + 2 * self._loop_time)
        while rig.voltage(monitor) < volts:
            if rig.engine.cycle >= deadline:
                raise Mismatch(f"{monitor.upper()} did not rise to {volts:.2f} V")
            rig.engine.run_to(
                deadline, rig.engine.slots[monitor].mask & ~(7 << rig.engine.slots[monitor].shift)
            )

    @property
    def _loop_time(self) -> float:
        """Long enough for the slowest start with the loop capacitor in use."""
        farads = self.part.values[self.part.features.loop.capacitor]
        return float(farads * (4e5 if self.part.has(f.SWEEP_LOOP) else 8e4))
