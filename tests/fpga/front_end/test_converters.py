"""The documented modulators and DAC filters in ngspice, against what the bench assumes."""

import numpy as np
import pytest

from ccfl import PARTS
from ccfl.header import DacModulator
from ccfl.pins import Kind
from ccfl_fpga.front_end import DAC_FILTERS, INTEGRATOR_FARADS, MODULATORS, RAIL
from ccfl_sim.engine.tape import Stretch
from ccfl_sim.rig.rig import DAC_TIME_CONSTANT
from tests.support import lab, respond
from tests.support.spice import source, transient

# A 50 MHz op-amp that saturates at the rails, and the core's two flip-flops.
MODULATOR = """
Bin in 0 V={signal}
R1 in plus {r1}
R2 plus 0 {r2}
C1 plus 0 {farads}
R3 fb minus {r3}
R4 minus 0 {r4}
C2 minus out {farads}
Ggain 0 pole plus minus 1m
Rpole pole 0 10meg
Cpole pole 0 3.18p
Vrail rail 0 {rail}
Dtop pole rail clamp
Dbottom 0 pole clamp
.model clamp d n=0.05
Eout out 0 pole 0 1
Vclock clock 0 PULSE(0 {rail} 0 1n 1n {half} {period})
Apads [out clock] [sd clk] pads
.model pads adc_bridge(in_low=1.65 in_high=1.65)
Afirst sd clk null null q1 null flip_flop
Asecond q1 clk null null q2 null flip_flop
.model flip_flop d_dff
Afeedback [q2] [fb] driver
.model driver dac_bridge(out_low=0 out_high={rail} t_rise=2n t_fall=2n)
"""
CYCLES = 1500


def spice_stream(folder, full_scale, hertz, signal):
    parts, period = MODULATORS[full_scale], 1 / hertz
    values = vars(parts) | {
        "r2": parts.r2 or 1e12,
        "farads": INTEGRATOR_FARADS[hertz],
        "rail": RAIL,
    }
    circuit = MODULATOR.format(signal=signal, period=period, half=period / 2, **values)
    time, feedback = transient(folder, circuit, period / 20, CYCLES * period, "v(fb)")
    return np.interp((np.arange(300, CYCLES) + 0.5) * period, time, feedback) > RAIL / 2


def wander(bits):
    """How far the count of ones strays from its trend, in cycles."""
    return np.ptp(np.cumsum(bits - bits.mean()))


def test_every_stream_and_dac_has_documented_values():
    pins = [pin for part in PARTS.values() for pin in part.pins]
    assert {p.volts for p in pins if p.kind is Kind.STREAM and p.is_input} == set(MODULATORS)
    assert {p.volts for p in pins if p.kind is Kind.DAC} == set(DAC_FILTERS)


@pytest.mark.parametrize("volts", [7.5, 24])
def test_the_supply_modulator_is_the_benchs(volts, tmp_path):
    rig = lab("max8722").powered(vbatt=volts)
    batches = []
    with rig.engine.taping(batches.append):
        rig.step(CYCLES)
    ours = rig.engine.slots["batt_fb"].extract(Stretch.joined(batches)["pins"])[300:].astype(int)
    theirs = spice_stream(tmp_path, 32.0, 12e6, volts)
    assert theirs.mean() == pytest.approx(ours.mean(), abs=0.01)
    assert wander(theirs) <= wander(ours) + 2


@pytest.mark.parametrize(
    ("full_scale", "hertz", "mean", "half_wave"),
    [(2.0, 12e6, 0.785, False), (1.6, 12e6, 0.4, True), (0.8, 36e6, 0.2, True)],
)
def test_a_modulator_averages_a_rectified_lamp_current(
    full_scale, hertz, mean, half_wave, tmp_path
):
    sine = f"sin(2*pi*{hertz / (600 if hertz > 12e6 else 200)}*time)"
    signal = f"{mean * np.pi}*max({sine},0)" if half_wave else f"{mean * np.pi / 2}*abs({sine})"
    bits = spice_stream(tmp_path, full_scale, hertz, signal)
    assert bits.mean() * full_scale == pytest.approx(mean, rel=0.02)


@pytest.mark.parametrize(("part", "code"), [("max8759a", 200), ("max8785a", 127), ("max1995", 32)])
def test_the_dac_settles_as_the_bench_has_it(part, code, tmp_path):
    dac = PARTS[part].pin("dac")
    parts, full_scale = DAC_FILTERS[dac.volts], dac.volts or 5.0
    bits = np.array(respond(DacModulator(dac), "stream", code=[code] * 3000))
    circuit = f"""
{source("pin", bits, 1 / 12e6, RAIL if dac.volts else full_scale)}
R5 pin a {parts.r5}
R6 a 0 {parts.r6 or 1e12}
C3 a 0 {parts.c3}
R7 a out {parts.r7}
C4 out 0 {parts.c4}
"""
    time, out = transient(tmp_path, circuit, 20e-9, 250e-6, "v(out)")
    step = full_scale / dac.steps
    ours = (code + dac.offset) * step * -np.expm1(-time / DAC_TIME_CONSTANT)
    # The quickest that a core reads the comparator: a trial of CTL, or of ALS or CNTL.
    read = time > (80e-6 if dac.volts is None else 160e-6)
    assert np.abs(out - ours)[read].max() < step / 2
