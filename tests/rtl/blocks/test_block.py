from amaranth.hdl import Module, Signal
from amaranth.sim import Simulator

from ccfl.blocks.block import at_least


def test_at_least_is_the_comparison():
    m, value, results = Module(), Signal(6), Signal(70)
    for bound in range(70):
        m.d.comb += results[bound].eq(at_least(value, bound))

    async def testbench(ctx):
        for number in range(64):
            ctx.set(value, number)
            assert ctx.get(results) == (2 << number) - 1

    simulator = Simulator(m)
    simulator.add_testbench(testbench)
    simulator.run()
