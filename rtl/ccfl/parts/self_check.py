"""Which of a part's inputs the self-check holds against each other."""

from amaranth import Cat, Const, Module, Value

from .. import features as f
from ..blocks.protection.self_check import Dither, RollCall, SupplyBackstop
from ..blocks.timers import Timeout
from ..causes import Cause
from ..part import Inputs, Part

GAP = 8
"""Cycles without a one, as at a zero crossing of the lamp's current."""


def supply(part: Part, m: Module, pins: Inputs) -> Value:
    """BATT's stream, for the power stage."""
    if not part.has_self_check:
        return pins.batt_sd
    m.submodules.backstop = backstop = SupplyBackstop()
    backstop.drive(m, i=pins.batt_sd, dark=getattr(pins, part.features.lamp_out[0]))
    return backstop.o


def conducting(part: Part, pins: Inputs) -> Value:
    """Every lamp's current is over the lamp-out threshold."""
    return ~Cat(getattr(pins, name) for name in part.features.lamp_out).any()


def add_self_check(
    part: Part, m: Module, pins: Inputs, half_cycle: Value, two_lamps: Value | None = None
) -> dict[Cause, Value]:
    """Returns a strobe for each cause, which is to latch the fault."""
    if not part.has_self_check:
        return {}
    current, lit = getattr(pins, part.features.stage.current), conducting(part, pins)
    m.submodules.dither = dither = Dither(part.clock)
    dither.drive(m, stream=current, dark=~lit)
    senses = {Cause.CURRENT_SENSE: dither.seen}
    senses |= _levels(part, pins, Const(0) if two_lamps is None else two_lamps)
    witnesses = Const(1)
    if Cause.VOLTAGE_SENSE not in senses:
        # With so few senses, a testbench may well move all but one. Only a real tank puts gaps in
        # the stream, and sets the legs against each other.
        m.submodules.gap = gap = Timeout(GAP)
        gap.drive(m, restart=current)
        witnesses = Cat(gap.expired, pins.lx1_under ^ pins.lx2_under)
    m.submodules.roll_call = call = RollCall(
        [len(signs) for signs in senses.values()], len(witnesses)
    )
    call.drive(m, enable=part.running, half_cycle=half_cycle, excuse=dither.wound_up)
    call.drive(m, signs=Cat(senses.values()), conducting=lit, witnesses=witnesses)
    return {cause: call.failed & call.silent[place] for place, cause in enumerate(senses)}


def _levels(part: Part, pins: Inputs, two_lamps: Value) -> dict[Cause, Value]:
    """Those that each sense must show. A comparator that sticks at "under" runs a fault timer."""

    def both_levels(*names: str) -> Value:
        return Cat(Cat(getattr(pins, name), ~getattr(pins, name)) for name in names)

    first, *second = (getattr(pins, name) for name in part.features.lamp_out)
    senses = {
        Cause.SUPPLY_SENSE: both_levels("batt_sd"),
        Cause.LAMP_SENSE: Cat(first, *(under | ~two_lamps for under in second)),
    }
    if part.has(f.RESONANT):
        senses[Cause.CROSSING_SENSE] = both_levels("lx1_under", "lx2_under")
    if part.has(f.ROYER):
        senses[Cause.CROSSING_SENSE] = both_levels("sync")
    if part.has(f.DUAL_LOOP):
        senses[Cause.VOLTAGE_SENSE] = both_levels(part.features.stage.voltage)
    if part.has(f.UNDERVOLTAGE):  # VFB is the higher of two lamps', which need not cross together.
        senses[Cause.VOLTAGE_SENSE] = pins.vfb_under | two_lamps
    return senses
