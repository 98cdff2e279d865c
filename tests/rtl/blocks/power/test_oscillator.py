import pytest
from pytest import approx

from ccfl.blocks.power.oscillator import SweptOscillator

from .ports import CLOCK, on


def oscillator():
    return SweptOscillator(CLOCK, highest=60e3, droop=1 / 18, duty_volts=1.9, max_duty=0.45)


@pytest.mark.parametrize(("comp", "hertz"), [(0, 60e3), (3, 50e3)])
@on(oscillator)
async def test_comp_lowers_the_frequency_and_the_duty_is_capped(p, comp, hertz):
    await p.run(10, comp=comp * 1024, driving=1)
    await p.until("side", 1)
    await p.run(2)
    stopped = 2 + await p.until("stop")
    period = stopped + await p.until("side", 0) + await p.until("side", 1)
    assert CLOCK.hertz / period == approx(hertz, rel=0.01)
    assert 0.43 < stopped / period <= 0.45
