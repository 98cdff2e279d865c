"""The error amplifiers, seen through the COMP, CCI and CCV ports."""

import numpy as np

from ccfl import features as f
from ccfl.pins import VOLT

from ..lab import Lab, Mismatch, Result, Setup, Trace, expect, probe

SWING = 0.25
PERSISTENCE = 6e-3
"""The MAX8785A's amplifier has its whole gain only against an error that has lasted this long."""


def _amplifier(lab: Lab, loop: str, near: float, code: int, mindac: float) -> tuple[float, float]:
    """The input at which a loop's capacitor stands still, and its transconductance.

    The capacitor is charged with the input below `near` and discharged with it above, for the
    same time, which is whole DPWM periods if the code chops.
    """
    has_mindac = lab.part.has(f.MINDAC)
    rig = lab.open_loop(code / 31, vbatt=28, **({"mindac": mindac} if has_mindac else {}))
    stream = rig.stage.current
    if loop == "ccv":
        lab.charge(rig, stream, "cci", 1.45)
        stream = rig.stage.voltage
        rig.drive(**{stream: 1})
        deadline = rig.now + 0.01
        while rig.voltage("ccv") > 1.35 and rig.now < deadline:
            rig.step(8)
    elif loop == "comp":
        lab.charge(rig, stream, loop, 1.0)

    def step() -> None:
        rig.wait(4e-6) if code == 31 else rig.edge("dpwm", 0)

    low, high = 0.5 * near, 1.25 * near
    step()
    rig.feed(stream, low)
    step()
    start, began, steps = rig.voltage(loop), rig.now, 0
    while rig.voltage(loop) < start + SWING:
        step()
        steps += 1
        if rig.now > began + 1 + 2e7 * lab.part.values[f"c_{loop}"]:
            raise Mismatch(f"{loop.upper()} does not rise")
    top, seconds = rig.voltage(loop), rig.now - began
    rig.feed(stream, high)
    rig.wait(PERSISTENCE * lab.part.has(f.SWEEP_LOOP))
    falls_from = rig.voltage(loop)
    for _ in range(steps):
        step()
    if rig.voltage(loop) >= falls_from:
        raise Mismatch(f"{loop.upper()} does not fall with its input above the set point")
    volts_per_volt = (top - start + falls_from - rig.voltage(loop)) / (high - low)
    farads = lab.part.values[f"c_{loop}"]
    return low + (top - start) / volts_per_volt, volts_per_volt * farads / seconds


@probe(tests="tests/rtl/parts/closed_loop/test_regulation.py")
def regulation_point(lab: Lab, loop: str, near: float, code: int = 31, mindac: float = 0) -> Result:
    return _amplifier(lab, loop, near, code, mindac)[0]


@probe()
def transconductance(lab: Lab, loop: str) -> Result:
    near = lab.typical("voltage_set_point" if loop == "ccv" else "set_point")
    return _amplifier(lab, loop, near, 31, 0)[1]


@probe()
def small_signal_gain(lab: Lab, error: float) -> Result:
    """The transconductance for an `error`, as a share of the set point, that has lasted."""
    rig, near = lab.pulsing(1.0), lab.typical("set_point")
    slopes, seconds = [], 2e-3 / error
    for sign in (-1, 1):
        rig.feed(rig.stage.current, near * (1 + sign * error))
        rig.wait(PERSISTENCE)
        start = rig.voltage("comp")
        rig.wait(seconds)
        slopes.append((rig.voltage("comp") - start) / seconds)
    return float((slopes[0] - slopes[1]) * lab.part.values["c_comp"] / (2 * error * near))


def comp_current(lab: Lab, trace: Trace, low: float, high: float) -> float:
    """The current into COMP while it moved between two voltages."""
    time, counts = trace.levels("comp")
    between = (counts > low * VOLT) & (counts < high * VOLT)
    if between.sum() < 2:
        raise Mismatch(f"COMP did not pass between {low} V and {high} V")
    slope = np.polyfit(time[between], counts[between] / VOLT, 1)[0]
    return float(abs(slope) * lab.part.values["c_comp"])


@probe(tests="tests/rtl/parts/closed_loop/test_regulation.py")
def overload_discharge(lab: Lab, pin: str) -> Result:
    rig = lab.pulsing(2.2, vbatt=28)
    rig.drive(**{pin: 1})
    return comp_current(lab, rig.trace(lab.part.values["c_comp"] * 1e4, "comp"), 1.0, 2.0)


