"""Two lamps on the MAX1895 and MAX1995, with their secondaries in series."""

import pytest
from pytest import approx

from ccfl import InputError
from tests.support import lab as make_lab
from tests.support import quick_for

from .helpers import limit_volts, open_lamp_delay, set_amps, supplies

CASES = [("max1895", "typical"), ("max1895", "ideal"), ("max1995", "typical")]


@pytest.mark.parametrize(("part", "realism"), quick_for(CASES, CASES[0]))
def test_both_lamps_are_regulated_though_one_is_sensed(part, realism):
    lab = make_lab(part, lamps=2, realism=realism, r_lamp2="97k")
    for volts in supplies(lab, 3):
        rig = lab.lit(vbatt=volts)
        full = rig.run(5e-3)
        assert (full.lamp_amps, full.lamp2_amps) == approx((set_amps(lab),) * 2, rel=0.05), volts
        rig.dim(0)
        rig.wait(0.03)
        dim, wanted = [rig.run(0.06) for _ in range(3)], full.lamp_mean_amps * lab.sheet.lowest_duty
        assert all(each.lamp_mean_amps == approx(wanted, rel=0.1) for each in dim), volts
        assert max(each.secondary_peak_volts for each in dim) <= 1.2 * limit_volts(lab), volts
        # It is noise, and now and then misses 2 %, as docs/models.md says.
        _, usual, worst = sorted(each.flicker for each in dim)
        assert usual <= 0.02 and worst <= 0.025, volts


@pytest.mark.parametrize("part", quick_for(["max1895", "max1995"], "max1895"))
@pytest.mark.parametrize("lamp", ["lamp", "lamp2"])
def test_either_lamp_opening_latches_after_512_periods(part, lamp):
    lab, hertz = make_lab(part, lamps=2), 400e3  # A fast signal on MODE shortens the wait.
    rig = lab.lit(mode_sync={"frequency": hertz})
    rig.set(**{lamp: "open"})
    opened, run = rig.now, rig.run(0.18)
    wanted = open_lamp_delay(lab) * lab.typical("dpwm_hertz") * 128 / hertz
    assert run.fault_time - opened == approx(wanted, abs=4e-3)
    assert run.secondary_peak_volts <= 1.35 * limit_volts(lab)


@pytest.mark.parametrize("part", ["max1895"])
def test_a_value_that_is_given_stands_and_a_lamp_cannot_be_added_later(part):
    assert make_lab(part, lamps=2, c_series="1uF").circuit["c_series"] == 1e-6
    with pytest.raises(InputError, match="give lamps = 2"):
        make_lab(part).powered(lamp2="ok")
