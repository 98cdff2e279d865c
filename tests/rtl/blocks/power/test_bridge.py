from ccfl.blocks.power.bridge import FullBridge
from ccfl.timing import Interval

from .ports import CLOCK, on

HALF_A_MICROSECOND = Interval("", 0.45e-6, 0.5e-6, 0.55e-6)


def bridge():
    return FullBridge(
        CLOCK, dead_time=250e-9, blanking=HALF_A_MICROSECOND, min_on=HALF_A_MICROSECOND
    )


async def start_a_pulse(p):
    p.set(enable=1, commutate=1, pulse=1, stop=0)
    await p.until("half_cycle")
    await p.run()
    p.set(commutate=0)
    dead = 0
    while not p.gh:
        dead += 1
        await p.run()
    return dead


@on(bridge)
async def test_the_legs_take_turns_with_dead_time_and_a_minimum_on_time(p):
    for leg in (0b10, 0b01):
        assert await start_a_pulse(p) == 3 and (p.gh, p.gl) == (leg, leg ^ 0b11)
        p.set(stop=1)
        assert await p.until("gh", 0) == 6
        assert await p.until("gl", 0b11) == 3 and not p.saturated


@on(bridge)
async def test_the_current_limit_waits_out_the_blanking_and_the_ringing(p):
    p.set(lx_over=0b11)
    await start_a_pulse(p)
    assert await p.until("gh", 0) == 6 + 2 and p.saturated
    assert await p.until("overcurrent") >= 0.6e-6 * CLOCK.hertz


@on(bridge)
async def test_an_overcurrent_counts_either_way_only_between_the_pulses(p):
    await start_a_pulse(p)
    await p.run(20, lx_over=p.gh)  # A pulse lifts its own LX, at any current.
    assert p.gh and not p.overcurrent
    p.set(stop=1)
    assert await p.until("overcurrent") >= 0.6e-6 * CLOCK.hertz


@on(bridge)
async def test_the_brake_turns_all_four_off(p):
    await start_a_pulse(p)
    await p.run(8)
    await p.run(brake=1)
    assert (p.gh, p.gl) == (0, 0)
