"""The base of every block, and idioms that are too small to be blocks."""

from abc import ABCMeta, abstractmethod
from typing import Any

from amaranth import Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer


class Block(wiring.Component, metaclass=ABCMeta):
    # Blocks are also made just to check their parameters; that is not a forgotten submodule.
    _MustUse__silence = True

    @abstractmethod
    def build(self, m: Module) -> None:
        """Add the logic to `m`."""

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self.build(m)
        return m

    def drive(self, m: Module, **inputs: Any) -> None:
        """Connect this block's inputs, by name, in the module that holds it."""
        m.d.comb += [getattr(self, name).eq(value) for name, value in inputs.items()]


def synchronise(m: Module, pin: Signal, init: bool = False) -> Signal:
    """`pin`, two cycles later and safe to use."""
    level = Signal(name=f"{pin.name}_synced")
    m.submodules[f"{pin.name}_sync"] = FFSynchronizer(pin, level, init=init, reset_less=False)
    return level


def previous(m: Module, signal: Signal) -> Signal:
    """`signal` as it was one cycle ago."""
    before = Signal.like(signal, name=f"{signal.name}_before")
    m.d.sync += before.eq(signal)
    return before


def at_least(value: Value, bound: int) -> Value:
    """Unsigned `value >= bound` as gates. Yosys would spend a carry chain on the constant."""
    if bound <= 0 or bound >> len(value):
        return Const(bound <= 0)
    top = len(value) - 1
    if bound >> top:
        run = top - (bound ^ (2 << top) - 1).bit_length() + 1  # Leading ones.
        rest = bound & (1 << len(value) - run) - 1
        ones = value[-run:].all()
        return ones & at_least(value[:-run], rest) if rest else ones
    used = bound.bit_length()
    return value[used:].any() | at_least(value[:used], bound)