@probe()
def isec_empties_the_loop(lab: Lab) -> Result:
    monitor = "ccv" if lab.part.has(f.DUAL_LOOP) else "comp"
    rig = lab.pulsing(0.3, vbatt=28)
    before = rig.voltage(monitor)
    rig.drive(isec_over=1)
    rig.wait(lab.part.values[f"c_{monitor}"] * 3e3)
    expect(f"{monitor.upper()} down by 0.25 V", before - rig.voltage(monitor) > 0.25, True)
    return None


def _chopped(lab: Lab) -> Setup:
    return lab.open_loop(0.5, vbatt=28)


@probe()
def soft_stop_current(lab: Lab) -> Result:
    rig = _chopped(lab)
    rig.edge("dpwm")
    rig.wait(1e-3)  # With current enough until now, the burst has no charge to make up.
    rig.feed("ifb_sd", 0.2)
    rig.edge("dpwm", 0)
    top = rig.voltage("comp")
    return comp_current(lab, rig.trace(1e-3, "comp"), 0.1 * top, 0.9 * top)


@probe()
def rise_to_fall_ratio(lab: Lab) -> Result:
    rig = _chopped(lab)
    rig.drive(ifb_sd=0)
    rig.lamp_current(False)
    rig.edge("dpwm")
    rig.edge("dpwm")
    rising = comp_current(lab, rig.trace(1e-3, "comp"), 0, 4)
    falling = soft_stop_current(lab)
    return float(falling / rising)


@probe()
def soft_start(lab: Lab) -> Result:
    """Pulses grow at the start of an on-time, and have died away well before the next."""
    rig = lab.lit(0.5)
    pins = rig.stage.high_sides
    rig.edge("dpwm")
    with rig.tracing(*pins) as on:
        rig.until("dpwm", 0, 0.02)
    with rig.tracing(*pins) as off:
        seconds = rig.until("dpwm", 1, 0.02)
    widths = on.widths(*pins)
    expect("first pulse under half the last", bool(widths[0] < widths[-8:].mean() / 2), True)
    expect("pulses late in the off-time", int((off.rises(*pins) > rig.now - seconds / 2).sum()), 0)
    return None


@probe(tests="tests/rtl/parts/closed_loop/test_regulation.py")
def lamp_current(lab: Lab) -> Result:
    """In closed loop, as the average voltage on the sense resistor."""
    half_wave = lab.sheet.facts["half_wave"]
    measured = lab.lit(**({"mindac": 0} if half_wave else {})).run(5e-3)
    return float(measured.lamp_mean_amps * lab.circuit["r_sense"] / (1 + half_wave))


@probe()
def ccv_clamp(lab: Lab) -> Result:
    rig = lab.pulsing(0.2, vbatt=28)
    rig.wait(1e-3 + lab.part.values["c_ccv"] * 2e4)
    leads = []
    for _ in range(50):
        rig.step(37)
        leads.append(rig.voltage("ccv") - rig.voltage("cci"))
    return float(np.mean(leads))


@probe()
def off_time_state(lab: Lab) -> Result:
    """CCV in the off-time, through which CCI must hold."""
    rig = lab.lit(0.5)
    rig.edge("dpwm", 0)
    rig.wait(0.5e-3)  # A burst that began late is lengthened.
    held = rig["cci"]
    rig.wait(1e-3)
    expect("CCI through the off-time", rig["cci"], held)
    return rig.voltage("ccv")


@probe()
def dropout_clamp(lab: Lab) -> Result:
    """Starved of current at a low supply, the loop stops rising once pulses can get no wider."""
    rig = lab.pulsing(0.05, vbatt=5)
    if lab.part.has(f.RESONANT):
        for pin in ("lx1_under", "lx2_under"):
            rig.engine.square_wave(pin, 8e-6 * rig.hertz, 0.2)
    monitor, stream = lab.part.features.loop.monitor, rig.stage.current
    rig.feed(stream, 0.15 * rig.part.volts(stream))
    rig.wait(1e-3 + lab.part.values[f"c_{monitor}"] * 3e5)
    expect(f"{monitor.upper()} far below its ceiling", rig.voltage(monitor) < 2.5, True)
    return None
