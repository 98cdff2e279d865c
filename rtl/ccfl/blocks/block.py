"""The base of every block, and idioms that are too small to be blocks."""

from abc import ABCMeta, abstractmethod
from typing import Any, ClassVar

from amaranth import Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer

SYNCHRONISER = 2
"""Cycles between a pin being sampled and a flip-flop acting on it."""


class Block(wiring.Component, metaclass=ABCMeta):
    # Blocks are also made just to check their parameters; that is not a forgotten submodule.
    _MustUse__silence = True

    optional: ClassVar[tuple[str, ...]] = ()
    """The inputs that may be left open, and then keep their `init`. Any other must be driven."""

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


def own_name(signal: Signal) -> str:
    """Without that of the signature which it is a member of."""
    return str(signal.name.rpartition("__")[2])


def synchronise(m: Module, pin: Signal, init: bool = False) -> Signal:
    """`pin`, two cycles later and safe to use."""
    level = Signal(name=f"{own_name(pin)}_synced")
    m.submodules[f"{own_name(pin)}_sync"] = FFSynchronizer(pin, level, init=init, reset_less=False)
    return level


def previous(m: Module, signal: Signal) -> Signal:
    """`signal` as it was one cycle ago."""
    before = Signal.like(signal, name=f"{own_name(signal)}_before")
    m.d.sync += before.eq(signal)
    return before


def at_least(value: Value, bound: int) -> Value:
    """Unsigned `value >= bound` as gates. Yosys would spend a carry chain on the constant.

    It compares as one would by hand: from the top, a run of equal digits of `bound` at a time.
    """
    if bound <= 0:
        return Const(1)
    if bound >= 2 ** len(value):
        return Const(0)
    digits = f"{bound:0{len(value)}b}"
    run = len(digits) - len(digits.lstrip(digits[0]))
    top, rest = value[-run:], value[:-run]
    if digits[0] == "0":  # Any one under these zeros settles it.
        return top.any() | at_least(rest, bound)
    # Under these ones, only ones will do.
    rest_of_bound = bound % 2 ** len(rest)
    return top.all() & at_least(rest, rest_of_bound) if rest_of_bound else top.all()
