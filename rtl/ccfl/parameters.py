"""Named values with a unit, a default and a range."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from . import units
from .errors import InputError, choose, within


@dataclass(frozen=True)
class Parameter:
    """`limit` names the range in a refusal. A default that is an `int` admits whole numbers."""

    name: str
    unit: str
    default: float
    minimum: float
    maximum: float
    doc: str
    limit: str = "its range"
    ours: bool = False

    @property
    def origin(self) -> str:
        """Where the default comes from."""
        return "ours" if self.ours else "datasheet"

    def parse(self, value: object) -> float:
        whole = isinstance(self.default, int)
        with within(self.name):
            number = units.parse_integer(value) if whole else units.parse(value, self.unit)
        if not self.minimum <= number <= self.maximum:
            raise InputError(
                f"{self.name}: {self.render(number)} is outside {self.limit}, "
                f"{self.render(self.minimum)} to {self.render(self.maximum)}"
            )
        return number

    def render(self, value: float) -> str:
        return units.render(value, self.unit, digits=6)


class Address(Parameter):
    def __init__(self, default: int) -> None:
        super().__init__(
            "address", "", default, 0x08, 0x77, "SMBus address", "the 7-bit address range"
        )

    def render(self, value: float) -> str:
        return f"0x{int(value):02X}" if 0 <= value < 2**32 else f"{value:g}"


class Option(Parameter):
    """1 or 0, which may be typed as on or off."""

    def __init__(self, name: str, doc: str) -> None:
        super().__init__(name, "", 1, 0, 1, doc, ours=True)

    def parse(self, value: object) -> float:
        words = {"on": 1, "true": 1, "yes": 1, "off": 0, "false": 0, "no": 0}
        return super().parse(words.get(str(value).strip().lower(), value))


def by_name(kind: str, given: Mapping[str, Any], known: Iterable[str]) -> dict[str, Any]:
    """`given` under the names of `known`, whatever letter case it was typed in."""
    names = list(known)
    named: dict[str, Any] = {}
    for typed, value in given.items():
        name = choose(kind, typed, names)
        if name in named:
            raise InputError(f"{kind} {name!r} is given twice")
        named[name] = value
    return named


def resolve(parameters: Iterable[Parameter], given: Mapping[str, object]) -> dict[str, Any]:
    """The value of every parameter: checked where given, the default elsewhere."""
    table = {parameter.name: parameter for parameter in parameters}
    named = by_name("parameter", given, table)
    return {
        name: parameter.parse(named[name]) if name in named else parameter.default
        for name, parameter in table.items()
    }
