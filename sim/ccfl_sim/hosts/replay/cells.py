"""The cells of a CSV file, whichever program saved it."""

import csv
import math
import re

_LEVELS = {"0": 0, "1": 1, "false": 0, "true": 1, "x": 1}  # Saleae marks a gap with X.
_OVER_RANGE = 9.9e37  # SCPI's number for infinity.
NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d{1,4})?"
DATE = r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)([.,]\d+)?(Z|[-+]\d\d:?\d\d)?"


def cells_of(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_comment(line: str) -> bool:
    """A spreadsheet's errors, such as #N/A, also start with a hash."""
    return line[0] in ";#" and not re.match(r"#([A-Z/0]+[!?]|N/A)", line)


def level_in(cell: str) -> int | None:
    """A spreadsheet may have made 1.00 or 1E+00 of it."""
    if (level := _LEVELS.get(cell.lower())) is not None:
        return level
    number = number_in(cell)
    return int(number == 1) if number in (0, 1) else None


def is_level(cell: str) -> bool:
    return level_in(cell) is not None


def number_in(cell: str) -> float | None:
    return float(cell.replace(",", ".")) if re.fullmatch(NUMBER, cell) else None


def volts_in(cell: str) -> float | None:
    """Infinite where an oscilloscope was over its range."""
    number = number_in(cell)
    if number is None:
        is_over = bool(re.fullmatch(r"[-+]?(∞|inf|infinity)", cell.lower()))
    else:
        is_over = abs(number) >= _OVER_RANGE
    return number if not is_over else -math.inf if cell[0] == "-" else math.inf


def is_value(cell: str) -> bool:
    return is_level(cell) or volts_in(cell) is not None or bool(re.fullmatch(DATE, cell))
