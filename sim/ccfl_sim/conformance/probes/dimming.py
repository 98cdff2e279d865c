"""DPWM frequency and duty."""

from collections.abc import Callable, Iterable

import numpy as np

from ccfl import InputError

from ..lab import Lab, Result, Setup, Trace, expect, probe


def duty(rig: Setup, settle: float = 12e-3) -> float:
    rig.wait(settle)
    return rig.run(25e-3).dpwm_duty


def duties(trace: Trace) -> np.ndarray:
    """Of each whole period."""
    periods = trace.periods("dpwm")
    return np.asarray(trace.widths("dpwm")[: len(periods)] / periods)


def _sync_input(lab: Lab) -> str:
    if not (pin := lab.part.features.sync_input):
        raise InputError("this row needs SYNC or MODE_SYNC among the part's features")
    return pin


def sweep(
    rig: Setup,
    codes: Iterable[int],
    apply: Callable[[int], None],
    wanted: Callable[[int], float],
    within: float = 4e-4,
) -> None:
    """Ask for a new code early in each pulse. It must shape the next period, and not this one."""
    order = list(codes)
    with rig.tracing("dpwm") as trace:
        for code in order:
            rig.edge("dpwm")
            apply(code)
        rig.edge("dpwm")
        rig.edge("dpwm")
    for code, measured in zip(order, duties(trace)[1:], strict=True):
        expect(f"duty for code {code}", measured, wanted(code), within)


def shuffled(count: int) -> list[int]:
    """Every code below `count` - 1, with a large step from each to the next."""
    return [code for n in range(count) if (code := n * 109 % count) != count - 1]


@probe(
    proofs="dpwm_period_min dpwm_period_max", tests="tests/rtl/parts/closed_loop/test_regulation.py"
)
def dpwm_frequency(lab: Lab, sync: float = 0) -> Result:
    rig = lab.open_loop(0.5)
    if sync:
        rig.set(**{_sync_input(lab): {"frequency": sync}})
    rig.wait(25e-3)
    return 1 / rig.trace(45e-3, "dpwm").periods("dpwm")


@probe()
def sync_ratio(lab: Lab, sync: float) -> Result:
    return sync / dpwm_frequency(lab, sync)


@probe()
def sync_stops(lab: Lab) -> Result:
    rig = lab.open_loop(0.5)
    pin = _sync_input(lab)
    rig.set(**{pin: {"frequency": 45e3}})
    rig.wait(7e-3)
    rig.set(**{pin: 0})
    rig.wait(12e-3)
    return rig.run(30e-3).dpwm_hz


@probe(proofs="dpwm_duty_min dpwm_duty_max adc_converges", tests="cocotb_tests/dimming.py")
def cntl_levels(lab: Lab, **clocks: float) -> Result:
    """`clocks` are logic inputs that DPWM is to follow, in hertz."""
    levels, floor = lab.sheet.facts["dpwm_steps"], lab.sheet.facts["dpwm_floor"]
    rig = lab.open_loop(0, **{pin: {"frequency": hertz} for pin, hertz in clocks.items()})
    rig.wait(50e-3 if clocks else 12e-3)
    for pin in clocks:
        measured = rig.trace(20e-3, "dpwm").periods("dpwm").mean() * clocks[pin]
        steps = levels if pin == lab.part.features.sync_input else 1
        expect(f"periods of {pin} in one of DPWM", measured / steps, 1, within=1e-3)
    sweep(
        rig,
        shuffled(levels + 1),
        lambda level: rig.set(cntl=(level + 0.5) * 2 / levels),
        lambda level: max(level, floor) / levels,
    )
    for volts in (2.0, 5.0):
        rig.set(cntl=volts)
        expect(f"duty at {volts} V", duty(rig, 22e-3), 1.0)
    return None


@probe(proofs="adc_converges")
def cntl_threshold(lab: Lab, end: str) -> Result:
    """Where the duty leaves its floor, or reaches 100 %."""
    rig = lab.open_loop(0)
    floor = duty(rig, 22e-3)
    low, high = (0.1, 0.4) if end == "floor" else (1.8, 2.2)
    for _ in range(7):
        rig.set(cntl=(middle := (low + high) / 2))
        measured = duty(rig, 21e-3 * (lab.part.values.get("r_lf", 0) > 150e3 or 0.5))
        if measured > floor + 1e-3 if end == "floor" else measured == 1:
            high = middle
        else:
            low = middle
    return high


@probe()
def external_dpwm(lab: Lab) -> Result:
    rig = lab.open_loop(0, sync=1)
    for hertz, fraction in ((100, 0.05), (350, 0.73)):
        rig.set(dpwm_in={"frequency": hertz, "duty": fraction})
        rig.wait(1e-3)
        measured = rig.run(35e-3)
        expect("DPWM frequency", measured.dpwm_hz, hertz, within=0.01)
        expect("DPWM duty", measured.dpwm_duty, fraction, within=1e-4)
    rig.set(sync=0)
    expect("duty once SYNC is low", duty(rig), lab.sheet.lowest_duty, within=4e-4)
    return None
