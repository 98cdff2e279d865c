"""The desk build: a part, a stand-in for its inverter, and a serial bridge. No gate leaves it."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib.wiring import In, Out

from ccfl import InputError
from ccfl.blocks.block import Block, at_least, synchronise
from ccfl.blocks.capacitor import volts
from ccfl.blocks.timers import Ticker, Timeout
from ccfl.part import Part
from ccfl.pins import DacPin

from .protocol import LEVELS, MARK, PART_CODES, Command, Operation, Status, Switch
from .serial_bridge import SymbolPlayer, Transponder


class Desk(Block):
    """`button` opens the lamp while it is held. SCL and SDA are shared with the serial bridge."""

    rx: In(1, init=1)
    tx: Out(1)
    scl_i: In(1, init=1)
    sda_i: In(1, init=1)
    sda_oe: Out(1)
    button: In(1)
    dpwm: Out(1)
    fault: Out(1)

    TANK_HERTZ = 60e3

    def __init__(self, part: Part) -> None:
        if part.name not in PART_CODES:
            raise InputError(f"the desk build's protocol has no code for the {part.name}")
        super().__init__()
        self.part = part

    def build(self, m: Module) -> None:
        m.submodules.core = core = self.part
        m.submodules.uart = uart = Transponder(core.clock)
        command, status = Command(uart.byte), Status(uart.reply)
        uart.drive(m, rx=self.rx)
        m.d.comb += [self.tx.eq(uart.tx), self.dpwm.eq(core.dpwm), self.fault.eq(core.fault)]
        m.d.comb += [status.dpwm.eq(core.dpwm), status.fault.eq(core.fault)]
        m.d.comb += [status.part.eq(PART_CODES.index(core.name)), status.mark.eq(MARK)]

        switches = Signal(len(Switch))
        senses_light = any(pin.name == "vals" for pin in core.pins)  # Then the room starts dark.
        level = Signal(range(LEVELS), init=0 if senses_light else LEVELS - 1)
        with m.If(uart.received & (command.operation == Operation.SWITCH)):
            m.d.sync += switches.bit_select(command.argument[1:3], 1).eq(command.argument[0])
        with m.If(uart.received & (command.operation == Operation.LEVEL)):
            m.d.sync += level.eq(command.argument)

        if core.registers:
            m.submodules.player = player = SymbolPlayer(core.clock)
            player.drive(m, play=uart.received & (command.operation == Operation.SYMBOL))
            player.drive(m, symbol=command.argument[:2])
            sda = Signal()
            m.d.comb += sda.eq(self.sda_i & player.sda & ~core.sda_oe)
            core.drive(m, scl_i=self.scl_i & player.scl, sda_i=sda)
            m.d.comb += [self.sda_oe.eq(core.sda_oe), status.sda.eq(synchronise(m, sda))]

        lamp_open = switches[Switch.LAMP_OPEN.value] | synchronise(m, self.button)
        inputs = self._stand_in(m, lamp_open, level)
        inputs |= dict.fromkeys(("shdn_n", "sh_sus"), ~switches[Switch.SHUTDOWN.value])
        inputs |= {"pwmi": ~switches[Switch.PWMI_LOW.value], "mode_positive": 1}
        core.drive(m, **{p.name: inputs[p.name] for p in core.pins if p.name in inputs})

    def _stand_in(self, m: Module, lamp_open: Value, level: Signal) -> dict[str, Value | int]:
        """Just enough of an inverter to keep the core content, for any of the parts' inputs.

        The tank crosses zero at a fixed rate. The lamp is lit while pulses keep coming, and its
        current is on the set point when the loop's capacitor is at a fixed voltage.
        """
        core = self.part
        names = {pin.name for pin in core.pins}
        m.submodules.tank = tank = Ticker(core.clock, 2 * self.TANK_HERTZ, tolerance=0.05)
        m.submodules.ringing = ringing = Timeout(8, expired=True)
        ringing.drive(m, restart=core.dh if "dh" in names else core.gh1 | core.gh2, tick=tank.tick)
        lit = ~ringing.expired & ~lamp_open
        if "cci" in names:
            current = lit & at_least(core.cci, volts(1.375))
        else:
            current = lit & at_least(core.comp, volts(0.5))

        twelve_volts = Signal(8, init=0b0010_0101)  # Three ones in eight, of 32 V.
        m.d.sync += twelve_volts.eq(twelve_volts.rotate_left(1))
        dac = core.pin("dac")
        assert isinstance(dac, DacPin)
        if dac.steps == 33:
            reading = level[1:] + level[0]
        else:  # Repeat the top bits, so that the highest level is full scale.
            reading = Cat(level[len(level) - (dac.width - len(level)) :], level)

        inputs: dict[str, Value | int] = {"batt_sd": twelve_volts[0], "mindac_sd": 1}
        inputs |= {"adc_over": reading >= core.dac, "vfb_under": ringing.expired}
        inputs |= dict.fromkeys(("lx1_under", "lx2_under"), tank.tick)
        inputs |= dict.fromkeys(("ifb_under", "ifb1_under", "csav_under"), ~lit)
        inputs |= dict.fromkeys(("ifb_sd", "csav_sd"), current)
        return inputs | ({"sync": ~tank.tick} if "dh" in names else {})
