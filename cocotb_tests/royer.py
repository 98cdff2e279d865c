"""SYNC to DL, with SYNC at every phase of the clock."""

import cocotb
from cocotb.triggers import First

from .core import CYCLE, now, power_up, wait


@cocotb.test()
async def dl_toggles_within_120_ns(dut):
    await power_up(dut, sh_sus=1, sync=1)
    await wait(4.1e-3)
    await First(dut.dl1.falling_edge, dut.dl2.falling_edge)
    for _ in range(60):
        await wait(7e-6 + 0.47e-9)
        incoming, outgoing = (dut.dl2, dut.dl1) if dut.dl1.value else (dut.dl1, dut.dl2)
        dut.sync.value, fell = 0, now()
        await incoming.rising_edge
        assert outgoing.value == 1, "break before make"
        assert now() - fell <= 120e-9
        await outgoing.falling_edge
        assert now() - fell <= max(120e-9, 4.01 * CYCLE)  # Below 34 MHz, only the first edge can.
        await wait(fell + 1e-6 - now())
        dut.sync.value = 1
