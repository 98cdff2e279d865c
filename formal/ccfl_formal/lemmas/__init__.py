"""How the core's state and the checker's belong together, which an induction has to be told.

Lemmas claim nothing of the part, so they may use the gateware's constants. A wrong one cannot make
a rule pass: it fails itself.
"""

from ccfl.part import Part

from ..harness import Harness
from . import bridge, bus, dimming, faults, inputs, piezo, pll, resonant, royer


def add_lemmas(h: Harness, part: Part) -> None:
    pins = {pin.name for pin in part.pins}
    inputs.synchronisers(h, part)
    if part.registers:
        bus.transfer(h, part)
    if "dh" in pins:
        royer.gates(h)
    else:
        bridge.gates(h)
    if "lx1_under" in pins:
        resonant.timing(h)
    if "lsync" in pins:
        piezo.everything(h)
        pll.locking(h)
    elif "tflt" in pins:
        faults.secondary(h)
    if "tflt" in pins:
        faults.tflt(h)
        dimming.conversion(h)
    dimming.dpwm(h)
    if "cci" in pins:
        dimming.tracking(h)
        faults.period_timers(h, part)
