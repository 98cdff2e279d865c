"""What every part has in common: parameters, pins, and synchronised inputs."""

from abc import abstractmethod
from types import SimpleNamespace
from typing import Any, ClassVar

from amaranth import Module, Signal
from amaranth.lib.wiring import In, Out

from .blocks.block import Block, synchronise
from .parameters import Parameter, resolve
from .pins import Kind, Pin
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

_rehearsed: set[tuple[object, ...]] = set()
"""A search makes the same part for each of its runs, and wiring it takes as long as one."""


class Part(Block):
    """A controller. Keyword arguments set its `parameters`; `values` holds them in SI units."""

    name: ClassVar[str]
    summary: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]]
    pins: ClassVar[tuple[Pin, ...]]
    registers: ClassVar[RegisterMap | None] = None

    def __init__(self, **given: object) -> None:
        self.values: dict[str, Any] = resolve(self.parameters, given)
        self.clock = Clock(self.values["clock"])
        super().__init__({pin.name: (In if pin.is_input else Out)(pin.width) for pin in self.pins})
        self.running = Signal()  # Enabled, powered and without a fault. It is not a port.
        if (key := (type(self), *self.values.values())) not in _rehearsed:
            self._rehearse()
            _rehearsed.add(key)

    def _rehearse(self) -> None:
        """Blocks check their timing as they are made, so wire them once now to refuse early."""
        rehearsal = Module()
        rehearsal._MustUse__silence = True
        self.wire(rehearsal, SimpleNamespace(**{p.name: getattr(self, p.name) for p in self.pins}))

    @classmethod
    def pin(cls, name: str) -> Pin:
        return next(pin for pin in cls.pins if pin.name == name)

    @classmethod
    def volts(cls, pin: str) -> float:
        """A comparator's threshold, or a stream's full scale."""
        volts = cls.pin(pin).volts
        assert volts is not None
        return volts

    def reset_value(self, register: Register) -> int:
        return register.reset

    @abstractmethod
    def wire(self, m: Module, pins: SimpleNamespace) -> None:
        """Add the blocks and connect them. `pins` holds the inputs, synchronised."""

    def build(self, m: Module) -> None:
        synced = SimpleNamespace()
        for pin in self.pins:
            if not pin.is_input or pin.kind is Kind.BUS:  # The SMBus target has its own.
                continue
            # Until the real level arrives, assume that the supply is not up yet.
            level = synchronise(m, getattr(self, pin.name), init=pin.name == "uvlo")
            setattr(synced, pin.name, level)
            if pin.kind is Kind.STREAM:
                m.d.comb += getattr(self, pin.name.removesuffix("_sd") + "_fb").eq(level)
        self.wire(m, synced)
