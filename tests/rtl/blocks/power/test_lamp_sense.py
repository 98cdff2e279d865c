import pytest
from pytest import approx

from ccfl.blocks.power.lamp_sense import EarlyCrossing, FullWaveSense, HalfWaveSense, LampPair

from .ports import CLOCK, on


async def half_cycles(p, count, density, conducting):
    for _ in range(count):
        p.set(conducting=conducting)
        await p.stream("current", density, 90)
        await p.strobe("half_cycle")


@on(lambda: FullWaveSense(CLOCK))
async def test_a_lamp_is_a_load_after_a_while_and_lost_within_microseconds(p):
    await half_cycles(p, 4, 0.4, conducting=1)
    assert p.lit and not p.dark and not p.loaded
    await half_cycles(p, 4, 0.4, conducting=1)
    assert p.loaded
    p.set(conducting=0, current=0)
    assert await p.until("lost") == approx(3e-6 * CLOCK.hertz, abs=1)
    await p.run(2)
    assert not (p.lit or p.loaded or p.lost)


@pytest.mark.parametrize(("density", "suspect"), [(0.15, 1), (0.05, 0)])
@on(lambda: FullWaveSense(CLOCK))
async def test_a_faint_lamp_is_missed_if_it_glowed(p, density, suspect):
    await half_cycles(p, 2, density, conducting=0)
    await p.run(40, current=0)
    assert p.suspect == suspect and not p.lost


@on(lambda: FullWaveSense(CLOCK))
async def test_silence_with_no_voltage_is_no_loss(p):
    await half_cycles(p, 1, 0.4, conducting=1)
    await p.run(100, conducting=0, current=0, vfb_under=1)
    assert not p.lit and not p.lost
    p.set(vfb_under=0)
    assert p.lost


@on(lambda: HalfWaveSense(CLOCK, 30e-6))
async def test_voltage_without_current_loses_a_half_wave_lamp(p):
    await half_cycles(p, 1, 0.4, conducting=1)
    await p.run(100, conducting=0, current=0)  # The half-wave that it cannot see.
    assert p.loaded and not p.lost
    p.set(voltage=1)
    assert await p.until("lost") == 3


@on(lambda: HalfWaveSense(CLOCK, 30e-6))
async def test_a_faint_half_wave_lamp_is_given_longer(p):
    await p.run(20, current=1)
    await p.strobe("half_cycle")
    p.set(current=0, voltage=1)
    assert not p.loaded and await p.until("lost") == 8


@on(lambda: EarlyCrossing(CLOCK, 30e-6))
async def test_a_crossing_is_early_only_after_a_steady_run(p):
    p.set(driving=1)
    for run in range(7):
        await p.strobe("half_cycle")
        await p.run(80)
        assert p.early == (run >= 4)
        await p.run(18)
        assert not p.early


@on(lambda: EarlyCrossing(CLOCK, 30e-6, pulled=True))
async def test_a_half_cycle_that_a_narrower_pulse_shortens_is_not_early(p):
    async def is_early(width, length):
        await p.strobe("half_cycle")
        await p.run(width, driving=1)
        await p.run(length - width, driving=0)
        return p.early

    for width, early in ((40, False), (72, True)):
        assert not any([await is_early(72, 112) for _ in range(6)])
        assert await is_early(width, 100) == early


@on(lambda: LampPair(CLOCK))
async def test_one_of_two_lamps_is_missed_but_a_single_lamp_is_not(p):
    await p.run(40, under=0b01)
    assert not p.one_gone
    await p.run(2, under=0b11)
    p.set(under=0b01)
    assert await p.until("one_gone") == 12
