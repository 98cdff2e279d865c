"""A part as its front end sees it: the wires of an inverter build's header."""

from dataclasses import dataclass

from amaranth import Module, Signal
from amaranth.lib.wiring import In, Out

from .blocks.block import Block
from .part import Part
from .pins import DacPin, Kind, Pin

RAIL = 3.3
"""The FPGA's I/O supply, which is also the reference of the modulators and the DAC."""
STRAPPED = ("mode_analog", "mode_positive", "mindac_over")
"""Inputs that a board ties once and for all, and so have no wire."""
_JOINED = {"lx1_over": "lx_over", "lx2_over": "lx_over"}
_JOINED |= {"scl_i": "scl", "sda_i": "sda", "sda_oe": "sda"}
_ORDER = (Kind.GATE, Kind.BUS, Kind.STREAM, Kind.DAC, Kind.COMPARATOR, Kind.LOGIC)


@dataclass(frozen=True)
class Wire:
    """One header pin. `direction` is "i", "o", or "io" for open drain."""

    name: str
    direction: str
    optional: bool = False


def wire_name(pin: Pin) -> str | None:
    """`lx_over` is high when both legs are. The one that pulses is, so it tells of the other."""
    if pin.kind is Kind.MONITOR or pin.name in STRAPPED:
        return None
    return _JOINED.get(pin.name, pin.name)


def wires(part: type[Part]) -> list[Wire]:
    """In the order in which they take header pins. The optional ones also light the LEDs."""
    found: dict[str, Wire] = {}
    for kind in _ORDER:
        for pin in part.pins:
            if pin.kind is kind and (name := wire_name(pin)):
                direction = "io" if name == "sda" else "i" if pin.is_input else "o"
                found[name] = Wire(name, direction, name in ("dpwm", "fault"))
    return sorted(found.values(), key=lambda wire: wire.optional)


class DacModulator(Block):
    """A stream whose density is the DAC's level. An RC filter outside makes it a voltage."""

    def __init__(self, dac: DacPin) -> None:
        super().__init__({"code": In(dac.width), "stream": Out(1)})
        self.dac = dac

    def build(self, m: Module) -> None:
        steps = self.dac.steps
        owed = Signal(range(-steps, steps))
        step = Signal(range(-steps, steps + 1))
        m.d.sync += owed.eq(owed + step)
        m.d.comb += step.eq(self.code + self.dac.offset - (~owed[-1] * steps))
        m.d.sync += self.stream.eq(~owed[-1])
