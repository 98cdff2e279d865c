import pytest

from ccfl.blocks.dimming.adc import SuccessiveApproximation, TrackingAdc
from tests.support import simulate


async def steps(ctx, adc, voltage, count):
    for _ in range(count):
        await ctx.tick()
        ctx.set(adc.over, voltage >= ctx.get(adc.trial))
        ctx.set(adc.step, 1)
        await ctx.tick()
        ctx.set(adc.step, 0)


def test_successive_approximation_finds_every_code():
    adc = SuccessiveApproximation(5)

    async def testbench(ctx):
        for code in range(32):
            await steps(ctx, adc, code + 0.5, 5)
            assert ctx.get(adc.result) == code

    simulate(adc, testbench)


@pytest.mark.parametrize("negative", [0, 1])
def test_tracking_has_a_step_of_hysteresis(negative):
    adc = TrackingAdc()

    async def testbench(ctx):
        ctx.set(adc.negative, negative)
        for voltage, level in ((0, 0), (10.5, 9), (33, 31), (10.5, 10), (11.5, 10), (12.1, 11)):
            await steps(ctx, adc, voltage, 64)
            assert ctx.get(adc.code) == (31 - level if negative else level)

    simulate(adc, testbench)
