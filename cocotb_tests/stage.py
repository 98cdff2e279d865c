"""The power stage, in open loop. The checker judges the times; these see that each case arises."""

import cocotb
from cocotb.triggers import First, Timer, with_timeout

from ccfl import features as f

from .core import IS_MAX8759A, PART, SHEET, drive, power_up, wait
from .dimming import square_wave
from .host import FAST, Host

HIGH_SIDES = PART.features.stage.high_sides
LOOPS = (
    {"cci": 1.35, "ccv": 1.35}
    if PART.has(f.DUAL_LOOP)
    else {"comp": 0.3 * (not PART.has(f.SWEEP_LOOP))}
)
"""Volts at which each asks for pulses of a microsecond or more."""


async def pulses_in(dut, seconds):
    count = 0

    async def watch(gate):
        nonlocal count
        while True:
            await gate.rising_edge
            count += 1

    for gate in HIGH_SIDES:
        cocotb.start_soon(watch(dut[gate]))
    await wait(seconds)
    return count


async def asking_for_pulses(dut):
    """With no lamp current, the loops wind up."""
    await power_up(dut, shdn_n=1, sh_sus=1, mindac_sd=1, batt_sd=1, adc_over=1, mode_positive=1)
    if IS_MAX8759A:
        await Host(dut, FAST).write(0x01, 0x05)

    async def wound_up():
        while not dut.dpwm.value or any(int(dut[n].value) < 1024 * v for n, v in LOOPS.items()):
            await Timer(10, "us")

    await with_timeout(wound_up(), 100, "ms")


@cocotb.test()
async def over_voltage_stops_the_pulses(dut):
    await asking_for_pulses(dut)
    if PART.has(f.RESONANT):
        dut.batt_sd.value = 0  # Or the guard would end the pulse first.
    await First(*(dut[gate].rising_edge for gate in HIGH_SIDES))
    await wait(0.6e-6 * SHEET.has("min_on"))
    drive(dut, vfb_over=1, ctfb_over=1)
    await wait(1e-6)
    assert await pulses_in(dut, 100e-6) == 0


@cocotb.test(skip=not PART.has(f.RESONANT))
async def zero_crossings_outpace_the_maximum_off_time(dut):
    await asking_for_pulses(dut)
    assert 1 <= await pulses_in(dut, 150e-6) <= 7
    for pin in (dut.lx1_under, dut.lx2_under):
        cocotb.start_soon(square_wave(pin, 100e3, 0.2))
    assert await pulses_in(dut, 100e-6) >= 8
    dut.batt_sd.value = 0  # With no supply, only a crossing ends a pulse.
    assert await pulses_in(dut, 50e-6) >= 4


@cocotb.test()
async def the_current_limit_ends_a_pulse_soon(dut):
    await asking_for_pulses(dut)
    dut.batt_sd.value = 0
    gate = dut[HIGH_SIDES[0]]
    for _ in range(3):
        await gate.rising_edge
        drive(dut, lx1_over=1, lx2_over=1, cs_over=1)
        await with_timeout(gate.falling_edge, 1_200, "ns")
        drive(dut, lx1_over=0, lx2_over=0, cs_over=0)
