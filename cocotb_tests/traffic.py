"""Seeded random bus traffic, with spikes and resets, against the model of the registers."""

import random
from dataclasses import replace

import cocotb
from cocotb.triggers import ClockCycles

from .core import ADDRESS, IS_MAX8759A, Transitions, power_up, wait
from .host import FAST, Host, Timing
from .model import FiveBit, Max8759a

Model = Max8759a if IS_MAX8759A else FiveBit
IDLE, ADDRESSING, COMMAND, DATA, SECOND_DATA, READ = range(6)
LAST_DATA = DATA if IS_MAX8759A else SECOND_DATA
TRANSITIONS = {(IDLE, ADDRESSING), (ADDRESSING, IDLE), (ADDRESSING, COMMAND), (ADDRESSING, READ)}
TRANSITIONS |= {(COMMAND, DATA)} | ({(DATA, LAST_DATA)} - {(DATA, DATA)})
TRANSITIONS |= {(a, b) for a in (COMMAND, DATA, LAST_DATA, READ) for b in (IDLE, ADDRESSING)}


async def write_phase(host, model, rng):
    """Returns the value that the coming STOP or repeated START must store, if any."""
    command = rng.randrange(9) if IS_MAX8759A and rng.random() < 0.9 else rng.randrange(256)
    data = [command, *rng.randbytes(3)][: rng.choice((0, 1, 2, 2, 2, 3, 4))]
    alive, landing = True, None
    for index, byte in enumerate(data):
        alive = alive and (index <= model.data_bytes if index else model.accepts(byte))
        assert await host.send(byte) == [alive]
        if alive and not index:
            model.selected = byte
        landing = byte if alive and index else None
    if rng.random() < 0.15:
        await host.bits(rng.randrange(256), rng.randint(1, 6))
        return landing if IS_MAX8759A else None
    return landing


async def read_phase(host, model, rng):
    value, known = model.read()
    if value & known & 0x80 and rng.random() < 0.3:  # SDA is free, so the host can walk away.
        return
    first, *rest = await host.receive(rng.choice((1, 1, 2)))
    assert first & known == value & known, f"register {model.selected:#x}"
    assert rest == [0xFF] * len(rest)


async def reset_mid_transfer(dut, host, rng):
    async def pulse():
        await ClockCycles(dut.clk, rng.randrange(1, 600))
        dut.rst.value = 1
        await ClockCycles(dut.clk, 1)
        dut.rst.value = 0

    host.timing = FAST
    resetting = cocotb.start_soon(pulse())
    await host.send(ADDRESS << 1, 0x01, rng.randrange(256))
    await resetting
    await host.stop()
    await wait(5e-6)


@cocotb.test()
async def random_traffic_matches_the_model(dut):
    rng = random.Random(8759)
    await power_up(dut, pwmi=1)
    host, model = Host(dut), Model()
    transitions = Transitions(dut, "regs.target.phase")
    busy = False
    for _ in range(400):
        spiky = Timing(spike=rng.uniform(1e-9, 50e-9))
        ragged = replace(FAST, hold=rng.uniform(-300e-9, 1.2e-6))
        host.timing = rng.choice((FAST, ragged, ragged, ragged, spiky))
        await host.start(repeated=busy)
        if rng.random() < 0.03:
            await reset_mid_transfer(dut, host, rng)
            model, busy = Model(), False
            continue
        address = ADDRESS ^ (1 << rng.randrange(7) if rng.random() < 0.1 else 0)
        reading = rng.random() < 0.45
        assert await host.send(address << 1 | reading) == [address == ADDRESS]
        if address != ADDRESS:
            assert await host.send(*rng.randbytes(2)) == [False, False]
        elif reading:
            await read_phase(host, model, rng)
        elif (landing := await write_phase(host, model, rng)) is not None:
            model.write(landing)
        if not (busy := rng.random() < 0.4):
            await host.stop()
    assert transitions.seen == TRANSITIONS
