from hypothesis import given
from hypothesis import strategies as st

from ccfl.blocks.dimming.dpwm import Dpwm
from tests.support import respond


@given(st.lists(st.integers(0, 7), min_size=32, max_size=32))
def test_each_period_takes_the_code_at_its_start(codes):
    on = respond(Dpwm(bits=3, floor=2), "on", code=codes, step=[1] * 32)
    for start in (8, 16, 24):
        width = max(codes[start - 1] + 1, 2)
        assert on[start : start + 8] == [1] * width + [0] * (8 - width)
