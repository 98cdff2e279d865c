"""Just enough of an inverter to keep a core content."""

from amaranth import Cat, Module, Signal, Value

from ccfl import features as f
from ccfl.blocks.block import at_least
from ccfl.blocks.capacitor import volts
from ccfl.blocks.timers import Timeout
from ccfl.part import Part


def stand_in(
    m: Module, core: Part, crossing: Value, lamp_open: Value, level: Signal
) -> dict[str, Value | int]:
    """Levels for the part's comparators and streams.

    The tank crosses zero at each `crossing`. The lamp is lit while pulses keep coming, and its
    current is on the set point when the loop's capacitor is at a fixed voltage.
    """
    stage, loop = core.features.stage, core.features.loop
    m.submodules.ringing = ringing = Timeout(8, expired=True)
    pulse = Cat(getattr(core, gate) for gate in stage.high_sides).any()
    ringing.drive(m, restart=pulse, tick=crossing)
    lit = ~ringing.expired & ~lamp_open
    at_set_point = at_least(
        getattr(core, loop.monitor), volts(1.375 if loop is f.DUAL_LOOP else 0.5)
    )

    twelve_volts = Signal(8, init=0b0010_0101)  # Three ones in eight, of 32 V.
    m.d.sync += twelve_volts.eq(twelve_volts.rotate_left(1))

    # Low is healthy.
    inputs: dict[str, Value | int] = {pin.name: 0 for pin in core.pins if pin.is_input}
    inputs |= {"batt_sd": twelve_volts[0], stage.current: lit & at_set_point}
    inputs[core.features.lamp_out[0]] = ~lit
    by_feature = {
        f.RESONANT: {"lx1_under": crossing, "lx2_under": crossing},
        f.ROYER: {"sync": ~crossing},
        f.UNDERVOLTAGE: {"vfb_under": ringing.expired},
        f.MINDAC: {"mindac_sd": 1},
        f.CTL: {"mode_positive": 1},
    }
    for feature in core.features:
        inputs |= by_feature.get(feature, {})
    if dac := core.dac_pin():
        # Repeat the top bits, so that the highest level is full scale.
        widened = Cat(level[len(level) - (dac.width - len(level)) :], level)
        inputs["adc_over"] = (level[1:] + level[0] if core.has(f.CTL) else widened) >= core.dac
    return inputs
