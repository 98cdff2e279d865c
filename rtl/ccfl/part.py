"""What every part has in common: a declaration, parameters, pins, and synchronised inputs."""

from abc import abstractmethod
from typing import Any, ClassVar

from amaranth import Module, Signal
from amaranth.lib.wiring import In, Out

from .blocks.block import Block, synchronise
from .blocks.timers import Ticker
from .causes import Cause
from .errors import InputError, choose
from .features import Feature, Features
from .parameters import Option, Parameter, resolve
from .pins import DacPin, Kind, Pin
from .registers import Register, RegisterMap
from .timing import Clock


def clock_parameter(default: float = 12e6) -> Parameter:
    return Parameter("clock", "Hz", default, 1.0, 100e6, "Frequency of `clk`", ours=True)


DEAD_TIME = Parameter(
    "dead_time", "s", 80e-9, 10e-9, 1e-6, "Least time with both switches of a leg off", ours=True
)
MAX_ON_TIME = Parameter(
    "max_on_time",
    "s",
    13e-6,
    2e-6,
    25e-6,
    "Longest pulse: 0.4 of the tank's longest period",
    ours=True,
)
SOFT_START_FITS = "the range in which a soft start fits the shortest on-time"
C_TFLT = Parameter("c_tflt", "F", 220e-9, 10e-9, 10e-6, "Fault-timer capacitor", ours=True)
SELF_CHECK = Option("self_check", "0 leaves out the self-check, which latches if inputs disagree")

_rehearsed: set[tuple[object, ...]] = set()
"""A search makes the same part for each of its runs, and wiring it takes as long as one."""


class Inputs:
    """A part's inputs as its blocks may use them, each under the name of its pin."""

    def __init__(self, part: "Part", levels: dict[str, Signal]) -> None:
        self._part, self._levels = part, levels
        self.used: set[str] = set()

    def __getattr__(self, name: str) -> Signal:
        if name not in self._levels:
            cure = "keep that pin and its feature, or write a `wire` that does without"
            raise InputError(f"{self._part.name}: its wiring reads `{name}`; {cure}")
        self.used.add(name)
        return self._levels[name]


class Part(Block):
    """A controller. Keyword arguments set its `parameters`; `values` holds them in SI units."""

    name: ClassVar[str]
    summary: ClassVar[str]
    features: ClassVar[Features]
    parameters: ClassVar[tuple[Parameter, ...]]
    pins: ClassVar[tuple[Pin, ...]]
    registers: ClassVar[RegisterMap | None] = None

    def __init__(self, **given: object) -> None:
        self.values: dict[str, Any] = resolve(self.parameters, given)
        self.clock = Clock(self.values["clock"])
        super().__init__({pin.name: (In if pin.is_input else Out)(pin.width) for pin in self.pins})
        # These are not ports.
        self.running = Signal()  # Enabled, powered and without a fault.
        self.slow_tick = Signal()  # For the coarse timers.
        self.cause = Signal(range(len(Cause)))  # The code of what has latched `fault`.
        if (key := (type(self), *self.values.values())) not in _rehearsed:
            self.rehearse()
            _rehearsed.add(key)

    def rehearse(self) -> Inputs:
        """Blocks check their timing as they are made, so wire them once now to refuse early."""
        rehearsal = Module()
        rehearsal._MustUse__silence = True
        inputs = Inputs(self, {pin.name: getattr(self, pin.name) for pin in self.pins})
        self.wire(rehearsal, inputs)
        return inputs

    @classmethod
    def has(cls, *features: Feature) -> bool:
        """Whether it declares any of these."""
        return any(feature in cls.features for feature in features)

    @classmethod
    def pin(cls, name: str) -> Pin:
        pins = {pin.name: pin for pin in cls.pins}
        return pins[choose(f"{cls.name} pin", name, pins)]

    @classmethod
    def dac_pin(cls) -> DacPin | None:
        return next((pin for pin in cls.pins if isinstance(pin, DacPin)), None)

    @classmethod
    def volts(cls, pin: str) -> float:
        """A comparator's threshold, or a stream's full scale."""
        volts = cls.pin(pin).volts
        assert volts is not None
        return volts

    @property
    def has_self_check(self) -> bool:
        return bool(self.values.get(SELF_CHECK.name))

    def reset_value(self, register: Register) -> int:
        return register.reset

    @abstractmethod
    def wire(self, m: Module, pins: Inputs) -> None:
        """Add the blocks and connect them. `pins` holds the inputs, synchronised."""

    def build(self, m: Module) -> None:
        levels = {
            pin.name: synchronise(m, getattr(self, pin.name), bool(pin.initial))
            for pin in self.pins
            if pin.is_input and pin.kind is not Kind.BUS  # The SMBus target has its own.
        }
        m.d.comb += (getattr(self, p.name).eq(levels[p.echoes]) for p in self.pins if p.echoes)
        m.submodules.slow = slow = Ticker.slow(self.clock)
        m.d.comb += self.slow_tick.eq(slow.tick)
        self.wire(m, Inputs(self, levels))
