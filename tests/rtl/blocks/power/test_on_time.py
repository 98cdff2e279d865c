from ccfl.blocks.power.on_time import OnTime

from .ports import on


@on(OnTime)
async def test_a_struck_lamp_settles_and_is_sustained_until_the_burst_ends(p):
    await p.run(on=1, conducting=1)
    p.set(conducting=0)
    for ticks, settled, sustained in ((8, 0, 0), (1, 1, 0), (55, 1, 1)):
        await p.strobe("slow_tick", ticks)
        assert (p.struck, p.settled, p.sustained) == (1, settled, sustained)
    await p.run(2, on=0)
    assert not (p.struck or p.settled or p.sustained)


@on(OnTime)
async def test_a_voltage_that_never_rose_is_due_early(p):
    for voltage in (0, 1):
        await p.run(2, on=0)
        await p.run(on=1, voltage=voltage)
        p.set(voltage=0)
        await p.strobe("slow_tick", 7)
        assert p.voltage_due == (not voltage)
