"""Gate timing of the buck and Royer parts."""

from ..lab import Lab, Mismatch, Result, Setup, delays, expect, probe


def _in_dropout(lab: Lab) -> Setup:
    """With no BATT the ramp never ends a pulse."""
    rig = lab.pulsing()
    rig.drive(batt_sd=0, csav_sd=0)
    rig.wait(50e-6)
    return rig


@probe(proofs="runs_free toggles_only_when_due")
def free_frequency(lab: Lab) -> Result:
    return 1 / lab.pulsing().trace(300e-6, "dh").periods("dh")


@probe(proofs="min_off_time")
def dh_min_off_time(lab: Lab) -> Result:
    return _in_dropout(lab).trace(200e-6, "dh").gaps("dh")


@probe()
def dh_max_duty(lab: Lab) -> Result:
    trace = _in_dropout(lab).trace(200e-6, "dh")
    return float(trace.widths("dh").mean() / trace.periods("dh").mean())


@probe()
def dh_follows_sync(lab: Lab, hertz: float) -> Result:
    rig = lab.pulsing(0.1)
    rig.engine.square_wave("sync", rig.hertz / hertz, 0.8)
    rig.wait(100e-6)
    return 1 / rig.trace(300e-6, "dh").periods("dh").mean()


@probe(proofs="toggle_delay make_before_break", tests="cocotb_tests/royer.py")
def toggle_delay(lab: Lab) -> Result:
    """To the incoming switch, from an edge that has just missed a clock."""
    rig = lab.pulsing(0.1)
    rig.engine.square_wave("sync", rig.hertz / 120e3, 0.8)
    rig.wait(100e-6)
    trace = rig.trace(200e-6, "sync", "dl1", "dl2")
    return delays(trace.falls("sync"), trace.rises("dl1", "dl2")) + 1 / rig.hertz


@probe(proofs="make_before_break", tests="cocotb_tests/noise.py")
def make_before_break(lab: Lab) -> Result:
    trace = lab.lit().trace(1e-3, "dl1", "dl2")
    expect("a switch always on", (trace.levels("dl1")[1] | trace.levels("dl2")[1]).all(), True)
    for one, other in (("dl1", "dl2"), ("dl2", "dl1")):
        overlap = delays(trace.rises(one), trace.falls(other))
        expect("overlap of up to 60 ns", bool(((overlap > 0) & (overlap <= 60e-9)).all()), True)
    return None


@probe(proofs="current_limit")
def buck_current_limit(lab: Lab) -> Result:
    rig = _in_dropout(lab)
    rig.edge("dh")
    rig.drive(cs_over=1)
    rig.until("dh", 0, 3 / rig.hertz)
    rig.drive(cs_over=0)
    rig.expect_switching()
    return None


@probe()
def turn_on_delay(lab: Lab) -> Result:
    rig = lab.lit()
    rig.enable(False)
    rig.wait(1e-3)
    rig.enable()
    return rig.until("dh", 1, 0.02)


def _shorted(lab: Lab, sync: float, brightness: float) -> tuple[Setup, float]:
    rig = lab.lit(brightness, mode_sync={"frequency": sync} if sync else 0)
    rig.set(buck="short")
    return rig, rig.until("fault", 1, 0.5)


@probe(
    proofs="buck_short_not_late fault_not_early", tests="tests/rtl/parts/closed_loop/test_faults.py"
)
def buck_short_timeout(lab: Lab, sync: float = 0, brightness: float = 1) -> Result:
    rig, seconds = _shorted(lab, sync, brightness)
    rig.step(4)
    rig.expect_stopped("after a buck short")
    rig.set(buck="ok")
    rig.enable(False)
    rig.until("fault", 0, 1e-3)
    return seconds


@probe()
def status_after_buck_short(lab: Lab) -> Result:
    """STATUS1 follows a lamp-out time later: 512 periods at 781 Hz."""
    rig, _ = _shorted(lab, 100e3, 1)
    rig.wait(0.64)
    expect("STATUS1 after 0.64 s", rig.read(0x02) >> 7, 1)
    rig.wait(0.03)
    expect("STATUS1 after 0.67 s", rig.read(0x02) >> 7, 0)
    return None


@probe()
def ccv_fault_threshold(lab: Lab) -> Result:
    """The highest CCV, of those tried 20 mV apart, that counts as a shorted switch."""
    for centivolts in range(110, 30, -2):
        rig = lab.open_loop(mode_sync={"frequency": 1e6})
        deadline = rig.now + 80 * 128e-6
        while rig.now < deadline and not rig["fault"]:  # Hold CCV there, with a relay on CTFB.
            rig.feed("ctfb_sd", 0.7 if rig.voltage("ccv") > centivolts / 100 else 0.5)
            rig.wait(lab.part.values["c_ccv"] * 1e3)
        if rig["fault"]:
            return centivolts / 100
    raise Mismatch("no level of CCV latched a fault")
