"""Words that the contracts share."""

from typing import Any

from amaranth import Cat, Mux, Value

from ccfl.part import Part

from ..harness import Harness


def wired(h: Harness, block: str, **inputs: Any) -> None:
    """What the block's inputs are given."""
    h.holds(Cat(h[f"{block}.{name}"] == value for name, value in inputs.items()).all())


def first_of(*cases: tuple[Any, Any], otherwise: Any) -> Value:
    """The value of the first case whose condition holds."""
    for condition, value in reversed(cases):
        otherwise = Mux(condition, value, otherwise)
    return Value.cast(otherwise)


def counts(h: Harness, register: Value, *cases: tuple[Any, Any]) -> None:
    """It takes the value of the first case that holds, wrapped to its width; or keeps its own."""
    following = first_of(*cases, otherwise=register)
    h.holds((register - h.past(following))[: len(register)] == 0, when=h.has_past)


def takes(h: Harness, part: Part, cycles: float, seconds: float) -> None:
    """`cycles` is `seconds`, to 2 % or a cycle."""
    exact = seconds * part.clock.hertz
    h.holds(abs(cycles - exact) <= max(1, 0.02 * exact))
