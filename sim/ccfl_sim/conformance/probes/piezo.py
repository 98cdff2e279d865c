"""The MAX8785A's oscillator, start-up and PLL."""

import numpy as np

from ...sheets import sheet_of
from ..lab import Lab, Mismatch, Result, Setup, Trace, delays, expect, probe
from .dimming import duty
from .loops import comp_current

HIGH = ("gh1", "gh2")


def _held_at(lab: Lab, volts: float, **settings: object) -> Setup:
    rig = lab.pulsing(volts, **settings) if volts else lab.open_loop(**settings)
    rig.feed("ifb_sd", lab.typical("set_point") if volts else 2.0)
    return rig


@probe()
def oscillator_frequency(lab: Lab, comp: float) -> Result:
    return _held_at(lab, comp).run(0.5e-3).switching_hz


@probe(proofs="duty_cap")
def bridge_duty(lab: Lab, vbatt: float) -> Result:
    """At both ends of the sweep."""
    traces = [_held_at(lab, comp, vbatt=vbatt).trace(2e-3, *HIGH) for comp in (0, 3)]
    return [float(t.widths(*HIGH).mean() / t.periods("gh1").mean()) for t in traces]


@probe(proofs="duty_cap")
def max_bridge_duty(lab: Lab) -> Result:
    duties = []
    for comp in (0, 3):
        rig = _held_at(lab, comp)
        rig.drive(batt_sd=0)
        trace = rig.trace(1e-3, *HIGH)
        duties.append(trace.widths(*HIGH).max() / trace.periods("gh1").min())
    expect("a cap near 45 %", bool(min(duties) > 0.42), True)
    return duties


def _sweep_time(lab: Lab) -> float:
    return float(lab.part.values["c_comp"] * lab.typical("sweep_top") / lab.typical("sweep_amps"))


def _sweep(lab: Lab) -> tuple[Setup, float]:
    rig = lab.open_loop()
    rig.lamp_current(False)
    rig.drive(ifb_sd=0)
    return rig, _sweep_time(lab)


@probe()
def sweep_current(lab: Lab) -> Result:
    rig, seconds = _sweep(lab)
    return comp_current(lab, rig.trace(0.8 * seconds, "comp"), 0.7, 2.0)


@probe()
def sweep_top(lab: Lab) -> Result:
    rig, seconds = _sweep(lab)
    counts = rig.trace(1.3 * seconds, "comp").levels("comp")[1]
    expect("the sweep starting again", bool(counts[-1] < counts.max() / 2), True)
    return counts.max() / 1024


@probe(tests="tests/rtl/parts/closed_loop/test_piezo.py")
def start_up(lab: Lab) -> Result:
    """The frequency falls, at 100 % duty, until the current is up; no fast fault runs meanwhile."""
    rig = lab.powered(cntl=0)
    rig.until("dpwm", 1, 1e-4)
    first, last = rig.run(0.5e-3), None
    while rig["dpwm"] and rig.now < 0.1 + lab.part.values["c_comp"] * 1e6:
        rig.start_measuring()
        rig.engine.run_to(rig.cycle_at(rig.now + 0.3e-3), rig.engine.mask(["dpwm"]))
        last = rig.measure() if rig["dpwm"] else last
    if not last:
        raise Mismatch("DPWM chopped before the sweep had begun")
    expect("the frequency fell", last.switching_hz < first.switching_hz, True)
    ifb = last.lamp_mean_amps * lab.circuit["r_sense"]
    expect("IFB when chopping began", ifb, lab.typical("set_point"), within=0.12)
    expect("TFLT far from its threshold", rig.voltage("tflt") < 1.5, True)
    expect("duty", duty(rig), lab.sheet.lowest_duty, within=4e-4)
    return None


@probe(tests="tests/rtl/parts/closed_loop/test_piezo.py")
def start_into_short(lab: Lab) -> Result:
    rig = lab.powered(lamp="short")
    sweep = _sweep_time(lab)
    rig.until("fault", 1, 1.3 * sweep + lab.part.values["c_tflt"] * 3e3)
    return None


@probe()
def far_from_resonance(lab: Lab) -> Result:
    """VFB stays low for the first half of the sweep."""
    rig = lab.powered()
    rig.drive(vfb_under=1, ifb_under=1, vfb_over=0, ifb_sd=0)
    rig.wait(0.5 * _sweep_time(lab))
    expect("fault", rig["fault"], 0)
    return None


@probe()
def ignores_ifb_glitches(lab: Lab) -> Result:
    rig = lab.open_loop()
    rig.engine.square_wave("ifb_under", 20e-6 * rig.hertz, 1 - 1 / 20)
    rig.wait(lab.part.values["c_tflt"] * 1e5)
    expect("TFLT charging", rig.voltage("tflt") > 0.05, True)
    return None


def phase_errors(trace: Trace, hertz: float) -> np.ndarray:
    """Of each DPWM rise from the nearest LSYNC rise, in periods."""
    early = 0.5 / hertz
    return np.abs(delays(trace.rises("lsync") - early, trace.rises("dpwm")) - early) * hertz


def acquire(rig: Setup, hertz: float) -> float:
    """Start LSYNC now. Returns the periods until the last one that was not yet locked."""
    started = rig.now
    rig.set(lsync={"frequency": hertz, "duty": 0.1})
    trace = rig.trace(15.5 / hertz, "lsync", "dpwm", "lock")
    slowest = sheet_of(type(rig.part)).facts["lock_range"][0]
    expect("dark for over a period", bool(trace.gaps("dpwm").max() > 1 / slowest), False)
    expect("lock", rig["lock"], 1)
    unsettled = trace.rises("lsync")[phase_errors(trace, hertz) >= 1 / 256]
    return float((max([trace.rises("lock")[-1], *(unsettled + 1 / hertz)]) - started) * hertz)


@probe(proofs="pll_acquires pll_contract", tests="tests/rtl/parts/closed_loop/test_pll.py")
def lsync_phase_error(lab: Lab, hertz: float) -> Result:
    """As a fraction of the period, from the twelfth period on. CNTL still sets the duty."""
    rig = lab.open_loop(0.25, lsync=0)
    rig.set(lsync={"frequency": hertz, "duty": 0.6})
    rig.wait(11.5 / hertz)
    rig.start_measuring()
    trace = rig.trace(4 / hertz, "lsync", "dpwm", "lock")
    expect("lock", bool(trace.levels("lock")[1].all()), True)
    measured = rig.measure()
    expect("DPWM frequency", measured.dpwm_hz, hertz, within=hertz * 1e-3)
    expect("duty", measured.dpwm_duty, 0.25, within=1e-3)
    return phase_errors(trace, hertz)


@probe(tests="tests/rtl/parts/closed_loop/test_pll.py")
def lsync_duty(lab: Lab, fraction: float) -> Result:
    rig = lab.open_loop(0.5, sel=1, lsync={"frequency": 200, "duty": fraction})
    return duty(rig, 0.045)


@probe(proofs="locks_only_in_range", tests="tests/rtl/parts/closed_loop/test_pll.py")
def lsync_fallback(lab: Lab, hertz: float) -> Result:
    """DPWM frequency once LSYNC has left the range, or at 0 Hz has stopped."""
    rig = lab.open_loop(0.5, lsync={"frequency": 150})
    rig.until("lock", 1, 0.1)
    rig.set(lsync={"frequency": hertz} if hertz else 0)
    rig.wait(0.035)
    trace = rig.trace(0.05, "dpwm", "lock")
    expect("lock", bool(trace.levels("lock")[1].any()), False)
    return 1 / trace.periods("dpwm")
