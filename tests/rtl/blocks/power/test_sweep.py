from pytest import approx

from ccfl.blocks.power.regulator import Transconductor
from ccfl.blocks.power.sweep import State, SweepLoop
from ccfl.timing import Clock

from .ports import on


def sweep_loop():
    """At this clock a reading takes 50 cycles."""
    gm = Transconductor(siemens=100e-6, reference=0.8, full_scale=2.0)
    currents = {"sweep_amps": 9e-6, "overload_amps": 1e-3}
    return SweepLoop(Clock(250e3), gm, farads=10e-9, ceiling=3.25, **currents)


@on(sweep_loop)
async def test_a_sweep_that_fails_is_tried_again_more_slowly(p):
    p.set(enable=1, sustained=1)
    assert await p.until("exhausted") / 250e3 == approx(3.25 * 10e-9 / 9e-6, rel=0.02)
    await p.run(500)
    assert State(p.state) == State.RETRY and p.comp / 1024 == approx(9e-6 * 2e-3 / 47e-9, rel=0.03)


@on(sweep_loop)
async def test_a_lamp_settles_runs_and_is_struck_again(p):
    await p.run(100, enable=1, sustained=1)
    await p.run(lit=1)
    await p.stream("ifb", 0.4, 500)
    assert State(p.state) == State.SETTLE and not p.regulating
    await p.stream("ifb", 0.4, 250)
    await p.run(500, lit=0, ifb=0)
    assert State(p.state) == State.RUN
    await p.run(200)
    assert State(p.state) == State.RESTRIKE and p.regulating
    await p.run(lit=1)
    assert State(p.state) == State.RUN


@on(sweep_loop)
async def test_a_large_error_does_not_keep_its_gain_into_the_next_burst(p):
    async def fall():
        before = p.comp
        await p.stream("ifb", 0.6, 25)
        return (before - p.comp) / 1024

    await p.run(850, enable=1, sustained=1)
    p.set(lit=1, settled=1)
    for _ in range(80):
        if await fall() > 0.3:
            break
    assert 1.5 < p.comp / 1024 < 2.5
    await p.run(2, sustained=0)
    assert 0 < await fall() < 0.03
