"""The MAX8759A's registers and brightness modes."""

from functools import partial

import numpy as np

from ..lab import Lab, Mismatch, Result, Setup, expect, probe
from .bus import refused
from .dimming import duty, shuffled, sweep

BRIGHTNESS, CONTROL, STATUS, ID, ALS, ALS_LOW, ALS_HIGH = range(7)


def als_volts(lab: Lab, code: int) -> float:
    """The middle of the code's step."""
    return (code + 0.5) / 256 * lab.typical("als_range")


def in_mode(lab: Lab, control: int, brightness: float = 1, /, **settings: object) -> Setup:
    rig = lab.open_loop(brightness, **settings)
    rig.write(CONTROL, control)
    return rig


@probe(proofs="sends_register", tests="cocotb_tests/traffic.py")
def seven_registers(lab: Lab) -> Result:
    rig = lab.powered()
    at_reset = [0xFF, 0x00, 0x00, lab.part.values["revision"], 0x00, 0x00, 0xFF]
    expect("registers after reset", [rig.read(n) for n in range(7)], at_reset)
    for value in (0x50, 0xA0, 0x0E, 0xF4):
        for command in (CONTROL, ALS_LOW, ALS_HIGH, STATUS, ID, ALS):
            rig.write(command, value ^ (command != CONTROL) * command)
        wanted = [value & 0x3F, *at_reset[2:5], value ^ ALS_LOW, value ^ ALS_HIGH]
        expect("registers", [rig.read(n) for n in range(1, 7)], wanted)
    expect("commands taken", [n for n in range(256) if not refused(rig, n)], [*range(7)])
    expect("register selected", rig.smbus().read_byte(lab.part.values["address"]), 0xF4 ^ ALS_HIGH)
    expect("a second data byte refused", refused(rig, ALS_LOW, 1, 2), True)
    expect("register after a refused write", rig.read(ALS_LOW), 0xF4 ^ ALS_LOW)
    rig.set(vbatt=3.6)
    expect("register in lockout", rig.read(ALS_LOW), 0xF4 ^ ALS_LOW)
    rig.set(vbatt=0)
    rig.wait(1e-5)
    rig.set(vbatt=12)
    expect("registers after a power cycle", [rig.read(n) for n in range(7)], at_reset)
    return None


@probe(proofs="dpwm_duty_min dpwm_duty_max", tests="cocotb_tests/dimming.py")
def brightness_codes(lab: Lab) -> Result:
    rig = lab.open_loop(0)
    floor = lab.sheet.lowest_duty
    sweep(rig, shuffled(256), partial(rig.write, BRIGHTNESS), lambda n: max((n + 1) / 256, floor))
    rig.write(BRIGHTNESS, 0xFF)
    expect("duty for 0xFF", duty(rig), 1.0)
    return None


@probe(tests="cocotb_tests/dimming.py")
def pwmi_setting(lab: Lab, fraction: float, hertz: float = 20e3) -> Result:
    return duty(in_mode(lab, 0x03, pwmi={"frequency": hertz, "duty": fraction}))


@probe()
def pwmi_error(lab: Lab) -> Result:
    """The largest error, in codes, from 5 to 50 kHz."""
    rig = in_mode(lab, 0x03)
    errors = []
    for hertz in (5e3, 7.77e3, 23e3, 50e3):
        for fraction in (0.02, 0.11, 0.37, 0.5, 0.81, 0.99):
            rig.set(pwmi={"frequency": hertz, "duty": fraction})
            rig.wait(6e-3)
            errors.append(abs(rig.read(BRIGHTNESS) + 1 - fraction * 256))
    return max(errors)


@probe(proofs="sends_register", tests="cocotb_tests/traffic.py")
def five_modes(lab: Lab) -> Result:
    """Register 0x00 at 50 %, ALS held at 80 % and PWMI at 60 %, as in the datasheet's examples."""
    rig = lab.open_loop(0.5, pwmi={"frequency": 20e3, "duty": 0.6})
    rig.write(ALS_LOW, 204)
    rig.write(ALS_HIGH, 204)
    for bits, wanted in enumerate((0.302, 0.6, 0.504, 0.6, 0.48, 0.48, 0.8, 0.8)):
        rig.write(CONTROL, bits << 1 | 1)
        smbus_mode = bits in (0, 2)
        rig.write(BRIGHTNESS, 0x80 if smbus_mode else 0x33)
        expect(f"duty with mode bits {bits:03b}", duty(rig, 16e-3), wanted, within=0.005)
        in_force = 0x80 if smbus_mode else wanted * 256 - 1
        expect("register 0x00", rig.read(BRIGHTNESS), in_force, within=0 if smbus_mode else 1.5)
    rig.write(CONTROL, 0x01)
    expect("register 0x00 after ignored writes", rig.read(BRIGHTNESS), 0x80)
    rig.write(BRIGHTNESS, 0xFF)
    for level, wanted in ((0, lab.sheet.lowest_duty), (1, 1.0)):
        rig.set(pwmi=level)
        expect(f"duty with PWMI stuck at {level}", duty(rig, 18e-3), wanted, within=4e-4)
    return None


