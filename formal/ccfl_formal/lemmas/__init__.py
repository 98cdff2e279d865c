"""How the core's state and the checker's belong together, which an induction has to be told.

Lemmas claim nothing of the part, so they may use the gateware's constants. A wrong one cannot make
a rule pass: it fails itself.
"""

from ccfl import features as f
from ccfl.part import Part

from ..harness import Harness
from . import bridge, bus, dimming, faults, inputs, piezo, pll, resonant, royer


def add_lemmas(h: Harness, part: Part) -> None:
    inputs.synchronisers(h, part)
    lemmas = {
        f.SMBUS: [bus.transfer],
        f.ROYER: [royer.gates],
        f.RESONANT: [bridge.gates, resonant.timing],
        f.PIEZO: [bridge.gates, piezo.everything],
        f.COMP_LOOP: [faults.secondary],
        f.TFLT: [faults.tflt],
        f.PERIOD_TIMER: [faults.period_timers],
        f.LSYNC: [pll.locking],
        f.ALS: [dimming.conversion],
        f.CNTL: [dimming.conversion],
        f.CTL: [dimming.tracking],
    }
    for lemma in (each for feature in lemmas if part.has(feature) for each in lemmas[feature]):
        lemma(h)
    dimming.dpwm(h)
