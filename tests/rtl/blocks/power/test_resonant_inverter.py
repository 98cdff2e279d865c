import pytest
from pytest import approx

from ccfl.blocks.power.lamp_sense import FullWaveSense
from ccfl.blocks.power.resonant_inverter import ResonantInverter

from .ports import CLOCK, on
from .test_regulator import current_loop
from .test_resonant import resonant

on_inverter = on(lambda: ResonantInverter(CLOCK, current_loop(), FullWaveSense(CLOCK), resonant()))


@on_inverter
async def test_the_guard_and_not_the_loop_sets_the_pulses_of_a_dark_lamp(p):
    await p.run(600, enable=1, on=1, batt=1)
    await p.until("gh", 0b01)
    assert await p.until("gh", 0) == 6  # The minimum; 50 µs at 0.09 V have earned no more.


@on_inverter
async def test_a_lasting_overcurrent_is_braked_as_a_short(p):
    await p.run(100, enable=1, on=1, batt=1)
    await p.until("gh", 0b01)
    await p.run(30)
    p.set(lx_over=0b11)
    assert await p.until("shorted") / CLOCK.hertz == approx(3.5e-6, abs=0.1e-6)
    await p.run()
    assert (p.gh, p.gl) == (0, 0)


@pytest.mark.parametrize("ticks_stopped", [0, 3])
@on_inverter
async def test_a_start_waits_for_the_tank_to_ring_down_after_a_stop(p, ticks_stopped):
    """For 32 slow ticks, which span 992 to 1,024 µs."""
    await p.run(600, enable=1, on=1, batt=1)
    await p.run(enable=0)
    for tick in range(32):
        await p.run(50, enable=tick >= ticks_stopped)
        assert (p.gh, p.gl, p.resting) == (0, 0, 1)
        await p.strobe("slow_tick")
    await p.until("gh", 0b01, most=100)
    assert not p.resting


@on_inverter
async def test_isec_is_excused_only_near_the_voltage_limit(p):
    await p.run(10, enable=1, on=1)
    for pin, unloaded in (("isec_over", 0), ("vfb_over", 1)):
        await p.strobe(pin)
        assert p.unloaded == unloaded
    await p.strobe("slow_tick", 2)
    assert p.unloaded  # With no lamp current at all, for 512 µs.
    await p.run(3, ifb=1)
    assert not p.unloaded


@on_inverter
async def test_a_lamp_that_reaches_the_voltage_limit_is_no_longer_trusted_as_a_load(p):
    lamp = p.of("lamp")
    lamp.set(conducting=1)
    p.set(enable=1, on=1, batt=1, ifb=1)
    await lamp.until("loaded", most=4000)
    await p.strobe("vfb_over")
    assert not lamp.loaded
