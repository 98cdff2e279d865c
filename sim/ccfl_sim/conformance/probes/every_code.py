"""The brightness that each source must give, at every one of its codes.

A fault in the wiring between two blocks may spoil only a few codes, or only one mode.
"""

import math
from itertools import pairwise

import numpy as np

from ccfl import features as f
from ccfl.pins import VOLT

from ..lab import Lab, Mismatch, Result, Setup, expect, probe
from .dimming import duties, duty, shuffled, sweep
from .eight_bit import ALS, BRIGHTNESS, CONTROL, als_volts, in_mode

DPST = 0.75
NEAREST_CODE = 0.51
FAST_BUS = 400e3


def _duty(lab: Lab, steps: float) -> float:
    return max(steps / 256, lab.sheet.lowest_duty)


def _pwmi(lab: Lab, duty: float) -> dict[str, float]:
    """As near 50 kHz as gives whole cycles for each 256th."""
    hertz = lab.part.clock.hertz / 256
    return {"frequency": hertz / math.ceil(hertz / 50e3), "duty": duty}


@probe()
def pwm_mode_codes(lab: Lab) -> Result:
    """The duty is PWMI's, whatever register 0x00 and PWM_MD hold."""
    rig = in_mode(lab, 0x03, 0.4, pwmi=_pwmi(lab, 0.5))

    def apply(code: int) -> None:
        rig.set(pwmi=_pwmi(lab, (code + 1) / 256))

    for control, codes in ((0x03, shuffled(256)[::2]), (0x07, shuffled(256)[1::2])):
        rig.write(CONTROL, control)
        rig.wait(12e-3)
        sweep(rig, codes, apply, lambda code: _duty(lab, code + 1))
    return None


@probe()
def dpst_codes(lab: Lab) -> Result:
    rig = in_mode(lab, 0x01, pwmi=_pwmi(lab, DPST))
    rig.wait(12e-3)
    sweep(
        rig,
        [*shuffled(256), 255],
        lambda code: rig.write(BRIGHTNESS, code),
        lambda code: _duty(lab, (code + 1) * DPST),
        within=NEAREST_CODE / 256,
    )
    return None


@probe()
def als_codes(lab: Lab, dpst: bool) -> Result:
    """The light moves a code at a time, as fast as the shortest delay: up, or with DPST down.
    Register 0x04, register 0x00 and the duty must keep up with it."""
    codes = range(255, -1, -1) if dpst else range(255)
    share, within = (DPST, NEAREST_CODE) if dpst else (1, 0.1)
    rig = lab.open_loop(als=als_volts(lab, codes[0]), pwmi=_pwmi(lab, DPST))
    rig.enable(False)
    rig.write(CONTROL, 0x19 if dpst else 0x1D)
    rig.wait(20e-3)
    bus, address = rig.smbus(FAST_BUS), lab.part.values["address"]
    with rig.tracing("dpwm") as trace:
        for before, code in pairwise([codes[0], *codes, codes[-1]]):
            rig.edge("dpwm")
            rig.set(als=als_volts(lab, code))
            # With DPST, the register may still be being scaled from the code before.
            in_force, wanted = bus.read_byte_data(address, BRIGHTNESS), (before + 1) * share - 1
            expect("register 0x00", in_force, max(wanted, 0), within + share * dpst)
            rig.edge("dpwm")
            expect("register 0x04", bus.read_byte_data(address, ALS), code)
        rig.edge("dpwm")
    # Whichever of its two periods the delay is in, the fourth period has the new code.
    for code, measured in zip(codes, duties(trace)[3::2], strict=True):
        wanted = _duty(lab, (code + 1) * share)
        expect(f"duty at reading {code}", measured, wanted, within / 256)
    if not dpst:
        rig.set(als=als_volts(lab, 255))
        expect("duty at reading 255", duty(rig), 1.0)
    return None


@probe()
def als_starts_at_its_reading(lab: Lab) -> Result:
    """After two periods at the floor. These readings have each bit set alone, and clear alone."""
    rig = lab.open_loop()
    for code in (0x20 | 1 << bit ^ mask for bit in range(8) for mask in (0, 0xFF)):
        rig.enable(False)
        rig.set(als=als_volts(lab, code))
        with rig.tracing("dpwm") as trace:
            rig.write(CONTROL, 0x0D)
            rig.wait(3.1 / lab.typical("dpwm_hertz"))
        steps = trace.widths("dpwm")[:3] * lab.typical("dpwm_hertz") * 256
        wanted = [lab.sheet.facts["dpwm_floor"]] * 2 + [code + 1] * (code < 255)
        expect(f"first steps at reading {code}", np.round(steps).tolist()[: len(wanted)], wanted)
    return None


