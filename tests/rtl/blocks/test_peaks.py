from ccfl.blocks.peaks import PeakDetector
from tests.support import respond


def test_a_verdict_holds_through_the_off_time():
    inputs = {"peak": [1] + [0] * 44, "on": [1] * 5 + [0] * 30 + [1] * 10, "slow_tick": [1] * 45}
    assert respond(PeakDetector(), "missing", **inputs) == [0] * 38 + [1] * 7
    assert respond(PeakDetector(), "seen", **inputs) == [1] * 39 + [0] * 6
