"""The bus, with every other input tied low."""

from dataclasses import replace

import cocotb
from cocotbext.i2c import I2cMaster

from .core import ADDRESS, CYCLE, IS_MAX8759A, PINS, SCRATCH, VALUES, now, power_up, wait
from .host import FAST, Host, OpenDrainSda, Timing

ID, ID_VALUE = 0x03, VALUES["revision"] if IS_MAX8759A else 0x96
PATTERNS = (0x15, 0x0A, 0x1F, 0x00, 0x11)
TIMINGS = {
    "slow": Timing(low=50e-6, high=50e-6),
    "standard": Timing(),
    "fast": FAST,
    "no_hold": Timing(hold=0),
    "sda_leads": Timing(hold=-300e-9),
    "fast_leads": replace(FAST, hold=-300e-9),
    "setup250": Timing(hold=4.7e-6 - 250e-9),
    "setup100": replace(FAST, hold=1.3e-6 - 100e-9),
    "spikes": Timing(spike=50e-9),
}


async def started(dut, timing=None):
    await power_up(dut)
    return Host(dut, timing)


@cocotb.test()
@cocotb.parametrize(speed=[10e3, 100e3, 400e3])
async def an_independent_host_reads_and_writes(dut, speed):
    await power_up(dut)
    # Its `speed` is twice the frequency on SCL.
    host = I2cMaster(sda=dut.sda_i, sda_o=OpenDrainSda(dut), scl=dut.scl_i, speed=2 * speed)
    await host.write(ADDRESS, [SCRATCH, 0x15])
    await host.send_stop()
    for command, value in ((SCRATCH, 0x15), (ID, ID_VALUE)):
        await host.write(ADDRESS, [command])
        assert list(await host.read(ADDRESS, 1)) == [value]
        await host.send_stop()


@cocotb.test()
@cocotb.parametrize(timing=list(TIMINGS))
async def worst_case_timing_works(dut, timing):
    host = await started(dut, TIMINGS[timing])
    for value in PATTERNS[: 2 if timing == "slow" else None]:
        await wait(17e-9)  # Another phase of the clock.
        assert await host.write(SCRATCH, value) == [True] * 3
        assert await host.read(SCRATCH) == value


@cocotb.test()
async def scl_is_never_stretched(dut):
    """The core has no way to: SCL is an input only, and it answers a host that never waits."""
    assert not {"scl_o", "scl_oe"} & PINS
    assert await (await started(dut, FAST)).read(ID) == ID_VALUE


def _beyond_the_clock(seconds):
    """By how much the nearest mean delay, half a cycle off the grid, misses more than 4 %."""
    return max(abs(seconds % CYCLE - CYCLE / 2) - 0.04 * seconds, 0)


@cocotb.test()
async def sda_changes_about_700_ns_after_scl_falls(dut):
    host = await started(dut, Timing(low=4.707e-6))
    delays = []

    async def watch():
        while True:
            await dut.sda_oe.value_change
            delays.append(now() - host.scl_fell)

    cocotb.start_soon(watch())
    for value in PATTERNS:
        await host.write(SCRATCH, value)
        await host.read(SCRATCH)
    assert min(delays) >= 300e-9 and max(delays) <= 1e-6
    assert abs(sum(delays) / len(delays) - 700e-9) < 35e-9 + _beyond_the_clock(700e-9)


@cocotb.test()
@cocotb.parametrize(low_for=[24.9e-3, 35e-3])
async def a_stuck_scl_times_out_even_in_shutdown(dut, low_for):
    host = await started(dut)
    await host.write(SCRATCH, 0x0A)
    await host.start()
    await host.send(ADDRESS << 1, SCRATCH)
    await host.bits(0x15)
    host.timing = Timing(low=low_for)
    acknowledged = not await host.bit(1)
    host.timing = Timing()
    await host.stop()
    assert acknowledged == (low_for < 25e-3)
    assert await host.read(SCRATCH) == (0x15 if acknowledged else 0x0A)


@cocotb.test()
@cocotb.parametrize(ending=["stop", "restart"])
async def a_write_lands_when_it_ends(dut, ending):
    await power_up(dut, sh_sus=1)
    host = Host(dut)
    if IS_MAX8759A:
        await host.write(0x01, 0x05)
    await wait(4.3e-3)
    await host.start()
    await host.send(ADDRESS << 1, *((0x01, 0x00) if IS_MAX8759A else (0x02, 0x04)))
    await wait(10e-6)
    assert dut.dpwm.value == 1
    await (host.stop() if ending == "stop" else host.start(repeated=True))
    assert dut.dpwm.value == 0


@cocotb.test()
async def a_write_cut_short_changes_nothing(dut):
    host = await started(dut, FAST)
    await host.write(SCRATCH, 0x0A)
    for count in range(1, 8):
        for restart in (False, True):
            await host.start()
            await host.send(ADDRESS << 1, SCRATCH)
            await host.bits(0x15, count)
            if restart:
                await host.start(repeated=True)
            await host.stop()
            assert await host.read(SCRATCH) == 0x0A


@cocotb.test()
async def stray_clocks_after_the_data_byte(dut):
    """Where a second data byte may follow, they are that byte, cut short."""
    host = await started(dut, FAST)
    for count in range(1, 8):
        await host.write(SCRATCH, 0x0A)
        await host.start()
        await host.send(ADDRESS << 1, SCRATCH, 0x15)
        await host.bits(0xC3, count)
        await host.stop()
        assert await host.read(SCRATCH) == (0x15 if IS_MAX8759A else 0x0A)


@cocotb.test()
async def a_read_only_register_acknowledges_and_ignores_a_write(dut):
    host = await started(dut)
    assert await host.write(ID, 0x5A) == [True] * 3
    assert await host.read(ID) == ID_VALUE


@cocotb.test()
async def reading_past_the_last_byte_gives_ones(dut):
    assert await (await started(dut)).read(ID, 4) == [ID_VALUE, 0xFF, 0xFF, 0xFF]


@cocotb.test()
async def extra_data_bytes(dut):
    host = await started(dut)
    await host.write(SCRATCH, 0x0A)
    assert await host.write(SCRATCH, 0x01, 0x02) == [True, True, True, not IS_MAX8759A]
    assert await host.read(SCRATCH) == (0x0A if IS_MAX8759A else 0x02)


@cocotb.test()
async def only_its_own_address_answers(dut):
    host = await started(dut, FAST)
    assert [n for n in range(128) if await host.write(address=n) == [True]] == [ADDRESS]
