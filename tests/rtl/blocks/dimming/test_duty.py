import pytest

from ccfl.blocks.dimming.duty import DutyScaler
from ccfl.timing import Clock
from tests.support import respond


@pytest.mark.parametrize(
    ("code", "high", "wanted"), [(255, 60, 153), (127, 60, 76), (204, 100, 204)]
)
def test_it_multiplies_a_code_by_a_duty(code, high, wanted):
    """The datasheet's examples: 50 % times 60 % is 30 %."""
    cycles = range(9000)
    scaled = respond(
        DutyScaler(Clock(4e6), slowest=5e3),
        "scaled",
        code=[code] * len(cycles),
        pwm=[n % 100 < high for n in cycles],
        slow_tick=[n % 128 == 0 for n in cycles],
    )
    assert scaled[-1] == pytest.approx(wanted, abs=1)
