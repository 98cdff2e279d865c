import numpy as np
import pytest

from ccfl import InputError
from ccfl.blocks.timers import Deglitch, Ticker, Timeout
from ccfl.timing import Clock
from tests.support import respond


@pytest.mark.parametrize("cycles", [2, 7, 7.5, 22.3, 132.08])
def test_a_ticker_keeps_its_rate_to_a_thousandth(cycles):
    ticker = Ticker(Clock(cycles), 1)
    ticks = np.flatnonzero(respond(ticker, "tick", restart=[0] * int(cycles * 131)))[:129]
    assert np.diff(ticks).mean() == pytest.approx(cycles, rel=1e-3)
    assert np.ptp(np.diff(ticks)) <= 1


def test_a_ticker_refuses_a_clock_that_is_too_slow():
    with pytest.raises(InputError, match="too slow"):
        Ticker(Clock(1.5), 1)


def test_a_timeout_counts_ticks_and_restarts():
    expired = respond(Timeout(3), "expired", tick=[1, 0, 1, 1, 1, 1, 1], restart=[0] * 5 + [1, 0])
    assert expired == [0, 0, 0, 1, 1, 0, 0]


def test_a_timeout_that_starts_expired_stretches_a_pulse():
    assert respond(Timeout(2, expired=True), "expired", restart=[0, 1, 0, 0, 0]) == [1, 0, 0, 1, 1]


@pytest.mark.parametrize("samples", [1, 2, 3, 13])
def test_deglitch_passes_only_what_outlasts_the_glitch(samples):
    for width, passed in ((samples, 0), (samples + 1, samples + 1)):
        seen = respond(Deglitch(Clock(1), samples - 0.5), "o", i=[1] * width + [0] * 30)
        assert sum(seen) == passed
