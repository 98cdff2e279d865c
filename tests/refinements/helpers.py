HIGH = ("gh1", "gh2")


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
