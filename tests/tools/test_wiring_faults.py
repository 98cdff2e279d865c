"""`make wiring-faults` plants them all."""

import pytest

from tools.wiring_faults import FAULTS, caught_by, planted


def test_each_still_fits_the_source():
    assert len(FAULTS) >= 20
    for fault in FAULTS:
        compile(planted(fault), fault["file"], "exec")


@pytest.mark.long
def test_two_bits_exchanged_on_the_way_to_the_current_loop_fail_a_check():
    (fault,) = (fault for fault in FAULTS if fault["old"].startswith("loops.drive(m, code"))
    assert "DAC" in caught_by(fault)
