"""MAX1895 and MAX1995: resonant full bridge, dimmed by lamp current and DPWM together."""

from types import SimpleNamespace
from typing import ClassVar

from amaranth import Cat, Module

from .. import pins as p
from ..blocks.block import previous
from ..blocks.power.bridge import FullBridge
from ..blocks.power.dual_loop import FOOT, DualLoop
from ..blocks.power.ignition import Ignition
from ..blocks.power.lamp_sense import EarlyCrossing, HalfWaveLoad
from ..blocks.power.regulator import Transconductor
from ..blocks.power.resonant import ResonantBridge
from ..blocks.ramp import Ramp, SmoothStream
from ..parameters import Address, Parameter
from ..part import DEAD_TIME, MAX_ON_TIME, SOFT_START_FITS, clock_parameter
from ..timing import Interval
from .five_bit import BUS_PINS, CONTROL_PINS, FiveBitPart
from .five_bit_registers import REGISTERS

MIN_OFF = Interval("minimum off-time", 200e-9, 300e-9, 400e-9)
MAX_OFF = Interval("maximum off-time", 20e-6, 30e-6, 40e-6)
BLANKING = Interval("current-limit blanking", 200e-9, 300e-9, 400e-9)
RAMP_GAIN = 400e-6
"""Volt-seconds in a pulse for each volt of control. The datasheet gives no figure; this one ends
CCV's soft start within a third of the shortest on-time."""


class MAX1995(FiveBitPart):
    name = "max1995"
    summary = "resonant full bridge; analog dimming of current and DPWM"
    parameters: ClassVar[tuple[Parameter, ...]] = (
        clock_parameter(),
        Parameter("c_cci", "F", 100e-9, 10e-9, 1e-6, "Current-loop capacitor"),
        Parameter("c_ccv", "F", 10e-9, 1e-9, 33e-9, "Voltage-loop capacitor", SOFT_START_FITS),
        DEAD_TIME,
        MAX_ON_TIME,
    )
    pins: ClassVar[tuple[p.Pin, ...]] = (
        *CONTROL_PINS,
        *p.FULL_BRIDGE,
        *p.zero_crossing(6e-3),
        *p.current_limit(0.2),
        p.under("ifb_under", "IFB", 0.15),
        p.over("vfb_over", "rectified VFB", 1.6),
        *p.stream("ifb", "IFB", 1.6),
        *p.stream("vfb", "half-wave rectified VFB", 2.0),
    )

    def wire(self, m: Module, pins: SimpleNamespace) -> None:
        clock = self.clock
        loops = DualLoop(
            clock,
            current_amplifier=Transconductor(
                siemens=100e-6, reference=0.4, full_scale=self.volts("ifb_sd")
            ),
            voltage_amplifier=Transconductor(
                siemens=40e-6, reference=0.51, full_scale=self.volts("vfb_sd")
            ),
            c_cci=self.values["c_cci"],
            c_ccv=self.values["c_ccv"],
            ramp_gain=RAMP_GAIN,
            paced=True,
        )
        control = self.control(m, pins, loops, conducting=~pins.ifb_under)
        running = self.running
        m.d.comb += running.eq(control.powered & ~control.lamp_out)

        gates = FullBridge(
            clock, dead_time=self.values["dead_time"], blanking=BLANKING, min_off=MIN_OFF
        )
        m.submodules.bridge = bridge = ResonantBridge(
            clock, gates, MAX_OFF, self.values["max_on_time"]
        )
        m.submodules.ramp = ramp = Ramp.for_capacitor(clock, RAMP_GAIN, FOOT)
        m.submodules.supply = supply = SmoothStream()
        m.submodules.load = load = HalfWaveLoad()
        m.submodules.crossing = crossing = EarlyCrossing(clock, MAX_OFF.typical)
        m.submodules.ignition = ignition = Ignition(clock, RAMP_GAIN, FOOT)
        load.drive(m, clear=~loops.active, current=pins.ifb_sd, voltage=pins.vfb_sd)
        load.drive(m, slow_tick=control.slow_tick)
        crossing.drive(m, commutated=bridge.commutated, driving=bridge.driving)
        ignition.drive(
            m,
            on=loops.burst,
            level=loops.control,
            driven=loops.active,
            dark=load.dark,
            glowing=load.glowing,
            # A lamp that is dimmed by its current may never be a strong load.
            strong=~load.dark & (load.strong | loops.caught_up),
            vanished=load.dark & pins.ifb_under,
            surge=pins.vfb_over & ~previous(m, pins.vfb_over),
            skipping=bridge.skipping,
            cut=bridge.cut,
            half_cycle=bridge.commutated,
        )
        loops.drive(
            m,
            enable=running,
            current=pins.ifb_sd,
            voltage=pins.vfb_sd,
            pace=ignition.pace,
            ready=ignition.ready,
            restart=ignition.restart,
            saturated=bridge.saturated,
            overload=pins.vfb_over & ignition.steady,
        )
        supply.drive(m, i=pins.batt_sd)
        ramp.drive(m, run=bridge.driving, batt=supply.o, level=loops.control)
        bridge.drive(
            m,
            enable=running,
            pulse=loops.active & ~(crossing.early & ignition.lit & pins.ifb_under),
            stop=ramp.done,
            inhibit=pins.vfb_over,
            brake=ignition.brake,
            lx_under=Cat(pins.lx1_under, pins.lx2_under),
            lx_over=Cat(pins.lx1_over, pins.lx2_over),
        )

        m.d.sync += self.dpwm.eq(control.on & running)
        m.d.comb += [control.limited.eq(bridge.limited), self.fault.eq(control.lamp_out)]
        m.d.comb += Cat(self.gh1, self.gh2, self.gl1, self.gl2).eq(Cat(bridge.gh, bridge.gl))


class MAX1895(MAX1995):
    name = "max1895"
    summary = "resonant full bridge; SMBus or analog dimming of current and DPWM"
    registers = REGISTERS
    parameters = (*MAX1995.parameters, Address(0x2D))
    pins = (*BUS_PINS, *MAX1995.pins)
