"""CSV from a logic analyser or an oscilloscope, also as a spreadsheet saves it again."""

import math
import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from functools import partial
from itertools import islice, takewhile
from pathlib import Path

import numpy as np

from ccfl.errors import InputError, shown
from ccfl.units import render

from .cells import DATE, cells_of, is_comment, is_level, level_in, number_in, volts_in
from .grid import Digits, Grid
from .layout import Layout
from .recording import Change, fraction_read, open_text
from .sampled import Block, Sampled
from .slicer import Samples

LINE_LIMIT = 1 << 14
HEADER_LINES = 200
BLOCK = 1 << 16
OVER_RANGE = "Some samples were over the oscilloscope's range, so its levels may be wrong."


class Table(Sampled):
    def __init__(self, path: Path, sample_rate: float | None) -> None:
        super().__init__(sample_rate)
        self._path = path
        self._layout = layout = Layout(list(islice(self._lines(), HEADER_LINES)), sample_rate)
        self._columns, self.channels = list(layout.channels), list(layout.channels.values())
        self._find_late_volts()
        self.analog = {n for n, column in enumerate(self._columns) if column in layout.volts}
        self.rate, self.notes = layout.rate, layout.notes
        self._first_date: datetime | None = None
        self._interval = 0.0
        self._digits = Digits()

    @property
    def resolution(self) -> float:
        return max(self._sampling, self._rounding)

    def remarks(self) -> list[str]:
        rounded = (
            f"Its times are printed only to {render(self._rounding, 's')}, so nothing finer is "
            "judged. Save it with more digits."
        )
        return self.notes + [rounded] * (self._rounding > 2 * self._sampling)

    @property
    def _sampling(self) -> float:
        return self._interval or super().resolution

    @property
    def _rounding(self) -> float:
        return self._digits.coarsest() * (self._layout.unit or 0)

    def changes(self, channels: Sequence[int]) -> Iterator[Change]:
        self.grid, self._digits = Grid(), Digits()
        if self.analog & set(channels):
            return super().changes(channels)
        return self._logic_changes([self._columns[channel] for channel in channels])

    def blocks(self, channels: Sequence[int]) -> Iterator[Block]:
        rows = self._samples([self._columns[channel] for channel in channels])
        while block := list(islice(rows, BLOCK)):
            times, *columns = np.array(block).T
            if len(times) > 1:
                self._interval = float(np.median(np.diff(times)))
            yield times, [self._within_range(column) for column in columns]

    def _within_range(self, volts: Samples) -> Samples:
        finite = volts[np.isfinite(volts)]
        if len(finite) < len(volts) and OVER_RANGE not in self.notes:
            self.notes.append(OVER_RANGE)
        return np.clip(volts, finite.min(initial=0), finite.max(initial=0))

    def _find_late_volts(self) -> None:
        """Until they move, volts of 0.000 look like levels that a spreadsheet has respelt."""
        doubtful = set(self._layout.zeros)
        for _, line in takewhile(lambda _: doubtful, self._data()):
            for column, cell in enumerate(self._cells(line)):
                if column in doubtful and volts_in(cell):
                    doubtful.remove(column)
                    if not is_level(cell):
                        self._layout.volts.add(column)

    def _lines(self) -> Iterator[str]:
        size = self._path.stat().st_size
        with open_text(self._path) as file:
            for number, line in enumerate(iter(partial(file.readline, LINE_LIMIT), "")):
                if not number & 0xFFF:
                    self.fraction = fraction_read(file, size)
                if len(line) == LINE_LIMIT:
                    raise InputError(f"is not a recording: line {number + 1} is far too long")
                yield line

    def _data(self) -> Iterator[tuple[int, str]]:
        return islice(enumerate(self._lines(), 1), self._layout.skip, None)

    def _cells(self, line: str) -> list[str]:
        """Of a row of data. Any other line has none."""
        cells = cells_of(line.strip("\x1a\ufeff"), self._layout.delimiter)
        return [] if is_comment(line) else cells

    def _logic_changes(self, columns: list[int]) -> Iterator[Change]:
        """Most rows may repeat the levels of the one before, and are then not even split."""
        time_first, delimiter = self._layout.time == 0, self._layout.delimiter
        rows, told = -1, -1
        time, same_levels, last_line = -math.inf, None, (0, "")
        for number, line in self._data():
            levels_text = line.partition(delimiter)[2] if time_first else line
            if levels_text != same_levels:
                if not (cells := self._cells(line)):
                    continue
                same_levels = levels_text
                values = self._values(cells, columns, number)
                levels = sum(int(level) << n for n, level in enumerate(values))
                if levels != told:
                    time, told = self._time(cells, number, rows + 1, time), levels
                    self.grid.add(time)
                    yield time, levels
            rows += 1
            last_line = (number, line)
        number, line = last_line
        yield max(time, self._time(self._cells(line), number, rows, -math.inf)), told

    def _samples(self, columns: list[int]) -> Iterator[list[float]]:
        rows, time = 0, -math.inf
        for number, line in self._data():
            cells = self._cells(line)
            # An oscilloscope may end with times for which it has no volts.
            if len(cells) > (self._layout.time == 0):
                values = self._values(cells, columns, number)
                rows, time = rows + 1, self._time(cells, number, rows, time)
                yield [time, *values]

    def _values(self, cells: list[str], columns: list[int], number: int) -> list[float]:
        width, volts = self._layout.width, self._layout.volts
        if len(cells) != width:
            raise InputError(
                f"is truncated or damaged: line {number} has {len(cells)} values, not {width}"
            )
        values = []
        for column in columns:
            cell = cells[column]
            value = volts_in(cell) if column in volts else level_in(cell)
            if value is None:
                wanted = "a voltage" if column in volts else "0 or 1"
                raise InputError(f"line {number}: {shown(cell)} is not {wanted}")
            values.append(
                value / 1e3 if column in volts and column in self._layout.milli else value
            )
        return values

    def _time(self, cells: list[str], number: int, row: int, before: float) -> float:
        layout = self._layout
        if layout.unit is None or layout.time is None:
            return row / (self.rate or 1)
        cell = cells[layout.time]
        value = number_in(cell)
        time = self._since_first_date(cell) if value is None else value * layout.unit
        if not abs(time) < 1e10:
            raise InputError(f"line {number}: {shown(cell)} is not a time")
        if value is not None:
            self._digits.add(cell)
        if time < before:
            raise InputError(f"line {number}: time runs backward")
        return time

    def _since_first_date(self, cell: str) -> float:
        """From its whole second, as a float could not hold nanoseconds since 1970."""
        if not (match := re.fullmatch(DATE, cell)):
            return math.nan
        try:
            date = datetime.fromisoformat(match[1] + (match[3] or ""))
        except ValueError:
            return math.nan
        date = date.replace(tzinfo=date.tzinfo or UTC)
        self._first_date = self._first_date or date
        return (date - self._first_date).total_seconds() + (number_in(match[2] or "0") or 0)