@probe()
def als_reading_in_every_mode(lab: Lab) -> Result:
    rig = lab.open_loop(0.5, pwmi=_pwmi(lab, DPST))
    for bits, code in zip(range(8), shuffled(256)[1:], strict=False):
        rig.write(CONTROL, bits << 1 | 1)
        rig.set(als=als_volts(lab, code))
        rig.wait(2.1 / lab.typical("dpwm_hertz"))
        expect(f"register 0x04 with mode bits {bits:03b}", rig.read(ALS), code)
    return None


@probe()
def lsync_codes(lab: Lab) -> Result:
    """With SEL high, a period has the duty that LSYNC had two periods before."""
    rig, period = lab.open_loop(0.5, sel=1), 1 / 250
    steps = [128] * 14 + [code + 1 for code in shuffled(256)] + [128] * 3
    with rig.tracing("dpwm") as trace:
        for high in steps:
            for level, share in ((1, high), (0, 256 - high)):
                rig.set(lsync=level)
                rig.wait(period * share / 256)
    expect("lock", rig["lock"], 1)
    widths = trace.widths("dpwm")[::-1] / period
    for high, width in zip(steps[-3:13:-1], widths, strict=False):
        expect(f"duty for LSYNC at {high}/256", width, _duty(lab, high), within=1e-3)
    return None


def _charging_rate(lab: Lab, rig: Setup) -> float:
    """Of CCI with no lamp current, in volts a second. The median leaves out where it holds."""
    stream, stride, swing = rig.stage.current, 16, 8 * 16
    seconds_per_count = lab.part.values["c_cci"] / VOLT / lab.sheet.facts["reference"] / 100e-6
    rig.feed(stream, 0)
    start, deadline = rig["cci"], rig.now + 15e-3 + 40 * swing * seconds_per_count
    with rig.tracing("cci") as trace:
        while rig["cci"] < start + swing and rig.now < deadline:
            rig.wait(stride * seconds_per_count)
    time, counts = trace.levels("cci")
    passed = time[np.searchsorted(np.maximum.accumulate(counts), range(start + 8, counts.max()))]
    rig.drive(**{stream: 1})
    while rig["cci"] > start:
        if rig.now > deadline + 50e-3:
            raise Mismatch("CCI does not fall with too much lamp current")
        rig.wait(stride * seconds_per_count)
    strides = passed[stride:] - passed[:-stride]
    return float(stride / VOLT / np.median(strides)) if len(strides) else 0


def set_points(lab: Lab, mode: str, mindac: float | str) -> np.ndarray:
    """For each code in turn, in 32nds of the reference; but for the amplifier's error of gain."""
    rig = lab.open_loop(0, vbatt=28, mindac=mindac)
    if lab.part.has(f.CTL):
        rig.set(mode=mode)
    rig.dim(0)
    rig.wait(25e-3)
    rates = []
    for code in range(32):
        rig.dim(code / 31)
        rig.wait(1.5e-3)
        rates.append(_charging_rate(lab, rig))
    amps = np.array(rates) * lab.part.values["c_cci"]
    return np.asarray(32 * amps / lab.typical("current_gain") / lab.sheet.facts["reference"])


@probe()
def dac_steps(lab: Lab) -> Result:
    return np.diff(set_points(lab, "smbus" if lab.part.has(f.SMBUS) else "positive", "vcc"))


@probe()
def dac_codes(lab: Lab, mode: str, mindac: float | str) -> Result:
    """Each code's error, in steps, from the datasheets' formula. Code 31 gives the gain."""
    floor = 0 if isinstance(mindac, str) else mindac / 2
    wanted = np.array([code + floor * (32 - code) for code in range(32)])
    measured = set_points(lab, mode, mindac)
    expect("the set point of code 31", measured[31], wanted[31], within=2)
    return (measured * wanted[31] / measured[31] - wanted) / (1 - floor)
