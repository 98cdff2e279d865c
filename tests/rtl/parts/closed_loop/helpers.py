import numpy as np
import pytest

from ccfl import features as f
from ccfl_sim.rig import findings

parts_with = pytest.mark.parts_with
HIGH = ("gh1", "gh2")


def supplies(lab, count=5):
    return np.linspace(*lab.sheet.circuit["supply"], count).tolist()


def set_amps(lab):
    return lab.sheet.circuit["lamp_amps"]


def limit_volts(lab):
    return findings.limit_volts(lab.part, lab.circuit)


def open_lamp_delay(lab):
    if lab.sheet.has("open_delay"):
        return lab.typical("open_delay")
    return lab.sheet.facts["lamp_out_periods"] / lab.typical("dpwm_hertz")


def has(lab, pin):
    return any(own.name == pin for own in lab.part.pins)


def pulse_pins(rig):
    return rig.stage.high_sides


def blip(rig, **levels):
    """For two cycles."""
    rig.drive(**levels)
    rig.step(2)
    rig.drive(**{pin: 1 - level for pin, level in levels.items()})


def ringing(lab, height, **settings):
    """In open loop, with a tank that crosses zero every 8 µs."""
    rig = lab.pulsing(height, **settings)
    if lab.part.has(f.RESONANT):
        for pin in ("lx1_under", "lx2_under"):
            rig.engine.square_wave(pin, 8e-6 * rig.hertz, 0.1)
    rig.wait(40e-6)
    return rig


def slope(rig, monitor, seconds):
    start = rig.voltage(monitor)
    rig.wait(seconds)
    return (rig.voltage(monitor) - start) / seconds


def bursts(rig, count, after_each=lambda: None):
    """A measurement of each of the next DPWM periods. They end early if a fault latches."""
    measured, changes = [], rig.engine.mask(["dpwm", "fault"])
    for _ in range(count + 1):
        rig.start_measuring()
        for level in (0, 1):
            if rig["dpwm"] != level and not rig["fault"]:
                rig.engine.run_to(rig.cycle_at(rig.now + 0.1), changes)
        measured.append(rig.measure())
        after_each()
    return measured[1:]


def light_of(measurements):
    return np.array([measured.lamp_mean_amps for measured in measurements])
