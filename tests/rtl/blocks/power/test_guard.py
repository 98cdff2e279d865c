"""BATT is at full scale, so a cycle of pulse is 32 V / 12 MHz = 2.67 µV·s."""

import pytest
from pytest import approx

from ccfl.blocks.power.guard import Guard

from .ports import CLOCK, on

on_guard = on(lambda: Guard(CLOCK, slow=0.11, fast=0.4))


async def half_cycle(p, asked=1000, peak=False, cycles=96):
    """Gives the cycles of its pulse."""
    granted, width = p.pulse, 0
    await p.run(half_cycle=1, batt=1)
    p.set(half_cycle=0, driving=granted, enough=0)
    while granted and not p.stop:
        width += 1
        await p.run()
        p.set(enough=width >= asked)
    await p.run()
    await p.run(cycles - 6 - width, driving=0)
    await p.run(2, over=peak)
    await p.run(2, over=0)
    return width


async def widened(p):
    await p.run(enable=1, request=1, loaded=1)
    return [await half_cycle(p) for _ in range(16)][-1]


@pytest.mark.parametrize(("loaded", "rate"), [(0, 0.11), (1, 0.4)])
@on_guard
async def test_pulses_start_small_and_grow_at_their_rate(p, loaded, rate):
    await p.run(enable=1, request=1, loaded=loaded)
    widths = [await half_cycle(p) for _ in range(41)]
    assert widths[0] == 2 and p.restrained
    assert (widths[-1] - widths[0]) * 2.67 / (40 * 8) == approx(rate, rel=0.15)


@on_guard
async def test_they_grow_at_any_phase_of_a_tank_that_keeps_time_with_the_increments(p):
    for phase in range(80):  # At 0.4 µV·s each µs, an increment takes 80 cycles.
        await p.run(enable=1, request=0, loaded=1)
        await p.run(phase + 1, request=1)
        widths = [await half_cycle(p, cycles=80) for _ in range(6)]
        assert widths[-1] >= widths[0] + 4, phase


@on_guard
async def test_what_is_not_used_is_lost(p):
    assert await widened(p) > 15
    assert await half_cycle(p, asked=5) == 5 and not p.restrained
    assert await half_cycle(p) <= 5 + 1 + 2  # A cycle to stop, and at most two increments.


@pytest.mark.parametrize(
    "gap", [{"enable": 0}, {"request": 0}, {"lost": 1}, {"suspect": 1, "half_cycle": 1}]
)
@on_guard
async def test_a_gap_starts_it_again(p, gap):
    await widened(p)
    await p.run(**gap)
    await p.run(enable=1, request=1, lost=0, suspect=0, half_cycle=0)
    assert await half_cycle(p) == 2


@on_guard
async def test_a_peak_costs_a_quarter_and_a_pulse(p):
    await widened(p)
    before = await half_cycle(p, peak=True)
    assert [await half_cycle(p), await half_cycle(p)] == [0, approx(0.75 * before, abs=2)]


@on(lambda: Guard(CLOCK, slow=0.11, fast=0.4, in_pairs=True))
async def test_pulses_can_be_skipped_in_pairs(p):
    await widened(p)
    await half_cycle(p, peak=True)
    assert [bool(await half_cycle(p)) for _ in range(3)] == [False, False, True]


@on_guard
async def test_a_brief_peak_ends_the_pulse_in_hand(p):
    await widened(p)
    await p.strobe("half_cycle")
    await p.run(4, driving=1)
    assert not p.stop
    await p.strobe("over")
    assert p.stop and not p.pulse
