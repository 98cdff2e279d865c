import pytest

from ccfl.blocks.bus.smbus import SmbusTarget
from ccfl.timing import Clock


@pytest.mark.parametrize("hertz", [10e6, 12e6, 36e6, 48e6, 100e6])
def test_the_timeout_is_legal_and_no_legal_count_is_cheaper(hertz):
    count = SmbusTarget(Clock(hertz), 0x2C).timeout_count
    assert 25e-3 < count / hertz < 35e-3
    assert count.bit_count() == min(n.bit_count() for n in range(int(26e-3 * hertz), count + 1))
