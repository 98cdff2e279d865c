"""Read the sheets."""

import math
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from ccfl.errors import InputError, within
from ccfl.part import Part
from ccfl.units import parse

from . import schema

FOLDER = Path(__file__).parent
TYPICAL_TOLERANCE = 0.05

Row = Mapping[str, Any]


@dataclass(frozen=True)
class Figure:
    """A row's limits in SI units, each multiplied by `scale` to suit the components in use."""

    minimum: float | None
    typical: float | None
    maximum: float | None
    scale: float

    @classmethod
    def of(cls, row: Row, values: Mapping[str, float]) -> "Figure":
        scales = row.get("scales", {}).items()
        scale = math.prod((values[name] / given) ** power for name, (given, power) in scales)
        low, typical, high = (
            parse(row[key], row.get("unit", "")) * scale if key in row else None
            for key in ("min", "typ", "max")
        )
        return cls(low, typical, high, scale)

    @property
    def bounds(self) -> tuple[float, float]:
        """The lowest and highest values that meet it."""
        if self.minimum is None and self.maximum is None:
            assert self.typical is not None, "a row that measures a value needs a limit"
            margin = abs(self.typical) * TYPICAL_TOLERANCE
            return self.typical - margin, self.typical + margin
        return (
            -math.inf if self.minimum is None else self.minimum,
            math.inf if self.maximum is None else self.maximum,
        )


@dataclass
class Sheet:
    path: Path
    circuit: dict[str, Any]
    rows: list[Row] = field(default_factory=list)
    analog: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)

    def has(self, key: str) -> bool:
        return any(row.get("key") == key for row in self.rows)

    def figure(self, key: str, values: Mapping[str, float]) -> Figure:
        """The figure of the row with `key`, for a part whose parameters are `values`."""
        rows = [row for row in self.rows if row.get("key") == key]
        if len(rows) != 1:
            raise InputError(f"{self.path}: one row must have the key `{key}`, and {len(rows)} do")
        return Figure.of(rows[0], values)

    def typical(self, key: str, values: Mapping[str, float]) -> float:
        typical = self.figure(key, values).typical
        assert typical is not None, f"{key} has no typical value"
        return typical

    @property
    def lowest_duty(self) -> float:
        return float(self.facts["dpwm_floor"] / self.facts["dpwm_steps"])


@cache
def _read(path: Path) -> dict[str, Any]:
    with within(path):
        try:
            return tomllib.loads(path.read_text(encoding="utf-8"))
        except (OSError, ValueError) as error:
            raise InputError(str(error)) from None


def _path_of(part: type[Part]) -> Path:
    paths = [p for p in sorted(FOLDER.glob("*.toml")) if part.name in _read(p).get("parts", ())]
    if not paths:
        raise InputError(f"no sheet in {FOLDER} has the {part.name} among its `parts`")
    if len(paths) > 1:
        raise InputError(f"{paths[0]} and {paths[1].name} both have the {part.name}")
    return paths[0]


def main_parts(parts: Iterable[type[Part]]) -> list[str]:
    """Of these, the ones that stand first in their sheets. The others are subsets of them."""
    return [part.name for part in parts if _read(_path_of(part))["parts"][0] == part.name]


@cache
def sheet_of(part: type[Part]) -> Sheet:
    own = _path_of(part)
    sheet = Sheet(own, _read(own).get("circuit", {}))

    def add(path: Path) -> None:
        data = _read(path)
        with within(path):
            schema.check_file(data, shared=path != own)
        sheet.rows += (row for row in data["rows"] if part.registers or not row.get("bus"))
        sheet.analog += data.get("analog", [])
        sheet.facts = data.get("facts", {}) | sheet.facts
        for name in data.get("include", []):
            if part.registers or name != "smbus":
                add(FOLDER / "shared" / f"{name}.toml")

    add(own)
    with within(own):
        schema.check_facts(sheet.facts)
    return sheet
