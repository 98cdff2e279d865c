"""A register map behind an SMBus target."""

from amaranth import Module, Signal, Value
from amaranth.lib.wiring import In, Out, connect, flipped

from ...registers import Access, Field, RegisterMap
from ...timing import Clock
from ..block import Block
from ..ports import BUS
from .smbus import SmbusTarget


class RegisterFile(Block):
    """Has a port for each field, in lower case: an output if stored, an input if status.

    A live field also has NAME_live and NAME_value. While NAME_live is 1, writes to the field are
    ignored and reads give NAME_value.
    """

    def __init__(self, clock: Clock, registers: RegisterMap, address: int) -> None:
        ports = {"bus": Out(BUS), "enable": In(1, init=1)}
        for field in registers.fields.values():
            name = field.name.lower()
            ports[name] = (In if field.access is Access.STATUS else Out)(
                field.width, init=field.reset
            )
            if field.access is Access.LIVE:
                ports |= {f"{name}_live": In(1), f"{name}_value": In(field.width)}
        super().__init__(ports)
        self.registers = registers.registers
        self.target = SmbusTarget(clock, address, word_writes=registers.word_writes)

    def build(self, m: Module) -> None:
        m.submodules.target = target = self.target
        target.drive(m, enable=self.enable)
        connect(m, flipped(self.bus), target.bus)

        selected = Signal(range(len(self.registers)))
        with m.Switch(target.byte):
            for index, register in enumerate(self.registers):
                with m.Case(register.pattern):
                    m.d.comb += target.known.eq(1)
                    with m.If(target.select):
                        m.d.sync += selected.eq(index)

        with m.Switch(selected):
            for index, register in enumerate(self.registers):
                with m.Case(index):
                    m.d.comb += target.read_data.eq(register.fill)
                    for field in register.fields:
                        self._access(m, field)

    def _access(self, m: Module, field: Field) -> None:
        bits = slice(field.lsb, field.lsb + field.width)
        name = field.name.lower()
        write: Value = self.target.write
        m.d.comb += self.target.read_data[bits].eq(getattr(self, name))
        if field.access is Access.LIVE:
            live = getattr(self, f"{name}_live")
            write &= ~live
            with m.If(live):
                m.d.comb += self.target.read_data[bits].eq(getattr(self, f"{name}_value"))
        if field.access is not Access.STATUS:
            with m.If(write):
                m.d.sync += getattr(self, name).eq(self.target.byte[bits])
