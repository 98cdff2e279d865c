"""Read the sheets."""

import inspect
import math
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from ccfl.errors import InputError, choose, within
from ccfl.features import DUAL_LOOP, FEATURES
from ccfl.part import Part
from ccfl.units import parse

from ..files import read_text
from . import schema

FOLDER = Path(__file__).parent
TYPICAL_TOLERANCE = 0.05
SIZE_LIMIT = 1 << 20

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
    """`lineage` has its file, and then any that it extends."""

    lineage: list[Path]
    circuit: dict[str, Any] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    analog: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)

    @property
    def path(self) -> Path:
        return self.lineage[0]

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

    def brightness_codes(self, part: type[Part]) -> int:
        """The dual-loop parts have five bits, and several steps of DPWM to each code."""
        return 32 if part.has(DUAL_LOOP) else int(self.facts["dpwm_steps"])


@cache
def _read(path: Path) -> dict[str, Any]:
    with within(path):
        try:
            return tomllib.loads(read_text(path, SIZE_LIMIT))
        except tomllib.TOMLDecodeError as error:
            raise InputError(str(error)) from None


def _path_of(part: type[Part]) -> Path:
    """One of ours, or else the file beside the part's own."""
    named = next(each for each in part.__mro__ if "name" in vars(each))
    beside = Path(inspect.getfile(named)).with_suffix(".toml")
    candidates = [*_ours(), *[beside] * beside.exists()]
    paths = [path for path in candidates if part.name in _read(path).get("parts", ())]
    if not paths:
        where = f"add it to `parts` in {beside}" if beside.exists() else f"add {beside}"
        raise InputError(f'the {part.name} has no sheet; {where}: parts = ["{part.name}"]')
    if len(paths) > 1:
        raise InputError(f"{paths[0]} and {paths[1].name} both have the {part.name}")
    return paths[0]


def _ours() -> list[Path]:
    return sorted(FOLDER.glob("*.toml"))


def main_parts(parts: Iterable[type[Part]]) -> list[str]:
    """Of these, the ones that stand first in their sheets. The others are subsets of them."""
    return [part.name for part in parts if _read(_path_of(part))["parts"][0] == part.name]


@cache
def sheet_of(part: type[Part]) -> Sheet:
    sheet = Sheet([_path_of(part)])
    shared = {path.stem: path for path in sorted(FOLDER.glob("shared/*.toml"))}

    def applies(table: Row) -> bool:
        needs = (FEATURES[choose("feature", name, FEATURES)] for name in table.get("needs", ()))
        return all(map(part.has, needs))

    def add(path: Path) -> None:
        """What was added before takes the place of a row, a fact or a value of the same name."""
        data = _read(path)
        with within(path):
            schema.check_file(data, shared=path not in sheet.lineage)
            if not applies(data):
                return
            more = [shared[choose("include", name, shared)] for name in data.get("include", [])]
            if "extends" in data:
                by_part = {name: each for each in _ours() for name in _read(each)["parts"]}
                sheet.lineage.append(by_part[choose("part", data["extends"], by_part)])
                more.append(sheet.lineage[-1])
        taken = set(map(_identity, sheet.rows))
        rows = data.get("rows", [])
        sheet.rows += (row for row in rows if applies(row) and _identity(row) not in taken)
        sheet.analog += data.get("analog", [])
        sheet.facts = data.get("facts", {}) | sheet.facts
        sheet.circuit = _merged(data.get("circuit", {}), sheet.circuit)
        for each in more:
            add(each)

    add(sheet.path)
    with within(sheet.path):
        schema.check_whole(sheet.facts, sheet.circuit)
    return sheet


def _identity(row: Row) -> tuple[str, str]:
    return row["name"], row.get("when", "")


def _merged(base: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """Tables are merged key by key."""
    tables = (key for key in base.keys() & own if isinstance(own[key], dict))
    return {**base, **own} | {key: base[key] | own[key] for key in tables}
