from pytest import approx

from ccfl.blocks.power.royer import BuckRoyer
from ccfl.timing import Clock

from .ports import on

on_royer = on(lambda: BuckRoyer(Clock(36e6)))


@on_royer
async def test_sync_swaps_the_switches_and_starts_a_pulse(p):
    await p.run(150, enable=1, sync=1, pulse=1)
    await p.run(sync=0)
    assert (p.dl, p.dh) == (0b11, 0)
    assert await p.until("dh") / 36e6 == approx(375e-9, abs=30e-9) and p.dl == 0b10
    await p.run(cs_over=1)
    assert not p.dh and p.saturated


@on_royer
async def test_a_stall_leaves_the_toggle_to_the_free_oscillator(p):
    await p.run(150, enable=1, sync=1)
    await p.strobe("stall")
    p.set(sync=0)
    assert 152 + await p.until("dl", 0b11) == approx(36e6 / 56e3, abs=2)
