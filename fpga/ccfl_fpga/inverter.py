"""The inverter build: a part with its gates, comparators and DAC on header pins."""

from collections.abc import Mapping
from dataclasses import dataclass

from amaranth import Module, ResetSignal, Signal
from amaranth.lib.wiring import In, Out

from ccfl.blocks.block import Block
from ccfl.errors import choose
from ccfl.part import Part
from ccfl.pins import DacPin, Kind

STRAPS = {"mode": ("smbus", "positive", "negative"), "mindac": ("analog", "vcc")}
"""Pins that a board ties once and for all. They are set at build time, to save header pins."""
_STRAPPED = ("mode_analog", "mode_positive", "mindac_over")
_ORDER = (Kind.GATE, Kind.BUS, Kind.STREAM, Kind.DAC, Kind.COMPARATOR, Kind.LOGIC)


@dataclass(frozen=True)
class Wire:
    """One header pin. `direction` is "i", "o", or "io" for open drain."""

    name: str
    direction: str
    optional: bool = False


BUS_WIRES = (Wire("scl", "i"), Wire("sda", "io"))


def wires(part: type[Part]) -> list[Wire]:
    """In the order in which they take header pins. The optional ones also light the LEDs."""
    found: dict[str, Wire] = {}
    for kind in _ORDER:
        for pin in (p for p in part.pins if p.kind is kind and p.name not in _STRAPPED):
            if kind is Kind.BUS:
                found |= {wire.name: wire for wire in BUS_WIRES}
            else:
                name = "lx_over" if pin.name in ("lx1_over", "lx2_over") else pin.name
                found[name] = Wire(name, "i" if pin.is_input else "o", name in ("dpwm", "fault"))
    return sorted(found.values(), key=lambda wire: wire.optional)


def strap_levels(part: type[Part], straps: Mapping[str, object]) -> dict[str, bool]:
    modes = STRAPS["mode"][0 if part.registers else 1 :]
    mode = choose("mode", straps.get("mode", modes[0]), modes)
    mindac = choose("mindac strap", straps.get("mindac", "analog"), STRAPS["mindac"])
    levels = (mode != "smbus", mode == "positive", mindac == "vcc")
    return dict(zip(_STRAPPED, levels, strict=True))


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


class Inverter(Block):
    """Has a port for each of `wires`, with the bus as on the core.

    `lx_over` is both current-limit comparators, wired together so that it is high when both are.
    The leg that is pulsing always is, so it tells of the other.
    """

    def __init__(self, part: Part, straps: Mapping[str, object]) -> None:
        self.part = part
        self.straps = strap_levels(type(part), straps)
        ports = {w.name: (In if w.direction == "i" else Out)(1) for w in wires(type(part))}
        if part.registers:
            del ports["scl"], ports["sda"]
            ports |= {"scl_i": In(1), "sda_i": In(1), "sda_oe": Out(1)}
        super().__init__(ports)

    def build(self, m: Module) -> None:
        m.submodules.core = core = self.part
        for pin in core.pins:
            port = getattr(core, pin.name)
            if pin.name in self.straps:
                m.d.comb += port.eq(self.straps[pin.name])
            elif pin.name in ("lx1_over", "lx2_over"):
                m.d.comb += port.eq(self.lx_over)
            elif isinstance(pin, DacPin):
                m.submodules.modulator = modulator = DacModulator(pin)
                m.d.comb += [modulator.code.eq(port), self.dac.eq(modulator.stream)]
            elif pin.kind is Kind.GATE:  # Reset comes at once, even if the clock has stopped.
                m.d.comb += getattr(self, pin.name).eq(port & ~ResetSignal())
            elif pin.is_input:
                m.d.comb += port.eq(getattr(self, pin.name))
            elif pin.kind is not Kind.MONITOR:
                m.d.comb += getattr(self, pin.name).eq(port)
