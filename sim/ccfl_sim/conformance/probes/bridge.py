"""Gate timing of the full-bridge parts."""

from bisect import bisect
from functools import partial

from ccfl import features as f

from ..lab import Lab, Mismatch, Result, delays, expect, probe

HIGH = ("gh1", "gh2")
GATES = (*HIGH, "gl1", "gl2")
OTHER = {1: 2, 2: 1}


@probe(
    proofs="no_shoot_through dead_time_before_high dead_time_before_low",
    tests="cocotb_tests/noise.py",
)
def dead_time(lab: Lab) -> Result:
    trace = lab.lit().trace(1e-3, *GATES)
    pairs = [(f"g{a}{leg}", f"g{b}{leg}") for leg in (1, 2) for a, b in ("hl", "lh")]
    for one, other in pairs:
        expect(f"{one} on with {other}", (trace.levels(one)[1] & trace.levels(other)[1]).any(), 0)
    return min(delays(trace.falls(one), trace.rises(other)).min() for one, other in pairs)


@probe(proofs="min_on_time")
def min_on_time(lab: Lab) -> Result:
    """The shortest pulse, with the voltage limit trying to end it."""
    rig = lab.pulsing()
    rig.edge("gh1")
    rig.drive(vfb_over=1)
    return rig.until("gh1", 0, 1e-4)


@probe(proofs="min_off_time")
def min_off_time(lab: Lab) -> Result:
    rig = lab.pulsing()
    for pin in ("lx1_under", "lx2_under"):
        rig.engine.square_wave(pin, 2e-6 * rig.hertz, 0.5)
    return rig.trace(200e-6, *HIGH).gaps(*HIGH).min()


@probe(proofs="max_off_time commutates_only_when_due")
def max_off_time(lab: Lab) -> Result:
    return lab.pulsing().trace(400e-6, *HIGH).gaps(*HIGH)


def _ended_by_spike(lab: Lab, leg: int, cycles: int) -> bool:
    rig = lab.pulsing(0.15, vbatt=8)
    rig.edge(f"gh{leg}")
    rig.drive(**{f"lx{OTHER[leg]}_over": 1})
    rig.step(cycles)
    rig.drive(**{f"lx{OTHER[leg]}_over": 0})
    rig.step(3)
    return not rig[f"gh{leg}"]


@probe(proofs="blanking current_limit")
def blanking(lab: Lab) -> Result:
    """The shortest spike on LX, from the start of a pulse, that ends the pulse."""
    hertz = lab.part.clock.hertz
    widths = range(round(1e-6 * hertz))
    return [bisect(widths, False, key=partial(_ended_by_spike, lab, leg)) / hertz for leg in (1, 2)]


@probe(proofs="current_limit")
def current_limit(lab: Lab) -> Result:
    for leg in (1, 2):
        rig = lab.pulsing(0.15, vbatt=8)
        rig.edge(f"gh{leg}")
        rig.drive(**{f"lx{leg}_over": 1})
        rig.wait(1e-6)
        expect("the pulse, with its own LX high", rig[f"gh{leg}"], 1)
        rig.drive(**{f"lx{leg}_over": 0, f"lx{OTHER[leg]}_over": 1})
        rig.until(f"gh{leg}", 0, 3 / rig.hertz)
        rig.drive(**{f"lx{OTHER[leg]}_over": 0}, ifb_sd=0)
        rig.expect_switching()
        expect("fault", rig["fault"], 0)
    return None


@probe(tests="tests/rtl/parts/closed_loop/test_open_lamp.py")
def one_lamp_of_two_brakes(lab: Lab) -> Result:
    """From one lamp's current stopping, after both have crossed zero together, to all gates off."""
    results, both = [], lab.part.features.lamp_out
    for lamp in both:
        rig = lab.pulsing()
        rig.edge("gh1", 0)
        with rig.tracing("gl2") as trace:
            for level in (1, 0):
                rig.drive(**dict.fromkeys(both, level))
                rig.wait(2e-6)
        expect("brakes at a zero crossing", len(trace.falls("gl2")), 0)
        rig.drive(**{lamp: 1})
        results.append(rig.until("gl2", 0, 10e-6))
        expect("switches on", sum(rig[gate] for gate in GATES), 0)
    return results


@probe()
def zero_crossing_delay(lab: Lab, vbatt: float = 8) -> Result:
    """From LX falling through the threshold, half a cycle before it is sampled, to GL falling."""
    rig = lab.pulsing(0.15, vbatt=vbatt)
    rig.wait(300e-6)
    results = []
    for leg in (1, 2) * 4:
        rig.edge(f"gh{leg}", 0)
        rig.wait(2e-6)
        rig.drive(**{f"lx{OTHER[leg]}_under": 1})
        results.append(rig.until(f"gl{OTHER[leg]}", 0, 20e-6) - 0.5 / rig.hertz)
        rig.drive(**{f"lx{OTHER[leg]}_under": 0})
    return results


@probe()
def follows_tank(lab: Lab, hertz: float) -> Result:
    """As in a tank, the current stays at zero from each crossing until the bridge commutates."""
    rig = lab.pulsing(0.1, vbatt=8)
    rig.edge("gh1")
    began = rig.now
    with rig.tracing("gh1") as trace:
        for crossing in range(1, 42):
            rig.wait(began + crossing / hertz / 2 - rig.now)
            leg = 1 + crossing % 2
            rig.drive(**{f"lx{leg}_under": 1})
            rig.until(f"gl{leg}", 0, 0.5 / hertz)
            rig.drive(**{f"lx{leg}_under": 0})
    return 1 / trace.periods("gh1").mean()


@probe()
def feed_forward(lab: Lab) -> Result:
    """On-time at 8 V over on-time at 24 V, with the loop held still."""
    rig = lab.pulsing(0.2 if lab.part.has(f.DUAL_LOOP) else 0.5)
    pins = rig.stage.high_sides
    widths = []
    for volts in (8, 24):
        rig.set(vbatt=volts)
        rig.wait(400e-6)  # A jump of the supply starts the guard's allowance afresh.
        widths.append(rig.trace(400e-6, *pins).widths(*pins).mean())
    return float(widths[0] / widths[1])


@probe(tests="tests/rtl/parts/closed_loop/test_faults.py")
def skips_over_voltage(lab: Lab) -> Result:
    rig = lab.pulsing()
    pins = rig.stage.high_sides
    rig.expect_switching()
    rig.drive(**{rig.stage.over_voltage: 1})
    rig.step(4)
    if len(rig.trace(150e-6, *pins).rises(*pins)):
        raise Mismatch("a pulse began while the secondary was over its limit")
    rig.drive(**{rig.stage.over_voltage: 0, rig.stage.current: 0})
    rig.expect_switching()
    return None
