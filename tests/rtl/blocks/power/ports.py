"""Drive a block at its own ports."""

import functools
import inspect

from ccfl.timing import Clock
from tests.support import port, simulate

CLOCK = Clock(12e6)


class Ports:
    def __init__(self, ctx, block):
        self._ctx, self._block = ctx, block

    def __getattr__(self, name):
        return self._ctx.get(port(self._block, name))

    def of(self, name):
        """Those of a block that this one was given."""
        return Ports(self._ctx, getattr(self._block, name))

    def set(self, **inputs):
        for name, value in inputs.items():
            self._ctx.set(port(self._block, name), value)

    async def run(self, cycles=1, **inputs):
        self.set(**inputs)
        await self._ctx.tick().repeat(cycles)

    async def strobe(self, name, times=1):
        for _ in range(times):
            await self.run(**{name: 1})
            await self.run(**{name: 0})

    async def until(self, name, value=1, most=2000):
        """The cycles that it takes."""
        for cycles in range(most):
            if getattr(self, name) == value:
                return cycles
            await self.run()
        raise AssertionError(f"{name} did not become {value}")

    async def stream(self, name, density, cycles):
        for n in range(cycles):
            await self.run(**{name: int((n + 1) * density) > int(n * density)})


def on(make_block):
    """Makes a test of an async function, whose first argument is the `Ports` of a new block."""

    def decorate(function):
        @functools.wraps(function)
        def test(**arguments):
            block = make_block()

            async def testbench(ctx):
                await function(Ports(ctx, block), **arguments)

            simulate(block, testbench)

        rest = list(inspect.signature(function).parameters.values())[1:]
        test.__signature__ = inspect.Signature(rest)
        del test.__wrapped__
        return test

    return decorate
