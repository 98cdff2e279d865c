"""What a scenario may expect of a value: `6 mA ±5 %`, `30kHz .. 80kHz`, `< 2.7kV`, `0x08`."""

import math
import re
from dataclasses import dataclass

from ccfl import InputError
from ccfl.errors import shown
from ccfl.units import parse, render

DEFAULT_TOLERANCE = 0.01


@dataclass(frozen=True)
class Bounds:
    low: float
    high: float
    text: str

    def hold(self, value: float | None) -> bool:
        return value is not None and self.low <= value <= self.high


def parse_bounds(value: object, unit: str) -> Bounds:
    """A bare value is exact if it has no unit, and otherwise good to DEFAULT_TOLERANCE."""
    if isinstance(value, bool) and not unit:
        value = int(value)
    text = " ".join(value.split()) if isinstance(value, str) and len(value) < 100 else ""
    ends = value if isinstance(value, list) else re.split(r"\.\.\.?|…| to ", text)
    if isinstance(value, list) or len(ends) > 1:
        if len(ends) != 2:
            raise InputError(f"{shown(value)} is not a range: it needs two ends")
        low, high = (parse(end, unit) for end in ends)
        if low > high:
            raise InputError(f"{shown(value)} has its ends the wrong way round")
        return Bounds(low, high, f"{render(low, unit)} to {render(high, unit)}")
    if match := re.fullmatch(r"(<=?|>=?|≤|≥)(.*)", text):
        limit, below = parse(match[2], unit), match[1][0] in "<≤"
        shown_as = f"{match[1]} {render(limit, unit)}"
        if match[1] in "<>":
            limit = math.nextafter(limit, -math.inf if below else math.inf)
        return Bounds(-math.inf, limit, shown_as) if below else Bounds(limit, math.inf, shown_as)
    if match := re.fullmatch(r"(.*?)(?:±|\+/?-)(.*)", text):
        centre = parse(match[1], unit)
        relative = match[2].endswith("%") and unit != "%"
        margin = abs(parse(match[2], "%" if relative else unit))
        return _around(centre, margin, unit, relative)
    centre = parse(value, unit)
    if unit and centre:
        return _around(
            centre, DEFAULT_TOLERANCE * (centre if unit == "%" else 1), unit, unit != "%"
        )
    return Bounds(centre, centre, render(centre, unit))


def _around(centre: float, margin: float, unit: str, relative: bool) -> Bounds:
    text = f"{render(centre, unit)} ±{render(margin, '%' if relative else unit)}"
    margin *= abs(centre) if relative else 1
    return Bounds(centre - margin, centre + margin, text)
