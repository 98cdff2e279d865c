"""CSV as Saleae Logic and PulseView export it, and as a spreadsheet saves it again."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path

from ccfl.errors import InputError, shown

from .recording import NO_RATE, Change, Recording, fraction_read, open_text, stated_rate

LINE_LIMIT = 1 << 14
HEADER_LINES = 200
_LEVELS = {"0": 0, "1": 1, "0.0": 0, "1.0": 1, "false": 0, "true": 1, "0,0": 0, "1,0": 1}
_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9, "ps": 1e-12}
_UNITS |= {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
_UNITS |= {"picoseconds": 1e-12}
_NUMBER = r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?"
_TIME_HEADING = r"time ?[\[(]\w+[\])]$"
_PICOSECOND = 1e-12


def _cells(line: str, delimiter: str) -> list[str]:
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


def _is_comment(line: str) -> bool:
    """A spreadsheet's errors, such as #N/A, also start with a hash."""
    return line[0] in ";#" and not re.match(r"#([A-Z/0]+[!?]|N/A)", line)


def _is_data(cells: list[str]) -> bool:
    """A time or a level, and then at least one level."""
    first_fits = bool(cells) and (cells[0].lower() in _LEVELS or re.fullmatch(_NUMBER, cells[0]))
    return bool(first_fits) and any(cell.lower() in _LEVELS for cell in cells[1:] or cells)


