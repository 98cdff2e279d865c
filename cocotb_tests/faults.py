"""Each part's quickest latched fault, and its recovery."""

import cocotb
from cocotb.triggers import with_timeout
from pytest import approx

from .core import IS_MAX8759A, PINS, SHEET, drive, now, power_up, typical, wait
from .dimming import square_wave
from .host import FAST, Host

# The five-bit parts count DPWM periods, so a fast signal on MODE stands in for a long wait.
MODE_HERTZ = 2e6
if SHEET.has("fast_delay"):
    CAUSE, DELAY = {"isec_over": 1, "olf_over": 1}, typical("fast_delay")
else:
    CAUSE = {"ifb_under": 1, "csav_under": 1}
    DELAY = SHEET.facts["lamp_out_periods"] * SHEET.facts["dpwm_steps"] / MODE_HERTZ


@cocotb.test()
async def a_fault_latches_until_shutdown(dut):
    await power_up(dut, shdn_n=1, sh_sus=1, mindac_over=1)
    host = Host(dut, FAST) if "scl_i" in PINS else None
    if "mode_sync" in PINS:
        cocotb.start_soon(square_wave(dut.mode_sync, MODE_HERTZ, 0.5))
    if IS_MAX8759A:
        await host.write(0x01, 0x05)
    await wait(100e-6)
    drive(dut, **CAUSE)
    started = now()
    await with_timeout(dut.fault.rising_edge, 50, "ms")
    assert now() - started == approx(DELAY, rel=0.03)

    drive(dut, **dict.fromkeys(CAUSE, 0))
    await wait(500e-6)
    assert (dut.fault.value, dut.dpwm.value) == (1, 0)
    if host:
        assert await host.read(0x02) == (0x05 if IS_MAX8759A else 0x79)
    if "flt" in PINS:
        assert dut.flt.value == 0

    drive(dut, shdn_n=0, sh_sus=0)
    await (host.write(0x01, 0x00) if IS_MAX8759A else wait(1e-6))
    assert dut.fault.value == 0
