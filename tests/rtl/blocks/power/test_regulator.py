import pytest
from pytest import approx

from ccfl.blocks.power.loop import State
from ccfl.blocks.power.regulator import CurrentLoop, Transconductor

from .ports import CLOCK, on


def current_loop():
    gm = Transconductor(siemens=100e-6, reference=0.8, full_scale=2.0)
    return CurrentLoop(CLOCK, gm, farads=3.3e-9, soft_stop_amps=110e-6, overload_amps=400e-6)


@pytest.mark.parametrize(
    ("inputs", "microamps"),
    [
        ({}, 80),
        ({"current": 1}, -120),
        ({"state": State.OFF}, -110),
        ({"overload": 1}, -400),
        ({"saturated": 1}, 0),
        ({"restrained": 1, "state": State.STRIKE}, 0),
        ({"state": State.STRIKE}, 80 * 3.3 / 10),
        ({"state": State.SETTLE}, 2.5 * 80 * 3.3 / 10),
        ({"restrained": 1, "state": State.SETTLE}, 0),
    ],
)
@on(current_loop)
async def test_comp_is_given_its_current(p, inputs, microamps):
    await p.run(600, enable=1, state=State.RUN)
    await p.run(2, **inputs)
    before = p.level
    await p.run(60)
    assert (p.level - before) / 1024 * 3.3e-9 / 5e-6 * 1e6 == approx(microamps, rel=0.03, abs=1)