class Table(Recording):
    def __init__(self, path: Path, sample_rate: float | None) -> None:
        self._path = path
        head = list(islice(self._lines(), HEADER_LINES))
        self._skip, self._delimiter = self._find_data(head)
        first = _cells(head[self._skip], self._delimiter)
        comments = "".join(head[: self._skip])
        header = self._find_header(head, len(first))
        self._width = len(first)
        self._rate = sample_rate or stated_rate(comments)
        self._timed = self._read_time_heading(header, first, comments)

        names = (header or [""] * len(first))[self._timed :]
        stated = re.search(r"Channels \(\d+/\d+\): *([^\"\n]*)", comments)
        if set(names) <= {"", "logic"}:
            listed = (
                [name.strip() for name in re.split("[,;\t]", stated[1]) if name.strip()]
                if stated
                else []
            )
            names = listed if len(listed) == len(names) else [str(n) for n in range(len(names))]
        digital = [n for n, cell in enumerate(first[self._timed :]) if cell.lower() in _LEVELS]
        self._columns, self.channels = digital, [names[n] for n in digital]

    def _lines(self) -> Iterator[str]:
        size = self._path.stat().st_size
        with open_text(self._path) as file:
            for number, line in enumerate(iter(partial(file.readline, LINE_LIMIT), "")):
                if not number & 0xFFF:
                    self.fraction = fraction_read(file, size)
                if len(line) == LINE_LIMIT:
                    raise InputError(f"is not a recording: line {number + 1} is far too long")
                yield line

    @staticmethod
    def _find_data(head: list[str]) -> tuple[int, str]:
        for number, line in enumerate(head):
            delimiter = next((mark for mark in ";\t|" if mark in line.strip()), ",")
            cells = _cells(line, delimiter)
            # Channels that are called 0, 1, 2 and so on make a heading that looks like data.
            counting = len(cells) > 2 and cells == [str(n) for n in range(len(cells))]
            if _is_data(cells) and not counting:
                return number, delimiter
        raise InputError(
            "is not a sigrok session, a VCD file, or a CSV file of raw logic levels "
            "(a time in seconds, then 0 or 1 for each channel)"
        )

    def _find_header(self, head: list[str], width: int) -> list[str] | None:
        """A row between the headings and the first good one is damaged data, not a title."""
        lines = enumerate(head[: self._skip])
        rows = [(n, _cells(line, self._delimiter)) for n, line in lines if not _is_comment(line)]
        for number, row in reversed(rows):
            times = [n for n, cell in enumerate(row) if re.match(_TIME_HEADING, cell.lower())]
            if times and len(row) > 1:
                if times[0]:
                    raise InputError(f"line {number + 1}: time must be the first column")
                if len(row) != width:
                    raise InputError(f"has {len(row)} headings, but rows of {width} values")
                damaged = (n for n, cells in rows if n > number and len(cells) == width)
                self._skip = next(damaged, self._skip)
                return row
        return next((row for _, row in reversed(rows) if len(row) == width), None)

    def _read_time_heading(self, header: list[str] | None, first: list[str], comments: str) -> bool:
        """Whether the first column is time. Sets the seconds that one unit of it stands for."""
        heading = header[0].lower() if header else ""
        named = re.fullmatch(r"(?:time\w* ?)?[\[(_]? ?(\w*?) ?[\])]?", heading)
        unit = named[1] if named and heading else None
        timed = (
            unit in _UNITS or unit in ("", "sample", "samples") or first[0].lower() not in _LEVELS
        )
        self._unit: float | None = None  # None counts rows.
        if timed and "libsigrok" in comments:
            # sigrok writes a whole number of some unit for each sample, rounded down.
            if stated := stated_rate(comments):
                per_sample = 1000 ** math.ceil(math.log(stated, 1000) - 1e-9) // stated
                self._unit = 1 / ((self._rate or stated) * per_sample)
        elif unit in _UNITS or (timed and unit == "" and re.search("[.,eE]", first[0])):
            self._unit = _UNITS.get(unit or "s")
        elif timed and unit in ("sample", "samples") and self._rate:
            self._unit = 1 / self._rate
        elif timed and unit not in ("sample", "samples"):
            raise InputError("does not give the unit of its first column; head it `Time [s]`")
        if self._unit is None and not self._rate:
            raise InputError(NO_RATE)
        return timed

    def changes(self, channels: Sequence[int]) -> Iterator[Change]:
        columns = [self._columns[channel] + self._timed for channel in channels]
        period = 1 / (self._rate or math.inf)
        rows, told, spacing = -1, -1, 0
        time, origin, same_levels, last_line = -math.inf, 0.0, None, (0, "")
        for number, line in enumerate(islice(self._lines(), self._skip, None), self._skip + 1):
            levels_text = line.partition(self._delimiter)[2] if self._timed else line
            if levels_text != same_levels:
                cells = _cells(line.strip("\x1a\ufeff"), self._delimiter)
                if not cells or _is_comment(line):
                    continue
                same_levels, levels = levels_text, self._levels(cells, columns, number)
                if levels != told:
                    before, time = time, self._time(cells[0], number, (rows + 1) * period)
                    if time < before:
                        raise InputError(f"line {number}: time runs backward")
                    origin = time if told < 0 else origin
                    spacing = math.gcd(spacing, round((time - origin) / _PICOSECOND))
                    self.resolution, told = period or spacing * _PICOSECOND, levels
                    yield time, levels
            rows += 1
            last_line = (number, line)
        number, line = last_line
        yield max(time, self._time(_cells(line, self._delimiter)[0], number, rows * period)), told

    def _levels(self, cells: list[str], columns: list[int], number: int) -> int:
        if len(cells) != self._width:
            raise InputError(
                f"is truncated or damaged: line {number} has {len(cells)} values, not {self._width}"
            )
        try:
            return sum(_LEVELS[cells[column].lower()] << n for n, column in enumerate(columns))
        except KeyError as error:
            raise InputError(f"line {number}: {shown(error.args[0])} is not 0 or 1") from None

    def _time(self, cell: str, number: int, by_row: float) -> float:
        if self._unit is None:
            return by_row
        time = (
            float(cell.replace(",", ".")) * self._unit if re.fullmatch(_NUMBER, cell) else math.nan
        )
        if not abs(time) < 1e10:
            raise InputError(f"line {number}: {shown(cell)} is not a time")
        return time
