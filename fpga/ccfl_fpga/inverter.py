"""The inverter build: a part with its gates, comparators and DAC on header pins."""

from collections.abc import Mapping

from amaranth import Module, ResetSignal
from amaranth.lib.wiring import In, Out

from ccfl.blocks.block import Block
from ccfl.errors import choose
from ccfl.header import STRAPPED, DacModulator, wire_name, wires
from ccfl.part import Part
from ccfl.pins import DacPin, Kind

STRAPS = {"mode": ("smbus", "positive", "negative"), "mindac": ("analog", "vcc")}
"""Set at build time, to save header pins."""


def strap_levels(part: type[Part], straps: Mapping[str, object]) -> dict[str, bool]:
    modes = STRAPS["mode"][0 if part.registers else 1 :]
    mode = choose("mode", straps.get("mode", modes[0]), modes)
    mindac = choose("mindac strap", straps.get("mindac", "analog"), STRAPS["mindac"])
    levels = (mode != "smbus", mode == "positive", mindac == "vcc")
    return dict(zip(STRAPPED, levels, strict=True))


class Inverter(Block):
    """Has a port for each of `wires`, with the bus as on the core."""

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
            elif wire_name(pin) == "lx_over":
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
