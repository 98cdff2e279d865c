from ccfl.blocks.power.controller import Controller
from ccfl.blocks.power.loop import State

from .ports import CLOCK, on
from .test_regulator import current_loop

on_controller = on(lambda: Controller(CLOCK, current_loop()))


@on_controller
async def test_a_burst_goes_through_its_states(p):
    await p.run(70, enable=1, on=1)
    assert State(p.state) == State.STRIKE and p.request
    await p.run(lit=1, restrained=1)
    await p.strobe("slow_tick", 8)
    assert State(p.state) == State.SETTLE
    p.set(restrained=0)
    await p.strobe("slow_tick", 5)
    assert State(p.state) == State.RUN
    for inputs, state in (
        ({"over": 1}, State.BACK_OFF),
        ({"over": 0}, State.SETTLE),
        ({"lit": 0}, State.STRIKE),
        ({"on": 0}, State.OFF),
    ):
        await p.run(2, **inputs)
        assert State(p.state) == state
    await p.until("request", 0)


@on_controller
async def test_it_asks_for_half_as_long_at_twice_the_supply(p):
    await p.run(900, enable=1, on=1)
    await p.run(2, saturated=1)  # COMP holds.
    p.set(driving=1, batt=1)
    at_full_scale = await p.until("enough")
    await p.run(2, driving=0)
    p.set(driving=1)
    await p.stream("batt", 0.5, 2 * at_full_scale - 4)
    assert not p.enough
    await p.stream("batt", 0.5, 6)
    assert p.enough
