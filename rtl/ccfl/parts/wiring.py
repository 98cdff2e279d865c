"""Wiring that several parts share. Each function adds its blocks to the part's module."""

from collections.abc import Mapping

from amaranth import Cat, Module, Mux, Signal, Value

from .. import features as f
from ..blocks.bus.register_file import RegisterFile
from ..blocks.peaks import OVERLOAD_HOLD, PeakDetector
from ..blocks.power.bridge import FullBridge
from ..blocks.power.resonant_inverter import ResonantInverter
from ..blocks.protection.latches import FaultTimer
from ..causes import Cause
from ..part import Inputs, Part
from .self_check import conducting, supply


def add_registers(part: Part, m: Module, enable: Value | int = 1) -> RegisterFile:
    assert part.registers
    m.submodules.regs = regs = RegisterFile(part.clock, part.registers, part.values["address"])
    regs.drive(m, enable=enable)
    m.d.comb += [regs.bus.scl_i.eq(part.scl_i), regs.bus.sda_i.eq(part.sda_i)]
    m.d.comb += part.sda_oe.eq(regs.bus.sda_oe)
    return regs


def connect_legs(part: Part, m: Module, pins: Inputs, stage: FullBridge | ResonantInverter) -> None:
    legs = stage.legs
    m.d.comb += legs.lx_over.eq(Cat(pins.lx1_over, pins.lx2_over))
    m.d.comb += [Cat(part.gh1, part.gh2).eq(legs.gh), Cat(part.gl1, part.gl2).eq(legs.gl)]


def add_resonant_inverter(
    part: Part, m: Module, pins: Inputs, inverter: ResonantInverter, *, on: Value
) -> None:
    m.submodules.inverter = inverter
    connect_legs(part, m, pins, inverter)
    inverter.lamp.drive(m, conducting=conducting(part, pins))
    inverter.drive(
        m,
        enable=part.running,
        slow_tick=part.slow_tick,
        on=on,
        ifb=pins.ifb_sd,
        batt=supply(part, m, pins),
        vfb_over=pins.vfb_over,
        isec_over=pins.isec_over if part.has(f.ISEC) else 0,
        lx_under=Cat(pins.lx1_under, pins.lx2_under),
    )


def name_the_cause(part: Part, m: Module, causes: Mapping[Cause, Value]) -> None:
    """Each of `causes` is high while it works toward a latch. The last to do so gets the blame;
    and of several at once, the last that is listed."""
    blamed = Signal.like(part.cause)
    for cause, at_work in causes.items():
        with m.If(at_work & ~part.fault):
            m.d.sync += blamed.eq(cause.code)
    m.d.comb += part.cause.eq(Mux(part.fault, blamed, Cause.NONE.code))


def add_fault_timer(
    part: Part,
    m: Module,
    pins: Inputs,
    inverter: ResonantInverter,
    timer: FaultTimer,
    trips: Mapping[Cause, Value],
) -> tuple[Value, Value]:
    """An open lamp charges TFLT slowly, a short fast, and `trips` latch at once.

    Returns the verdicts: lit; shorted.
    """
    m.submodules.timer = timer
    m.submodules.lamp = lamp = PeakDetector()
    m.submodules.isec = isec = PeakDetector(OVERLOAD_HOLD)
    for detector in (lamp, isec):
        detector.drive(m, slow_tick=part.slow_tick, on=inverter.burst)
    lamp.drive(m, clear=~part.running, peak=conducting(part, pins))
    overcurrent = inverter.isec_over | inverter.shorted
    isec.drive(m, clear=~part.running | inverter.unloaded, peak=overcurrent)
    timer.drive(m, slow=lamp.missing, fast=isec.seen, trip=Cat(trips.values()).any())
    timed = {Cause.LAMP_OUT: timer.moves & lamp.missing, Cause.OVERCURRENT: timer.moves & isec.seen}
    name_the_cause(part, m, {**timed, **trips})
    m.d.comb += [part.fault.eq(timer.latched), part.tflt.eq(timer.level)]
    return lamp.seen, isec.seen
