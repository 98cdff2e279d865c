import pytest
from pytest import approx

from ccfl.blocks.power.resonant import ResonantBridge
from ccfl.timing import Interval

from .ports import CLOCK, on
from .test_bridge import bridge


def resonant():
    return ResonantBridge(CLOCK, bridge(), Interval("", 9e-6, 10e-6, 11e-6), 5e-6, longest_delay=20)


async def after_a_pulse(p):
    await p.run(enable=1, pulse=1, stop=1)
    await p.until("driving")
    await p.until("driving", 0)


@on(resonant)
async def test_it_commutates_a_delay_after_the_current_has_fallen(p):
    p.set(delay=7)
    await after_a_pulse(p)
    await p.run(30)
    p.set(lx_under=0b11)
    assert await p.until("half_cycle") == 7


@on(resonant)
async def test_with_no_crossing_the_longest_times_apply(p):
    await after_a_pulse(p)
    p.set(stop=0)
    assert await p.until("driving") == approx(120, abs=2)
    assert await p.until("driving", 0) == approx(60, abs=1) and p.saturated


@on(resonant)
async def test_a_strobe_brakes_for_two_and_a_half_microseconds(p):
    await after_a_pulse(p)
    await p.strobe("brake")
    assert p.gl == 0 and await p.until("gl", 0b11) == approx(30 + 3, abs=1)


@pytest.mark.parametrize(
    ("first", "second", "jumped"), [(50, 25, 1), (56, 40, 1), (50, 40, 0), (35, 10, 0), (10, 50, 0)]
)
@on(resonant)
async def test_a_narrow_pulse_after_a_wide_one_is_a_jump(p, first, second, jumped):
    await after_a_pulse(p)
    for cycles in (first, second):
        p.set(stop=0)
        await p.until("driving")
        await p.run(cycles)
        p.set(stop=1)
        seen = 0
        for _ in range(6):
            await p.run()
            seen += p.jumped
    assert seen == jumped
