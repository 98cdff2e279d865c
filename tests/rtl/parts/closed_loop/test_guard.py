"""The guard in closed loop, under a controller that asks for anything."""

from functools import partial

import pytest
from amaranth import Cat, Signal

from ccfl import PARTS
from ccfl import features as f
from ccfl.blocks.power.controller import Controller
from ccfl.blocks.power.loop import State
from ccfl.blocks.power.sweep import SweepLoop
from ccfl_sim.circuits.components import model_of
from ccfl_sim.conformance.lab import Lab
from ccfl_sim.engine import build
from ccfl_sim.engine.engine import Engine
from tests.support import MAIN_PARTS, quick_for, real_lab

from .helpers import limit_volts, supplies


def dice(m):
    """Random bits, new in each cycle; and others that last for some 20 to 80 µs."""
    quick, slow = Signal(31, init=0x2C5D_9A31), Signal(12, init=1)
    m.d.sync += quick.eq(Cat(quick[30] ^ quick[27], quick))
    with m.If(quick[:9].all()):
        m.d.sync += slow.eq(quick[-12:])
    return quick, slow


def greedy(self, m):
    m.d.comb += [self.demand.request.eq(1), self.burst.eq(1), self.state.eq(State.RUN)]


def erratic(self, m):
    quick, slow = dice(m)
    m.d.comb += [
        self.demand.request.eq(slow[:3].any()),
        self.demand.enough.eq(slow[3] & quick[:4].all()),
    ]
    m.d.comb += [self.burst.eq(slow[4]), self.state.eq(slow[5:7])]


def greedy_sweep(self, m):
    """It crosses the resonance slowly, and takes no notice of the limit."""
    charge = Signal(12 + 7)
    m.d.sync += charge.eq(charge + 1)
    m.d.comb += self.comp.eq(charge[7:])


def erratic_sweep(self, m):
    m.d.comb += self.comp.eq(dice(m)[1][:11] + 500)


CASES = [(part, asks) for part in MAIN_PARTS for asks in ("the most", "at random")]


@pytest.mark.parametrize(("part", "asks"), quick_for(CASES, ("max8722", "the most")))
def test_an_open_lamp_stays_within_the_bounds(part, asks, monkeypatch):
    monkeypatch.setattr(Controller, "build", greedy if asks == "the most" else erratic)
    monkeypatch.setattr(SweepLoop, "build", greedy_sweep if asks == "the most" else erratic_sweep)
    kind = type("Unruly", (PARTS[part],), {})
    core = kind(**{"r_rate": "1M"} if part == "max8785a" else {})
    engine = partial(Engine, kind, build.libraries(core, model_of(kind)))
    for realism in ("ideal", "typical"):
        lab = Lab(core, real_lab(part, realism).circuit, engine)
        for volts in supplies(lab, 4):
            rig = lab.powered(vbatt=volts, lamp="open")
            if core.has(f.UNDERVOLTAGE):
                rig.drive(vfb_under=0)  # Else a gap may latch a fault, and end the trial.
            rig.enable()
            peak = rig.run(0.04).secondary_peak_volts / limit_volts(lab)
            assert 0.9 < peak <= (1.7 if part == "max1739" else 1.35), (realism, volts)
