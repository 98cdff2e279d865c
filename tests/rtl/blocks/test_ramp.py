import pytest

from ccfl.blocks.capacitor import volts
from ccfl.blocks.ramp import EvenStream, Ramp
from ccfl.timing import Clock
from tests.support import respond


@pytest.mark.parametrize("hertz", [12e6, 54e6, 55e6, 100e6])
def test_a_pulse_has_the_same_volt_seconds_at_any_clock(hertz):
    ramp, cycles = Ramp.for_capacitor(Clock(hertz), 400e-6, foot=1.2), range(1000)
    at_16_volts = [n % 2 for n in cycles]
    done = respond(ramp, "done", run=[1] * 1000, batt=at_16_volts, level=[volts(1.45)] * 1000)
    assert done.index(1) / hertz * 16 == pytest.approx(0.25 * 400e-6, rel=0.09)


def test_bursts_come_out_evenly_spaced():
    ones = respond(EvenStream(), "o", i=[n % 16 < 4 for n in range(800)])[600:]
    assert sum(ones) == 50
    assert all(sum(ones[start : start + 4]) == 1 for start in range(190))
