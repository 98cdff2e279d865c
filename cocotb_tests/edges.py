"""Edges as a real bus gives them, each swept against the phase of the core's clock."""

import random
from dataclasses import replace
from itertools import cycle, pairwise

import cocotb
from cocotb.triggers import RisingEdge

from .core import CYCLE, SCRATCH, power_up, wait
from .host import FAST, Host

PHASES = [(n + 0.5) / 16 * CYCLE for n in range(16)]
PATTERNS = cycle((0x15, 0x0A))


async def round_trip(dut, host, phase):
    value = next(PATTERNS)
    await RisingEdge(dut.clk)
    await wait(phase)
    assert await host.write(SCRATCH, value) == [True] * 3, host.timing
    assert await host.read(SCRATCH) == value, host.timing


@cocotb.test()
async def a_start_held_450_ns_is_served(dut):
    await power_up(dut)
    host = Host(dut, replace(FAST, edge=450e-9))
    for phase in PHASES:
        await round_trip(dut, host, phase)


@cocotb.test()
async def data_that_leads_scl_by_300_ns_is_data(dut):
    await power_up(dut)
    host = Host(dut, replace(FAST, hold=-300e-9, high=0.9e-6))
    for phase in PHASES:
        await round_trip(dut, host, phase)


@cocotb.test()
@cocotb.parametrize(line=["scl", "sda"], width=[20e-9, 50e-9])
async def a_spike_is_ignored_anywhere_in_a_fast_transfer(dut, line, width):
    """One comes in every bit, and the train moves along until it has been everywhere."""
    await power_up(dut)
    host, period = Host(dut, FAST), FAST.low + FAST.high

    async def train(offset):
        await RisingEdge(dut.clk)
        await wait(offset)
        while running:
            await getattr(host, line).spike(width)
            await wait(period - width)

    steps = 64
    for step in range(steps):
        running = True
        phase = PHASES[step * 7 % len(PHASES)]
        spikes = cocotb.start_soon(train(phase + step / steps * period))
        await round_trip(dut, host, phase)
        running = False
        await spikes


@cocotb.test()
async def chatter_of_400_ns_on_a_rising_scl_is_harmless(dut):
    rng = random.Random(400)
    await power_up(dut)
    host = Host(dut)
    for phase in PHASES:
        for turns in (2, 4, 8):
            moments = sorted(rng.uniform(0, 400e-9) for _ in range(turns - 1))
            chatter = tuple(b - a for a, b in pairwise([0, *moments, 400e-9]))
            host.timing = replace(FAST, chatter=chatter)
            await round_trip(dut, host, phase)
