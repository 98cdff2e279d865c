"""Where each of a part's pins sits in the engine's 64-bit word."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from ccfl import InputError
from ccfl.part import Part


@dataclass(frozen=True)
class Slot:
    shift: int
    width: int
    is_input: bool

    @property
    def mask(self) -> int:
        return (1 << self.width) - 1 << self.shift

    def extract(self, word: Any) -> Any:
        """The pin's value in a word, or in each of an array of words."""
        return word >> self.shift & (1 << self.width) - 1


@cache
def layout(part: type[Part]) -> dict[str, Slot]:
    slots = {"rst": Slot(0, 1, True)}
    shift = 1
    for pin in sorted(part.pins, key=lambda pin: (not pin.is_input, pin.width)):
        slots[pin.name] = Slot(shift, pin.width, pin.is_input)
        shift += pin.width
    if shift > 64:
        raise InputError(f"{part.name}: its pins have {shift - 1} bits, and the engine holds 63")
    return slots
