"""DPWM, and the converters against a comparator that follows the DAC."""

import cocotb
from pytest import approx

from ccfl import features as f

from .core import DPWM_PERIOD, IS_MAX8759A, PART, SHEET, now, power_up, typical, wait
from .host import FAST, Host


async def compare(dut, steps):
    """An input that is `steps` DAC steps high."""
    while True:
        dut.adc_over.value = steps >= int(dut.dac.value)
        await dut.dac.value_change


async def square_wave(pin, hertz, duty):
    while True:
        pin.value = 1
        await wait(duty / hertz)
        pin.value = 0
        await wait((1 - duty) / hertz)


async def one_period(dut):
    times = []
    for edge in ("rising_edge", "falling_edge", "rising_edge"):
        await getattr(dut.dpwm, edge)
        times.append(now())
    return 1 / (times[2] - times[0]), (times[1] - times[0]) / (times[2] - times[0])


@cocotb.test(skip=not PART.has(f.SMBUS))
async def the_register_sets_the_duty(dut):
    await power_up(dut, sh_sus=1)
    host = Host(dut, FAST)
    if IS_MAX8759A:
        await host.write(0x01, 0x05)
    half = (0x80, 129 / 256) if IS_MAX8759A else (16, 0.5)
    for code, duty in (half, (0, SHEET.lowest_duty)):
        await host.write(0x00 if IS_MAX8759A else 0x01, code)
        await wait(max(5e-3, 1.05 * DPWM_PERIOD))
        assert await one_period(dut) == approx((typical("dpwm_hertz"), duty), rel=2e-3)


@cocotb.test(skip=not IS_MAX8759A)
async def pwmi_and_als(dut):
    await power_up(dut)
    cocotb.start_soon(square_wave(dut.pwmi, 20e3, 0.6))
    cocotb.start_soon(compare(dut, 0xA5))
    host = Host(dut, FAST)
    await host.write(0x01, 0x03)
    await wait(max(6e-3, 1.25 * DPWM_PERIOD))
    assert (await one_period(dut))[1] == approx(0.6, abs=1 / 256)
    assert await host.read(0x04) == 0xA5


@cocotb.test(skip=not PART.has(f.CNTL))
async def cntl_sets_the_duty(dut):
    await power_up(dut, shdn_n=1, ifb_sd=1)
    cocotb.start_soon(compare(dut, 39))  # The DAC's code 39 is level 40.
    await wait(max(6e-3, 1.25 * DPWM_PERIOD))
    wanted = (typical("dpwm_hertz"), 40 / SHEET.facts["dpwm_steps"])
    assert await one_period(dut) == approx(wanted, rel=2e-3)


@cocotb.test(skip=not PART.has(f.CTL))
@cocotb.parametrize(positive=[True, False])
async def ctl_sets_the_duty_at_a_128th_of_mode(dut, positive):
    await power_up(dut, sh_sus=1, mode_analog=1, mode_positive=positive)
    cocotb.start_soon(square_wave(dut.mode_sync, 100e3, 0.5))
    cocotb.start_soon(compare(dut, 10))  # Between 10/33 and 11/33: level 9 or 10.
    await wait(7e-3)
    duty = 9 / 32 if positive else (31 - 10) / 32
    assert await one_period(dut) == approx((100e3 / 128, duty), rel=2e-3)


@cocotb.test(skip=not PART.has(f.SYNC))
async def with_sync_high_dpwm_is_an_input(dut):
    await power_up(dut, shdn_n=1, sync=1)
    cocotb.start_soon(square_wave(dut.dpwm_in, 333, 0.4))
    await wait(1e-3)
    assert await one_period(dut) == approx((333, 0.4), rel=2e-3)
