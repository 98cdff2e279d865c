"""MAX1895 and MAX1995: resonant full bridge, dimmed by lamp current and DPWM together."""

from dataclasses import replace
from typing import ClassVar

from amaranth import Module

from .. import features as f
from .. import pins as p
from ..blocks.power.bridge import FullBridge
from ..blocks.power.dual_loop import DualLoop
from ..blocks.power.lamp_sense import HalfWaveSense
from ..blocks.power.regulator import Transconductor
from ..blocks.power.resonant import ResonantBridge
from ..blocks.power.resonant_inverter import ResonantInverter
from ..parameters import Address, Parameter
from ..part import DEAD_TIME, MAX_ON_TIME, SELF_CHECK, SOFT_START_FITS, Inputs, clock_parameter
from ..timing import Interval
from .five_bit import BUS_PINS, CONTROL_PINS, FiveBitPart
from .five_bit_registers import REGISTERS
from .wiring import add_resonant_inverter, name_the_cause

MIN_OFF = Interval("minimum off-time", 200e-9, 300e-9, 400e-9)
MAX_OFF = Interval("maximum off-time", 20e-6, 30e-6, 40e-6)
BLANKING = Interval("current-limit blanking", 200e-9, 300e-9, 400e-9)
RAMP_GAIN = 400e-6
"""Volt-seconds in a pulse for each volt of control. The datasheet gives no figure; this one ends
CCV's soft start within a third of the shortest on-time."""


class MAX1995(FiveBitPart):
    name = "max1995"
    summary = "resonant full bridge; analog dimming of current and DPWM"
    features = f.Features(
        stage=f.RESONANT,
        loop=f.DUAL_LOOP,
        shutdown=f.SH_SUS,
        dimming=(f.CTL, f.MINDAC, f.MODE_SYNC),
        protections=(f.PERIOD_TIMER,),
        second_lamp=f.SERIES_LAMPS,
    )
    parameters: ClassVar[tuple[Parameter, ...]] = (
        clock_parameter(),
        Parameter("c_cci", "F", 100e-9, 10e-9, 1e-6, "Current-loop capacitor"),
        Parameter("c_ccv", "F", 10e-9, 1e-9, 33e-9, "Voltage-loop capacitor", SOFT_START_FITS),
        DEAD_TIME,
        MAX_ON_TIME,
        SELF_CHECK,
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

    def wire(self, m: Module, pins: Inputs) -> None:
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
        )
        control = self.control(m, pins, loops, conducting=~pins.ifb_under)
        m.d.comb += self.running.eq(control.powered & ~control.lamp_out)
        m.d.comb += self.fault.eq(control.lamp_out)
        name_the_cause(self, m, control.causes)

        gates = FullBridge(
            clock, dead_time=self.values["dead_time"], blanking=BLANKING, min_off=MIN_OFF
        )
        bridge = ResonantBridge(clock, gates, MAX_OFF, self.values["max_on_time"])
        lamp = HalfWaveSense(clock, MAX_OFF.typical)
        for block in (lamp, loops):
            block.drive(m, voltage=pins.vfb_sd)
        inverter = ResonantInverter(clock, loops, lamp, bridge)
        add_resonant_inverter(self, m, pins, inverter, on=control.on)
        m.d.comb += [control.burst.eq(inverter.burst), control.limited.eq(inverter.limited)]
        m.d.comb += control.half_cycle.eq(inverter.swapped)


class MAX1895(MAX1995):
    name = "max1895"
    summary = "resonant full bridge; SMBus or analog dimming of current and DPWM"
    features = replace(MAX1995.features, dimming=(f.FIVE_BIT_REGISTER, *MAX1995.features.dimming))
    registers = REGISTERS
    parameters = (*MAX1995.parameters, Address(0x2D))
    pins = (*BUS_PINS, *MAX1995.pins)
