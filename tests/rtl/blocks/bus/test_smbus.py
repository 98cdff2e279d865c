import math

import pytest

from ccfl.blocks.bus.smbus import SmbusTarget
from ccfl.timing import Clock
from tests.support import respond


@pytest.mark.parametrize("hertz", [10e6, 12e6, 36e6, 48e6, 100e6])
def test_the_timeout_is_legal_and_no_legal_count_is_cheaper(hertz):
    count = SmbusTarget(Clock(hertz), 0x2C).timeout_count
    assert 25e-3 < count / hertz < 35e-3
    assert count.bit_count() == min(n.bit_count() for n in range(int(26e-3 * hertz), count + 1))


def acknowledges(hertz, start_hold, lead, repeated):
    """Whether the address is answered, after a START and with data `lead` samples ahead of SCL."""
    microsecond = round(hertz * 1e-6)
    samples = [(1, 1)] * microsecond
    if repeated:
        samples += ([(1, 0)] * microsecond + [(0, 0)] * 2 * microsecond) * 2
        samples += [(0, 1)] * microsecond + [(1, 1)] * microsecond
    samples += [(1, 0)] * start_hold
    for bit in (0, 1, 0, 1, 1, 0, 0, 0):
        samples += [(1, bit)] * lead * (samples[-1] != (1, bit))
        samples += [(0, bit)] * microsecond + [(1, bit)] * microsecond
    samples += [(0, 1)] * microsecond
    scl, sda = zip(*samples, strict=True)
    return respond(SmbusTarget(Clock(hertz), 0x2C), "sda_oe", scl_i=scl, sda_i=sda)[-1]


@pytest.mark.parametrize("megahertz", [10, 10.5, 11.1, 11.2, 13.3, 13.4, 16, 20, 25, 40, 100])
def test_a_short_start_and_early_data_are_told_apart_at_their_worst_phases(megahertz):
    start, lead = math.floor(0.45 * megahertz + 1e-9), math.ceil(0.3 * megahertz - 1e-9)
    assert acknowledges(megahertz * 1e6, start, lead, repeated=False)
    # Where both give the same samples, no circuit can tell; a repeated START then needs one more.
    assert acknowledges(megahertz * 1e6, max(start, lead + 1), lead, repeated=True)
    assert not acknowledges(megahertz * 1e6, lead, lead, repeated=True)
