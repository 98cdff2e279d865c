"""A core that was exported with `address=0x51`."""

import cocotb

from .core import ADDRESS, power_up
from .host import FAST, Host


@cocotb.test()
async def the_address_is_a_parameter(dut):
    await power_up(dut)
    host = Host(dut, FAST)
    assert await host.write(address=ADDRESS) == [False]
    assert await host.read(0x00, address=0x51) == 0xFF
