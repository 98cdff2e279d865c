"""The MAX8785A's PLL, on the pins of the whole part."""

import pytest

from ccfl import MAX8785A

from . import behaviours
from .support import lab

PLL = [test for test in behaviours.of(MAX8785A) if test.__name__.startswith("pll")]


@pytest.mark.parametrize("behaviour", PLL, ids=lambda test: test.__name__)
def test_behaviour(behaviour):
    behaviour(lab("max8785a"))


def test_it_locks_with_the_lamp_running():
    rig = lab("max8785a").lit(0.5)
    assert behaviours.acquire(rig, 137) <= 12
    assert rig.run(0.03).lamp_amps == pytest.approx(6e-3, rel=0.05)
