"""How far the secondary goes over its limit, with each preset."""

from itertools import product

import numpy as np
import pytest

from ccfl import features as f
from ccfl_sim.circuits.realism import PRESETS
from tests.support import MAIN_PARTS, quick_for, real_lab

from .helpers import limit_volts, supplies

CIRCUITS = [*((part, "lamp") for part in MAIN_PARTS), ("max8759a", "lamp2"), ("max1895", "lamp2")]
CASES = [(*circuit, realism) for circuit, realism in product(CIRCUITS, PRESETS)]
QUICK = [case for case in CASES if case[2] == "typical" and case[0] != "max1739"]
every_case = pytest.mark.parametrize(("part", "lamp", "realism"), quick_for(CASES, *QUICK))


def lab_for(part, lamp, realism):
    return real_lab(part, realism, **{"lamps": 2} if lamp == "lamp2" else {})


@every_case
def test_an_open_lamp_is_held_at_the_limit_from_the_start(part, lamp, realism):
    lab = lab_for(part, lamp, realism)
    for volts, brightness in product(supplies(lab, 3), (0, 1)):
        rig = lab.powered(vbatt=volts, **{lamp: "open"})
        rig.dim(brightness)
        rig.enable()
        assert 0.9 < rig.run(0.04).secondary_peak_volts / limit_volts(lab) <= 1.2, volts


def openings(lab, lamp, volts, phases=12):
    """The peak as a lamp opens at each phase of a cycle, and the peak that is held after that.

    A brake leaves the magnetising inductance ringing for some 400 µs, which is part of the first.
    """
    rig = lab.lit(vbatt=volts)
    for phase in range(phases):
        period = 1 / rig.run(1e-3).switching_hz
        rig.edge("dl1" if rig.part.has(f.ROYER) else "gh1")
        rig.wait(phase / phases * period)
        rig.set(**{lamp: "open"})
        yield rig.run(0.5e-3).secondary_peak_volts, rig.run(2e-3).secondary_peak_volts
        rig.set(**{lamp: "ok"})
        if rig.part.has(f.EIGHT_BIT_REGISTER):  # Empty TFLT.
            rig.enable(False)
            rig.enable()
        rig.wait(0.03 if rig.part.has(f.PIEZO) else 6e-3)


@every_case
def test_a_lamp_that_opens_at_any_phase_overshoots_little(part, lamp, realism):
    lab = lab_for(part, lamp, realism)
    for volts in supplies(lab, 3):
        peak, held = np.max(list(openings(lab, lamp, volts)), axis=0) / limit_volts(lab)
        assert peak <= OVER_THE_AIM.get((part, lamp, realism), 1.3), volts
        assert held <= 1.2, volts


OVER_THE_AIM = {
    ("max1739", "lamp", "ideal"): 1.7,
    ("max1739", "lamp", "typical"): 1.4,
    ("max8759a", "lamp2", "harsh"): 1.35,
    **{("max1895", "lamp2", realism): 1.35 for realism in PRESETS},
}
"""These may miss 130 %. The bounds keep them from getting worse."""


@pytest.mark.parametrize("part", quick_for(["max8722", "max8759a"], "max8722"))
def test_an_open_lamp_is_not_taken_for_a_short(part):
    """With much stray capacitance, its tank's own current reaches the primary's limit."""
    lab = real_lab(part, "harsh")
    for volts in supplies(lab, 3):
        rig = lab.lit(vbatt=volts)
        rig.set(lamp="open")
        rig.wait(0.05)
        assert rig.voltage("tflt") < 1.5 * 1e-6 * 0.05 / lab.part.values["c_tflt"], volts
