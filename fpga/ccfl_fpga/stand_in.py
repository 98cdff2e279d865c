"""Just enough of an inverter to keep a core content."""

from amaranth import Cat, Module, Signal, Value

from ccfl.blocks.block import at_least
from ccfl.blocks.capacitor import volts
from ccfl.blocks.timers import Timeout
from ccfl.part import Part
from ccfl.pins import DacPin


def stand_in(
    m: Module, core: Part, crossing: Value, lamp_open: Value, level: Signal
) -> dict[str, Value | int]:
    """Levels for any of the parts' comparators and streams.

    The tank crosses zero at each `crossing`. The lamp is lit while pulses keep coming, and its
    current is on the set point when the loop's capacitor is at a fixed voltage.
    """
    names = {pin.name for pin in core.pins}
    m.submodules.ringing = ringing = Timeout(8, expired=True)
    ringing.drive(m, restart=core.dh if "dh" in names else core.gh1 | core.gh2, tick=crossing)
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
    inputs |= dict.fromkeys(("lx1_under", "lx2_under"), crossing)
    inputs |= dict.fromkeys(("ifb_under", "ifb1_under", "csav_under"), ~lit)
    inputs |= dict.fromkeys(("ifb_sd", "csav_sd"), current)
    return inputs | ({"sync": ~crossing} if "dh" in names else {})
