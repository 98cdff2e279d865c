from pytest import approx

from ccfl.blocks.power.overtime import Overtime

from .ports import CLOCK, on

on_overtime = on(lambda: Overtime(CLOCK, density=0.25, allowance=5e-6))


@on_overtime
async def test_a_late_lamp_is_given_what_it_lost_less_the_allowance(p):
    await p.run(260, enable=1, on=1)
    await p.stream("current", 0.25, 200)
    p.set(on=0, current=1)
    assert await p.until("burst", 0) == approx((260 - 60) / 4, abs=2)


@on_overtime
async def test_a_prompt_lamp_is_owed_nothing(p):
    p.set(enable=1, on=1)
    await p.stream("current", 0.25, 400)
    await p.run(on=0)
    assert not p.burst


@on_overtime
async def test_a_debt_ends_with_no_lamp_or_with_the_off_time(p):
    await p.run(200, enable=1, on=1)
    await p.run(20, on=0)
    assert p.burst and p.behind
    await p.run(on=1)
    assert not p.behind
    await p.run(200)
    await p.run(on=0)
    await p.strobe("check_lamp")
    assert not p.burst
