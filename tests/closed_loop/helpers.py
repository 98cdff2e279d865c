import numpy as np
import pytest

parts_with = pytest.mark.parts_with
HIGH = ("gh1", "gh2")


def supplies(lab, count=5):
    return np.linspace(*lab.sheet.circuit["supply"], count).tolist()


def set_amps(lab):
    return lab.sheet.circuit["lamp_amps"]


def limit_volts(lab):
    """The peak on the secondary at which the divider gives the datasheet's limit."""
    c = lab.circuit
    if "c_divider" in c:
        ratio = 1 + c["c_divider"] / c["c_parallel"]
    elif "r_vfb_top" in c:
        ratio = 1 + c["r_vfb_top"] / c["r_vfb_bottom"]
    else:
        ratio = c["turns"] * (1 + c["r_ctfb_top"] / c["r_ctfb_bottom"])
    return lab.sheet.facts["limit_peak"] * ratio


def open_lamp_delay(lab):
    if lab.sheet.has("open_delay"):
        return lab.typical("open_delay")
    return lab.sheet.facts["lamp_out_periods"] / lab.typical("dpwm_hertz")


def has(lab, pin):
    return any(own.name == pin for own in lab.part.pins)


def pulse_pins(rig):
    return HIGH if rig.has("gh1") else ("dh",)


def blip(rig, **levels):
    """For two cycles."""
    rig.drive(**levels)
    rig.step(2)
    rig.drive(**{pin: 1 - level for pin, level in levels.items()})


def ringing(lab, height, **settings):
    """In open loop, with a tank that crosses zero every 8 µs."""
    rig = lab.pulsing(height, **settings)
    for pin in ("lx1_under", "lx2_under"):
        if rig.has(pin):
            rig.engine.square_wave(pin, 8e-6 * rig.hertz, 0.1)
    rig.wait(40e-6)
    return rig


def slope(rig, monitor, seconds):
    start = rig.voltage(monitor)
    rig.wait(seconds)
    return (rig.voltage(monitor) - start) / seconds
