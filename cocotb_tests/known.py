"""For a simulator that shows X."""

import cocotb
from cocotb.triggers import FallingEdge

from ccfl import features as f

from .core import ADDRESS, PART, power_up
from .host import FAST, Host


@cocotb.test()
async def no_output_is_x_after_reset(dut):
    async def watch():
        while True:
            await FallingEdge(dut.clk)
            for pin in PART.pins:
                assert dut[pin.name].value.is_resolvable, f"{pin.name} is {dut[pin.name].value}"

    await power_up(dut, shdn_n=1, sh_sus=1, batt_sd=1)
    cocotb.start_soon(watch())
    if PART.has(f.SMBUS):
        host = Host(dut, FAST)
        await host.write(0x01, 0x05)
        assert await host.read(0x01, address=ADDRESS) == 0x05
    for _ in range(1500):
        await FallingEdge(dut.clk)
