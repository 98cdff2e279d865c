import pytest

from ccfl.blocks.power.royer_inverter import RoyerInverter
from ccfl.timing import Clock

from .ports import on
from .test_regulator import current_loop

on_inverter = on(lambda: RoyerInverter(Clock(36e6), current_loop()))


async def half_cycle(p, density, over_for=0, cycles=250):
    """It is ended by SYNC. Gives the cycles of its pulse, and whether it then toggled."""
    width = 0
    p.set(sync=1)
    for n in range(cycles):
        width += p.dh
        await p.run(
            batt=int((n + 1) * density) > int(n * density), ctfb_over=100 <= n < 100 + over_for
        )
    await p.run(sync=0)
    return width, p.dl == 0b11


@pytest.mark.parametrize(("over_for", "toggles"), [(50, True), (90, False)])
@on_inverter
async def test_a_peak_far_over_the_limit_stalls_the_oscillator(p, over_for, toggles):
    p.set(enable=1, on=1)
    await half_cycle(p, 0.5)
    assert (await half_cycle(p, 0.5, over_for))[1] == toggles


async def pulses_around_a_step(p, supply):
    p.set(enable=1, on=1, conducting=1)
    widths = [(await half_cycle(p, 0.15))[0] for _ in range(12)]
    first, second = [(await half_cycle(p, supply))[0] for _ in range(2)]
    return widths[-1], first, second


@on_inverter
async def test_a_jump_of_the_supply_starts_the_pulses_again(p):
    before, first, second = await pulses_around_a_step(p, 0.6)
    assert before > 200 and first > 45 and second < 25


@pytest.mark.parametrize(("supply", "restarts"), [(0.16, False), (0.26, True)])
@on_inverter
async def test_a_smaller_jump_counts_too_but_a_drift_does_not(p, supply, restarts):
    before, first, second = await pulses_around_a_step(p, supply)
    assert before > 200 and first > 45
    assert (second < 0.6 * first) == restarts


@pytest.mark.parametrize(("cycles", "pulses"), [(240, True), (190, False)])
@on_inverter
async def test_a_half_cycle_that_ends_early_costs_the_next_its_pulse(p, cycles, pulses):
    p.set(enable=1, on=1, conducting=1)
    for _ in range(12):
        await half_cycle(p, 0.5)
    await half_cycle(p, 0.5, cycles=cycles)
    assert ((await half_cycle(p, 0.5))[0] > 0) == pulses
