"""The PLL on a steady and on a jittery LSYNC."""

import random

import cocotb

from .core import Transitions, power_up, wait
from .dimming import square_wave

IDLE, FASTER, SLOWER = range(3)


@cocotb.test()
async def it_holds_lock_and_pumps_both_ways(dut):
    rng = random.Random(280)
    await power_up(dut, shdn_n=1)
    transitions = Transitions(dut, "pll.pump")
    for period in range(10):
        jitter = rng.uniform(0, 40e-6)
        for level, seconds in ((0, jitter), (1, 1e-3), (0, 1 / 275 - 1e-3 - jitter)):
            dut.lsync.value = level
            await wait(seconds)
        assert dut.lock.value == (period >= 2)
    assert transitions.seen == {(IDLE, FASTER), (FASTER, IDLE), (IDLE, SLOWER), (SLOWER, IDLE)}


@cocotb.test()
async def a_steady_signal_is_locked_to_at_its_third_edge(dut):
    await power_up(dut, shdn_n=1)
    cocotb.start_soon(square_wave(dut.lsync, 260, 0.3))
    for locked in (0, 0, 1):
        await dut.lsync.rising_edge
        await wait(30e-6)
        assert dut.lock.value == locked
