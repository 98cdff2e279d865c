"""The rows of a datasheet, read from `limits/`, and their verdicts.

A row has a `name`, and may have:

    when           its conditions, for the reader
    min, typ, max  the limits, in `unit`. With only `typ`, the core must be within 5 % of it
    probe, args    how to measure it; a row with no limits is a behaviour
    values         parameters that the row fixes
    scales         for a parameter: the value the limits are given at, and the power they go by
    demand         true if `min` binds the host, so that the core must need no more than that
    bus            true if only a part with SMBus has it
    deviation      why the core does not meet it
"""

import tomllib
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ccfl import InputError
from ccfl.part import Part
from ccfl.units import parse, render

from ..rig import configure
from . import probes  # noqa: F401 - importing them fills PROBES.
from .lab import PROBES, Lab, Mismatch

LIMITS = Path(__file__).with_name("limits")
DATASHEETS = {"max1995": "max1895", "max1839": "max1739"}
TYPICAL_TOLERANCE = 0.05
ROUNDING = 1e-6
PASS, FAIL, DEVIATION, ANALOG = "pass", "FAIL", "deviation", "front end"


@dataclass(frozen=True)
class Outcome:
    """Limits and `measured` (lowest and highest) are in SI units."""

    name: str
    conditions: str = ""
    minimum: float | None = None
    typical: float | None = None
    maximum: float | None = None
    unit: str = ""
    measured: tuple[float, float] | None = None
    verdict: str = ANALOG
    note: str = ""
    tests: tuple[str, ...] = ()
    proofs: tuple[str, ...] = ()

    def cells(self) -> tuple[str, ...]:
        limits = (self.minimum, self.typical, self.maximum)
        ends = dict.fromkeys(render(end, self.unit) for end in self.measured or ())
        return (
            self.name,
            self.conditions,
            *("" if limit is None else render(limit, self.unit) for limit in limits),
            " to ".join(ends),
            self.verdict,
        )


HEADER = ("Parameter", "Conditions", "Min", "Typ", "Max", "Measured", "Verdict")


@dataclass
class Sheet:
    rows: list[dict[str, Any]] = field(default_factory=list)
    analog: list[str] = field(default_factory=list)


def sheet(part: type[Part]) -> Sheet:
    found = Sheet()

    def read(name: str) -> None:
        data = tomllib.loads((LIMITS / f"{name}.toml").read_text(encoding="utf-8"))
        found.rows += (row for row in data["rows"] if part.registers or not row.get("bus"))
        found.analog += data.get("analog", [])
        for included in data.get("include", []):
            if part.registers or included != "smbus":
                read(included)

    read(DATASHEETS.get(part.name, part.name))
    return found


def check(part: str, values: Mapping[str, object]) -> Iterator[Outcome]:
    core, circuit = configure(part, values)
    rows = sheet(type(core))
    for row in rows.rows:
        fixed = row.get("values")
        yield measure(
            row,
            Lab(*configure(part, {**core.values, **circuit, **fixed}))
            if fixed
            else Lab(core, circuit),
        )
    yield from map(Outcome, rows.analog)


def measure(row: Mapping[str, Any], lab: Lab) -> Outcome:
    unit, probe = row.get("unit", ""), PROBES[row["probe"]]
    scale = 1.0
    for name, (reference, power) in row.get("scales", {}).items():
        scale *= (lab.part.values[name] / reference) ** power
    low, typical, high = (
        parse(row[key], unit) * scale if key in row else None for key in ("min", "typ", "max")
    )
    measured, note = None, ""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)  # Such as the mean of no edges.
            result = probe.measure(lab, **row.get("args", {}))
        if result is not None:
            measured = (float(np.min(result)), float(np.max(result)))
        met = measured is None or _within(measured, low, typical, high, row.get("demand", False))
        verdict = PASS if met else DEVIATION if "deviation" in row else FAIL
        note = row["deviation"] if verdict == DEVIATION else ""
    except (Mismatch, OSError) as error:
        verdict, note = FAIL, str(error)
    except (ValueError, IndexError, StopIteration, ZeroDivisionError, RuntimeWarning) as error:
        if isinstance(error, InputError):
            raise
        verdict, note = FAIL, "the pins did not give enough edges to measure"
    conditions = row.get("when", "") + (" (scaled to your values)" if scale != 1 else "")
    tests = ("tests/test_check.py", *probe.tests)
    return Outcome(
        row["name"],
        conditions.strip(),
        low,
        typical,
        high,
        unit,
        measured,
        verdict,
        note,
        tests,
        probe.proofs,
    )


def _within(
    measured: tuple[float, float],
    low: float | None,
    typical: float | None,
    high: float | None,
    demand: bool,
) -> bool:
    if demand:
        low, high = None, low
    elif low is None and high is None:
        assert typical is not None, "a row that measures a value needs a limit"
        margin = abs(typical) * TYPICAL_TOLERANCE
        low, high = typical - margin, typical + margin
    return (low is None or measured[0] >= low - abs(low) * ROUNDING) and (
        high is None or measured[1] <= high + abs(high) * ROUNDING
    )
