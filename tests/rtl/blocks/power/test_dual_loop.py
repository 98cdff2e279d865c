from pytest import approx

from ccfl.blocks.power.dual_loop import DualLoop
from ccfl.blocks.power.loop import State
from ccfl.blocks.power.regulator import Transconductor

from .ports import CLOCK, on


def dual_loop():
    return DualLoop(
        CLOCK,
        current_amplifier=Transconductor(siemens=100e-6, reference=0.4, full_scale=1.6),
        voltage_amplifier=Transconductor(siemens=40e-6, reference=0.51, full_scale=2.0),
        c_cci=10e-9,
        c_ccv=1e-9,
        ramp_gain=400e-6,
    )


async def risen(p):
    await p.run(600, enable=1, state=State.RUN, mindac=1)


@on(dual_loop)
async def test_the_lower_loop_is_in_control_and_the_other_stays_near(p):
    await risen(p)
    assert p.cci / 1024 == approx(1.2 + 40e-6 * 50e-6 / 10e-9, abs=0.01)
    assert p.level == approx(p.cci, abs=1) and (p.ccv - p.cci) / 1024 == approx(0.15, abs=0.1)
    await p.run(80, voltage=1)
    assert p.level == approx(p.ccv, abs=6) and not p.regulating


@on(dual_loop)
async def test_cci_comes_down_for_too_much_current_whoever_ends_the_pulses(p):
    await risen(p)
    before = p.cci
    await p.run(10, slow_tick=1, restrained=1)
    await p.run(100, current=1)
    assert p.cci < before - 50


@on(dual_loop)
async def test_cci_holds_between_bursts_and_while_a_late_lamp_recovers(p):
    await risen(p)
    await p.run(2, state=State.OFF)
    held = p.cci
    await p.run(100)
    assert p.cci == held and p.ccv / 1024 == approx(1.2, abs=0.02)
    await p.run(200, state=State.SETTLE, behind=1)
    assert p.cci == held and p.regulating
    await p.run(100, slow_tick=1)
    assert p.cci > held
