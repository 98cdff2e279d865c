"""A desk or inverter design, joined to a board's clock, LEDs, serial port and header."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module
from amaranth.build import Attrs, Pins, Resource
from amaranth.lib import io

from ccfl import InputError
from ccfl.blocks.block import Block
from ccfl.header import SCL, Wire

from . import clocks
from .boards import BoardSpec, HeaderPin
from .desk import Desk
from .inverter import Inverter


def assign(wires: Sequence[Wire | None], board: BoardSpec) -> list[tuple[Wire, HeaderPin]]:
    """None leaves a pin free."""
    needed = sum(not (wire and wire.optional) for wire in wires)
    if needed > len(board.header):
        raise InputError(
            f"this build needs {needed} header pins; the board has {len(board.header)}"
        )
    return [(wire, pin) for wire, pin in zip(wires, board.header, strict=False) if wire]


class Top(Block):
    def __init__(
        self,
        design: Desk | Inverter,
        wires: Sequence[Wire | None],
        board: BoardSpec,
        clock: clocks.Plan,
    ) -> None:
        super().__init__({})
        self.design, self.board, self.clock = design, board, clock
        self.assignments = assign(wires, board)
        self.platform: Any = board.make_platform()

    def build(self, m: Module) -> None:
        clocks.add_domain(m, self.platform, self.board.family, self.clock)
        m.submodules.design = design = self.design
        for number, lit in enumerate((design.fault, design.dpwm)):
            m.d.comb += self._pad(m, "o", self.platform.request("led", number, dir="-")).o.eq(lit)
        for wire, pin in self.assignments:
            self._connect(m, wire, pin)
        for name, site in self.board.held_high.items():
            pins = Pins(site, dir="o")
            self.platform.add_resources([Resource(name, 0, pins, Attrs(IO_TYPE="LVCMOS33"))])
            m.d.comb += self._pad(m, "o", self.platform.request(name, dir="-")).o.eq(1)
        if isinstance(design, Desk):
            uart = self.platform.request("uart", 0, dir="-")
            m.d.comb += design.rx.eq(self._pad(m, "i", uart.rx).i)
            m.d.comb += self._pad(m, "o", uart.tx).o.eq(design.tx)
            if ("button", 0) in self.platform.resources:
                button = self.platform.request("button", 0, dir="-")
                m.d.comb += design.button.eq(self._pad(m, "i", button).i)

    def _connect(self, m: Module, wire: Wire, pin: HeaderPin) -> None:
        # With pull-ups, an idle bus is high and a missing front end reads as undervoltage.
        pulled = wire.direction != "o"
        if self.board.family == "ice40":
            attrs = Attrs(IO_STANDARD="SB_LVCMOS", PULLUP=int(pulled))
        else:
            attrs = Attrs(IO_TYPE="LVCMOS33", PULLMODE="UP" if pulled else "DOWN")
        pins = Pins(pin.pin, dir=wire.direction, conn=pin.connector)
        self.platform.add_resources([Resource(f"header_{wire.name}", 0, pins, attrs)])
        pad = self._pad(m, wire.direction, self.platform.request(f"header_{wire.name}", dir="-"))
        if wire.direction == "io":
            m.d.comb += [self.design.sda_i.eq(pad.i), pad.o.eq(0), pad.oe.eq(self.design.sda_oe)]
        elif wire.direction == "i":
            m.d.comb += getattr(self.design, "scl_i" if wire == SCL else wire.name).eq(pad.i)
        else:
            m.d.comb += pad.o.eq(getattr(self.design, wire.name))

    @staticmethod
    def _pad(m: Module, direction: str, port: Any) -> io.Buffer:
        pad = io.Buffer(direction, port)
        m.submodules += pad
        return pad
