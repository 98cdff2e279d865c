import pytest

from ccfl.blocks.power.delay import AdaptiveDelay
from ccfl.timing import Clock
from tests.support import respond


@pytest.mark.parametrize(("volts", "seconds"), [(8, 0), (12, 1e-6), (16, 3e-6), (28, 3.75e-6)])
def test_it_rises_from_the_knee_and_stops_at_the_longest(volts, seconds):
    """The longest, 4 µs, includes the three cycles from pin to gate."""
    delay = AdaptiveDelay(Clock(12e6), knee=10, slope=0.5e-6, longest=4e-6)
    stream = [n * volts % 32 < volts for n in range(1700)]
    assert respond(delay, "delay", batt=stream)[-1] == pytest.approx(seconds * 12e6, abs=1)
