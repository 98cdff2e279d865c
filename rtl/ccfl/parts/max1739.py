"""MAX1739 and MAX1839: buck and Royer oscillator, dimmed by lamp current and DPWM together."""

from dataclasses import replace
from typing import ClassVar

from amaranth import Cat, Module, Signal

from .. import features as f
from .. import pins as p
from ..blocks.block import at_least
from ..blocks.capacitor import volts
from ..blocks.power.dual_loop import DualLoop
from ..blocks.power.regulator import Transconductor
from ..blocks.power.royer_inverter import RoyerInverter
from ..blocks.protection.latches import PeriodLatch
from ..blocks.timers import SLOW_TICK, Deglitch, Timeout
from ..causes import Cause
from ..parameters import Address, Parameter
from ..part import SELF_CHECK, SOFT_START_FITS, Inputs, clock_parameter
from .five_bit import BUS_PINS, CONTROL_PINS, FiveBitPart
from .five_bit_registers import REGISTERS
from .self_check import supply
from .wiring import name_the_cause

TURN_ON_DELAY = 4e-3
CCV_FAULT = 31 / 32
RAMP_GAIN = 86e-6
"""Volt-seconds in a pulse for each volt of control. The datasheet gives no figure; this one ends
CCV's soft start within a third of the shortest on-time."""


class MAX1839(FiveBitPart):
    name = "max1839"
    summary = "buck and Royer oscillator; analog dimming of current and DPWM"
    features = f.Features(
        stage=f.ROYER,
        loop=f.DUAL_LOOP,
        shutdown=f.SH_SUS,
        dimming=(f.CTL, f.MINDAC, f.MODE_SYNC),
        protections=(f.PERIOD_TIMER, f.BUCK_SHORT),
    )
    has_turn_on_delay = True
    parameters: ClassVar[tuple[Parameter, ...]] = (
        clock_parameter(36e6),
        Parameter("c_cci", "F", 10e-9, 3.3e-9, 1e-6, "Current-loop capacitor"),
        Parameter("c_ccv", "F", 3.3e-9, 1e-9, 10e-9, "Voltage-loop capacitor", SOFT_START_FITS),
        SELF_CHECK,
    )
    pins: ClassVar[tuple[p.Pin, ...]] = (
        *CONTROL_PINS,
        p.gate("dh", "buck switch N1"),
        p.gate("dl1", "Royer switch N2A"),
        p.gate("dl2", "Royer switch N2B"),
        p.over("sync", "the centre tap, measured from CS,", 0.5),
        p.over("cs_over", "CS", 0.45),
        p.over("ctfb_over", "CTFB", 1.05),
        p.under("csav_under", "CSAV", 0.075),
        *p.stream("csav", "CSAV", 0.8),
        *p.stream("ctfb", "CTFB", 2.0),
    )

    def wire(self, m: Module, pins: Inputs) -> None:
        clock = self.clock
        loops = DualLoop(
            clock,
            current_amplifier=Transconductor(
                siemens=100e-6, reference=0.2, full_scale=self.volts("csav_sd")
            ),
            voltage_amplifier=Transconductor(
                siemens=40e-6, reference=0.6, full_scale=self.volts("ctfb_sd")
            ),
            c_cci=self.values["c_cci"],
            c_ccv=self.values["c_ccv"],
            ramp_gain=RAMP_GAIN,
        )
        m.submodules.csav = csav = Deglitch(clock, 200e-9)
        csav.drive(m, i=~pins.csav_under)
        control = self.control(m, pins, loops, conducting=csav.o)

        # A shorted buck switch drives the centre tap over its limit, and so CCV to the floor.
        ccv_low = Signal()
        m.d.sync += ccv_low.eq(~at_least(loops.ccv, volts(CCV_FAULT)))
        m.submodules.buck_short = buck_short = PeriodLatch(64)
        # As on the chip, only its state at the period's end counts.
        buck_short.drive(m, clear=~control.enabled, period=control.period)
        buck_short.drive(m, fault=ccv_low | control.powered & ~control.period)
        m.d.sync += self.fault.eq(control.lamp_out | buck_short.latched)
        name_the_cause(self, m, control.causes | {Cause.BUCK_SHORT: buck_short.latched})

        m.submodules.turn_on = turn_on = Timeout(round(TURN_ON_DELAY / SLOW_TICK))
        turn_on.drive(m, restart=~control.powered, tick=self.slow_tick)
        m.d.comb += self.running.eq(control.powered & turn_on.expired & ~self.fault)

        loops.drive(m, voltage=pins.ctfb_sd)
        m.submodules.inverter = inverter = RoyerInverter(clock, loops)
        inverter.drive(
            m,
            enable=self.running,
            slow_tick=self.slow_tick,
            on=control.on,
            conducting=csav.o,
            csav=pins.csav_sd,
            batt=supply(self, m, pins),
            ctfb_over=pins.ctfb_over,
            cs_over=pins.cs_over,
            sync=pins.sync,
        )

        m.d.comb += [control.burst.eq(inverter.burst), control.limited.eq(inverter.limited)]
        m.d.comb += control.half_cycle.eq(inverter.swapped)
        m.d.comb += Cat(self.dh, self.dl1, self.dl2).eq(Cat(inverter.dh, inverter.dl))


class MAX1739(MAX1839):
    name = "max1739"
    summary = "buck and Royer oscillator; SMBus or analog dimming of current and DPWM"
    features = replace(MAX1839.features, dimming=(f.FIVE_BIT_REGISTER, *MAX1839.features.dimming))
    registers = REGISTERS
    parameters = (*MAX1839.parameters, Address(0x2D))
    pins = (*BUS_PINS, *MAX1839.pins)
