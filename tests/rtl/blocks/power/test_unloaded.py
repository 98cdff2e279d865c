import pytest

from ccfl.blocks.power.unloaded import UnloadedTank

from .ports import on

on_tank = on(UnloadedTank)


async def ticks_excused(p):
    ticks = 0
    await p.run(2)
    while p.unloaded and ticks < 100:
        await p.strobe("slow_tick")
        await p.run(2)
        ticks += 1
    return ticks


@pytest.mark.parametrize(
    ("lamp", "peaks", "microseconds"),
    [
        ({"dark": 1}, ["vfb_over"], 512),
        ({"dark": 1}, ["isec_over"], 0),  # A short.
        ({}, ["vfb_over", "isec_over"], 64),
        ({}, ["isec_over", "vfb_over"], 64),
        ({}, ["vfb_over"], 0),
        ({}, ["isec_over"], 0),
        ({"running": 1}, ["vfb_over", "isec_over"], 0),
    ],
)
@on_tank
async def test_how_long_isec_is_excused(p, lamp, peaks, microseconds):
    p.set(enable=1, burst=1, **lamp)
    for peak in peaks:
        await p.strobe(peak)
    assert 32 * await ticks_excused(p) == microseconds


@on_tank
async def test_an_open_lamp_stays_excused_between_bursts_but_not_past_a_shutdown(p):
    p.set(enable=1, burst=1, dark=1)
    await p.strobe("vfb_over")
    p.set(burst=0)
    await p.strobe("slow_tick", 40)
    assert p.unloaded
    await p.run(2, enable=0)
    assert not p.unloaded
