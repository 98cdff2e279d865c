"""TFLT, the fault latches, shutdown and undervoltage lockout."""

from ccfl import features as f

from ..lab import Lab, Result, Setup, expect, probe

_CAUSES = {
    "open2": "ifb2_under",
    "isec": "isec_over",
    "overvoltage": "vfb_over",
    "undervoltage": "vfb_under",
    "arc": "olf_over",
}
_FAST = ("isec", "arc", "undervoltage")


def _comparator(lab: Lab, cause: str) -> str:
    return lab.part.features.lamp_out[0] if cause == "open" else _CAUSES[cause]


def _patience(lab: Lab) -> float:
    """Twice the longest timeout."""
    return float(lab.part.values.get("c_tflt", 0.6e-6) * 8e6)


def _faulty(lab: Lab, cause: str, brightness: float = 1, /, **settings: object) -> Setup:
    rig = lab.open_loop(brightness, **settings)
    rig.drive(**{_comparator(lab, cause): 1})
    return rig


def latched(lab: Lab) -> Setup:
    """A part that has latched its quickest fault, whose cause is then removed."""
    cause = "arc" if lab.part.has(f.ARC) else "isec" if lab.part.has(f.TFLT) else "open"
    rig = _faulty(lab, cause, **({"mode_sync": {"frequency": 1e6}} if cause == "open" else {}))
    rig.until("fault", 1, _patience(lab))
    rig.drive(**{_comparator(lab, cause): 0, rig.stage.current: 0})
    return rig


def _tflt_current(lab: Lab, rig: Setup, seconds: float) -> float:
    start = rig.voltage("tflt")
    rig.wait(seconds)
    return float((rig.voltage("tflt") - start) * lab.part.values["c_tflt"] / seconds)


@probe(proofs="fault_not_early fault_not_late")
def tflt_charge(lab: Lab, cause: str, near: float) -> Result:
    rig = _faulty(lab, cause)
    seconds = lab.part.values["c_tflt"] * (1.0 if cause in _FAST else 0.2) / near
    rig.wait(seconds / 4)
    return _tflt_current(lab, rig, seconds)


@probe(proofs="fault_not_early")
def tflt_discharge(lab: Lab) -> Result:
    seconds = lab.part.values["c_tflt"] * 0.2 / 1e-6
    rig = _faulty(lab, "open")
    rig.wait(2 * seconds)
    rig.lamp_current(True)
    rig.wait(1e-3)
    return _tflt_current(lab, rig, seconds)


@probe(proofs="fault_not_early fault_not_late")
def tflt_threshold(lab: Lab) -> Result:
    return latched(lab).voltage("tflt")


@probe(proofs="fault_not_early fault_not_late", tests="tests/rtl/parts/closed_loop/test_faults.py")
def fault_timeout(lab: Lab, cause: str, brightness: float = 1) -> Result:
    return _faulty(lab, cause, brightness).until("fault", 1, _patience(lab))


@probe(
    proofs="lamp_out_not_late fault_not_early", tests="tests/rtl/parts/closed_loop/test_faults.py"
)
def lamp_out_timeout(lab: Lab, sync: float = 0, brightness: float = 1, mindac: str = "2") -> Result:
    wave = {"frequency": sync} if sync else 0
    rig = _faulty(lab, "open", brightness, mode_sync=wave, mindac=mindac)
    return rig.until("fault", 1, _patience(lab))


@probe()
def flicker_accumulates(lab: Lab) -> Result:
    """Out for 30 ms and lit for 10, over and over: no single outage is long, but TFLT climbs."""
    rig = lab.open_loop()
    for _ in range(3):
        for flowing, seconds in ((False, 0.03), (True, 0.01)):
            rig.lamp_current(flowing)
            rig.wait(seconds * lab.part.values["c_tflt"] / 220e-9)
    expect("TFLT", rig.voltage("tflt"), 0.23, within=0.06)
    return None


@probe(proofs="fault_not_early", tests="tests/rtl/parts/closed_loop/test_faults.py")
def healthy_at_minimum(lab: Lab) -> Result:
    rig = lab.lit(0)
    rig.wait(0.05)
    if lab.part.has(f.TFLT):
        expect("TFLT", rig.voltage("tflt"), 0, within=0.02)
    else:  # 600 quick periods, in which only the on-time shows the lamp.
        rig = lab.open_loop(0, mode_sync={"frequency": 1e6})
        for _ in range(600):
            rig.lamp_current(False)
            rig.edge("dpwm")
            rig.lamp_current(True)
            rig.until("dpwm", 0, 1e-3)
    expect("fault", rig["fault"], 0)
    return None


@probe(proofs="latch_holds safe_when_latched safe_in_shutdown", tests="cocotb_tests/faults.py")
def latch_and_shutdown(lab: Lab) -> Result:
    rig = latched(lab)
    rig.wait(5e-3)
    expect("fault, with its cause gone", rig["fault"], 1)
    rig.expect_stopped("with a fault latched")
    if lab.part.has(f.FLT):
        expect("FLT", rig["flt"], 0)
    rig.enable(False)
    rig.step(8)
    expect("fault in shutdown", rig["fault"], 0)
    if lab.part.has(f.TFLT):
        expect("TFLT in shutdown", rig["tflt"], 0)
    rig.enable()
    rig.expect_switching()
    rig.enable(False)
    rig.step(8)
    rig.expect_stopped("in shutdown")
    return None


@probe(proofs="safe_in_lockout latch_holds", tests="cocotb_tests/noise.py")
def lockout(lab: Lab) -> Result:
    latch = lab.sheet.facts["lockout"]
    rig = lab.lit()
    rig.set(vbatt=3.6)
    rig.step(8)
    rig.expect_stopped("in lockout")
    rig.wait(2e-3)
    expect("fault after a sag", rig["fault"], latch == "sets")
    rig.set(vbatt=12)
    if latch != "sets":
        rig.expect_switching()

    rig = latched(lab)
    rig.set(vbatt=3.6)
    rig.wait(1e-3)
    rig.set(vbatt=12)
    rig.wait(1e-4)
    expect("latched fault after a sag", rig["fault"], latch != "clears")

    rig = lab.powered(vbatt=3.6)
    rig.wait(1e-3)
    rig.set(vbatt=12)
    rig.enable()
    rig.expect_switching()
    return None


@probe(proofs="safe_in_reset")
def power_cycle(lab: Lab) -> Result:
    rig = latched(lab)
    rig.set(vbatt=0)
    rig.step(1)
    expect("fault without power", rig["fault"], 0)
    rig.expect_stopped("in reset")
    rig.set(vbatt=12)
    rig.enable()
    rig.expect_switching()
    return None
