"""The MAX8785A's PLL, on the pins of the whole part."""

import random

import numpy as np
from pytest import approx

from ccfl import features as f
from ccfl_sim.conformance.probes.piezo import acquire, phase_errors

from .helpers import parts_with, set_amps

pytestmark = parts_with(f.PIEZO)


def test_it_locks_from_any_phase_and_frequency(lab):
    rng = random.Random(8785)
    for hertz in (120, 280, 208, *(rng.uniform(120, 280) for _ in range(7))):
        rig = lab.open_loop(0, sel=rng.getrandbits(1))
        rig.wait(rng.uniform(0, 5e-3))
        assert acquire(rig, hertz) <= 12, hertz


def test_it_follows_steps(lab):
    """Large steps are acquired afresh; small ones are tracked without losing lock."""
    rig = lab.open_loop(0)
    for hertz in (120, 280, 120, 200):
        rig.set(lsync=0)
        rig.wait(20e-6)
        assert acquire(rig, hertz) <= 12, hertz
    for hertz in (201, 202, 200.5):
        rig.edge("lsync", 0)
        rig.edge("lsync")
        rig.set(lsync={"frequency": hertz, "duty": 0.1})
        assert rig.trace(11.5 / hertz, "lock").levels("lock")[1].all()
        assert phase_errors(rig.trace(4 / hertz, "lsync", "dpwm"), hertz).max() < 1 / 256


def test_it_tracks_a_drift_to_each_end_of_its_range(lab):
    for start, end in ((125, 120), (272, 280)):
        rig = lab.open_loop(0)
        acquire(rig, start)
        for hertz in np.linspace(start, end, 11)[1:].tolist():
            rig.edge("lsync")
            rig.set(lsync={"frequency": hertz, "duty": 0.1})
            assert rig.trace(7.5 / hertz, "lock").levels("lock")[1].all()
        rig.wait(12 / end)
        assert phase_errors(rig.trace(4 / end, "lsync", "dpwm"), end).max() < 5e-6 * end


def test_it_copies_the_duty(lab):
    for hertz, duties in ((120, (0.103, 0.5)), (280, (0.337, 0.801, 0.99))):
        rig = lab.open_loop(0, sel=1)
        for duty in duties:
            rig.set(lsync={"frequency": hertz, "duty": duty})
            rig.wait(8 / hertz)
            assert rig.run(2.5 / hertz).dpwm_duty == approx(duty, abs=1 / 256)


def test_it_rides_through_jitter_and_glitches(lab):
    rng = random.Random(20)
    for hertz in (120, 280):
        rig, period = lab.open_loop(0, sel=1), 1 / hertz
        origin = rig.now + 1e-3

        def play(periods, rig=rig, period=period, origin=origin):
            for n in periods:
                for start, level in ((n, 1), (n + 0.5, 0)):
                    rig.wait(origin + start * period + rng.choice((-20e-6, 20e-6, 0)) - rig.now)
                    rig.drive(lsync=level)
                    rig.wait(rng.uniform(0.1, 0.4) * period)
                    rig.drive(lsync=1 - level)
                    rig.wait(1e-6)
                    rig.drive(lsync=level)

        play(range(8))
        with rig.tracing("lock", "dpwm") as trace:
            play(range(8, 40))
        assert trace.levels("lock")[1].all()
        off_grid = (trace.rises("dpwm") - origin + period / 2) % period - period / 2
        assert np.abs(off_grid).max() < 40e-6
        assert trace.widths("dpwm") * hertz == approx(0.5, abs=0.02)


def test_it_keeps_the_duty_steady_when_lsync_is_out_of_range(lab):
    rig = lab.open_loop(0, sel=1, lsync={"frequency": 200, "duty": 0.5})
    rig.wait(0.05)
    rig.set(lsync={"frequency": 330, "duty": 0.25})
    rig.wait(0.03)
    steps = np.diff(rig.trace(0.06, "dpwm").widths("dpwm")) * lab.typical("dpwm_hertz") * 256
    assert steps == approx(-1, abs=0.1)
    rig.set(lsync={"frequency": 416, "duty": 72 / 256})  # Twice DPWM, so there is no beat.
    codes = np.rint(rig.trace(0.3, "dpwm").widths("dpwm") * lab.typical("dpwm_hertz") * 256)
    arrived = np.argmax(codes <= 73)
    assert arrived > 30 and set(np.diff(codes[:arrived])) == {-1}
    assert codes[arrived:] == approx(72, abs=2)


def test_it_locks_with_the_lamp_running(lab):
    rig = lab.lit(0.5)
    assert acquire(rig, 137) <= 12
    assert rig.run(0.03).lamp_amps == approx(set_amps(lab), rel=0.05)
