"""Each part's quickest latched fault, and its recovery."""

import cocotb
from cocotb.triggers import with_timeout
from pytest import approx

from ccfl import features as f

from .core import CYCLE, IS_MAX8759A, PART, SHEET, VALUES, drive, now, power_up, typical, wait
from .dimming import square_wave
from .host import FAST, Host

# The five-bit parts count DPWM periods, so a fast signal on MODE stands in for a long wait.
MODE_HERTZ = 2e6
if PART.has(f.TFLT):
    CAUSE, DELAY = {"isec_over": 1, "olf_over": 1}, typical("fast_delay")
else:
    CAUSE = {"ifb_under": 1, "csav_under": 1}
    DELAY = SHEET.facts["lamp_out_periods"] * SHEET.facts["dpwm_steps"] / MODE_HERTZ


@cocotb.test()
async def a_fault_latches_until_shutdown(dut):
    await power_up(dut, shdn_n=1, sh_sus=1, mindac_over=1)
    host = Host(dut, FAST) if PART.has(f.SMBUS) else None
    if PART.has(f.MODE_SYNC):
        cocotb.start_soon(square_wave(dut.mode_sync, MODE_HERTZ, 0.5))
    if IS_MAX8759A:
        await host.write(0x01, 0x05)
    await wait(100e-6)
    drive(dut, **CAUSE)
    started = now()
    await with_timeout(dut.fault.rising_edge, round(2e9 * DELAY), "ns")
    assert now() - started == approx(DELAY, rel=0.03, abs=8 * CYCLE)

    drive(dut, **dict.fromkeys(CAUSE, 0))
    await wait(500e-6)
    assert (dut.fault.value, dut.dpwm.value) == (1, 0)
    if host:
        assert await host.read(0x02) == (0x05 if IS_MAX8759A else 0x79)
    if PART.has(f.FLT):
        assert dut.flt.value == 0

    drive(dut, shdn_n=0, sh_sus=0)
    await (host.write(0x01, 0x00) if IS_MAX8759A else wait(1e-6))
    assert dut.fault.value == 0


@cocotb.test(skip=not PART.has(f.BUCK_SHORT))
async def a_shorted_buck_switch_latches(dut):
    await power_up(dut, sh_sus=1, mindac_over=1)
    cocotb.start_soon(square_wave(dut.mode_sync, MODE_HERTZ, 0.5))
    await wait(4.5e-3)
    drive(dut, ctfb_sd=1)
    while int(dut.ccv.value) > 1024:
        await wait(1e-6)
    started = now()
    await with_timeout(dut.fault.rising_edge, 10, "ms")
    periods = (now() - started) * MODE_HERTZ / SHEET.facts["dpwm_steps"]
    assert periods == approx(SHEET.facts["buck_short_periods"], abs=1.5)


@cocotb.test(skip=not (PART.has(f.UNDERVOLTAGE) and PART.has(f.RESONANT)))
async def a_secondary_undervoltage_latches(dut):
    await power_up(dut)
    await Host(dut, FAST).write(0x01, 0x05)
    dut.vfb_under.value, started = 1, now()
    await with_timeout(dut.fault.rising_edge, 1, "ms")
    assert now() - started == approx(typical("undervoltage_delay"), rel=0.03)


@cocotb.test(skip=SHEET.facts["lockout"] != "sets")
async def a_supply_that_fails_sets_the_latch(dut):
    await power_up(dut, shdn_n=1, uvlo=1)
    for uvlo, latched in ((0, 0), (1, 1), (0, 1)):
        dut.uvlo.value = uvlo
        await wait(5e-6)
        assert dut.fault.value == latched


@cocotb.test(skip=not PART.has(f.TFLT))
async def an_open_lamp_charges_tflt_slowly(dut):
    await power_up(dut, shdn_n=1, ifb_under=1, ifb1_under=1)
    if IS_MAX8759A:
        await Host(dut, FAST).write(0x01, 0x05)
    await wait(1e-3)
    before, seconds = int(dut.tflt.value), typical("open_delay") / 50
    await wait(seconds)
    volts = (int(dut.tflt.value) - before) / 1024
    assert volts * VALUES["c_tflt"] / seconds == approx(typical("tflt_slow"), rel=0.05)