@probe(proofs="adc_converges", tests="cocotb_tests/dimming.py")
def als_error(lab: Lab) -> Result:
    """The largest error, in codes, from 0 to 1.8 V."""
    rig = lab.open_loop(0.5)
    errors = []
    for code in (0, 1, 0x55, 0x7F, 0x80, 0xAA, 0xFE, 0xFF, 400):
        rig.edge("dpwm")
        rig.set(als=als_volts(lab, code))
        rig.edge("dpwm")
        errors.append(abs(rig.read(ALS) - min(code, 255)))
    expect("code at the middle of each step, less the ideal", max(errors), 0)
    return max(errors)


@probe()
def als_full_scale(lab: Lab) -> Result:
    """Extrapolated from the code at 1.7 V."""
    rig = lab.open_loop(als=1.7)
    rig.wait(22e-3)
    return 1.7 * 256 / (rig.read(ALS) + 0.5)


@probe()
def als_delay(lab: Lab, bits: int) -> Result:
    """DPWM periods for each code, going up and coming down, in each of the ALS modes."""
    results = []
    for mode, sign in ((0x0D, 1), (0x09, -1), (0x0B, 1), (0x0F, -1)):
        rig = lab.open_loop(0.5, als=1.8 * (sign > 0))
        rig.wait(12e-3)
        rig.write(CONTROL, bits << 4 | mode)
        with rig.tracing("dpwm") as trace:
            for _ in range(13):
                rig.edge("dpwm")
        period = trace.periods("dpwm").mean()
        steps = np.diff(np.round(trace.widths("dpwm") / period * 256))
        expect("size of each step", set(steps[steps != 0]), {sign})
        if np.count_nonzero(steps) < 2:
            raise Mismatch("the brightness did not move twice in twelve periods")
        results += np.diff(np.flatnonzero(steps)).tolist()
    return results


@probe(proofs="als_within_limits")
def als_limits(lab: Lab) -> Result:
    rig = lab.open_loop(0.5, als=als_volts(lab, 0x83))
    rig.wait(12e-3)
    rig.write(CONTROL, 0x1D)
    for command, limit, wanted, why in (
        (None, 0, 0x83, "at the reading"),
        (ALS_LOW, 0xC0, 0xC0, "under a new low limit"),
        (ALS_HIGH, 0x40, 0x40, "with crossed limits"),
        (ALS_LOW, 0x10, 0x40, "over the high limit"),
    ):
        if command is not None:
            rig.write(command, limit)
            expect(f"brightness at once, {why}", rig.read(BRIGHTNESS), wanted)
        rig.wait(0.07 * lab.part.values["r_freq"] / 169e3)
        expect(f"brightness {why}", rig.read(BRIGHTNESS), wanted)
    expect("the reading, which has no limits", rig.read(ALS), 0x83)
    return None


@probe(tests="cocotb_tests/faults.py")
def status_bits(lab: Lab) -> Result:
    rig = lab.lit(0)
    expect("VALS", rig["vals"], 1)
    expect("status through two DPWM periods", {rig.read(STATUS) for _ in range(25)}, {0x08})
    for pin, patience, wanted in (
        ("ifb1_under", 0, 0x00),
        ("ifb2_under", 0, 0x00),
        ("isec_over", 4, 0x05),
        ("vfb_under", 0.02, 0x01),
    ):
        rig = lab.open_loop()
        rig.drive(**{pin: 1})
        rig.until("fault", 1, patience) if patience else rig.wait(1e-3)
        rig.wait(1e-3)
        expect(f"status after {pin}", rig.read(STATUS), wanted)
        rig.enable(False)
        expect("status and VALS in shutdown", (rig.read(STATUS), rig["vals"]), (0, 0))
    return None


@probe(tests="tests/rtl/parts/closed_loop/test_faults.py")
def undervoltage_needs_on_time(lab: Lab) -> Result:
    """VFB low for less than the delay, again and again, and all through the off-time."""
    rig = lab.open_loop(0.5)
    brief = 0.8 * lab.typical("undervoltage_delay")
    rig.edge("dpwm", 0)
    rig.drive(vfb_under=1)
    rig.edge("dpwm")
    for _ in range(4):
        rig.wait(brief)
        rig.drive(vfb_under=0)
        rig.wait(1e-6)
        rig.drive(vfb_under=1)
    expect("fault", rig["fault"], 0)
    return None
