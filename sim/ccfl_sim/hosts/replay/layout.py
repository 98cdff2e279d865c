"""What the first lines of a CSV file say: where its data is, and what each column holds."""

import math
import re
from itertools import pairwise

from ccfl import InputError

from .cells import DATE, NUMBER, cells_of, is_comment, is_level, is_value, number_in
from .recording import NO_RATE, SAMPLE_RATE, stated_rate

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9, "ps": 1e-12}
_SECONDS |= {"sec": 1.0, "second": 1.0, "seconds": 1.0, "milliseconds": 1e-3}
_SECONDS |= {"microseconds": 1e-6, "nanoseconds": 1e-9, "picoseconds": 1e-12}
_SECONDS |= {"\ufffds": 1e-6}  # µs, in a legacy code page.
_COUNTS = ("sample", "samples", "sequence")
_TIME_WITH_UNIT = r"time\w* ?[\[(]\S+[\])]"
_VOLTS = r"[\[(]?(m?v|volts?|value)( dc)?[\])]?"
_CHANNEL = r"(ch|channel|c|a|d) ?\w?\d* ?[\[(]?m?v?[\])]?|.*(scl|sda).*|m?v( dc)?"
_IN_THOUSANDS = r"0|[1-9]\d{0,2}([.,]\d{3})*"
_DECODED = r"packet id|ack/nak|decoded protocol|start_time|address[/ ](data|read|write)"


class Layout:
    """Of the file that begins with the lines `head`.

    skip      lines before the data
    time      the column of the time, if there is one
    unit      seconds in one of that column; None if rows are to be counted
    channels  the name of each column that holds levels or volts
    volts     the columns that hold volts
    milli     the columns that are in millivolts, if they hold volts
    zeros     the columns that have shown only 0.000, and so may hold either
    """

    def __init__(self, head: list[str], sample_rate: float | None) -> None:
        self.notes: list[str] = []
        self.skip, self.delimiter = _find_data(head)
        rows = [cells_of(line, self.delimiter) for line in head[self.skip :]]
        self.width = len(rows[0])
        self._rows = [row for row in rows if len(row) == self.width]
        self._preamble = "".join(head[: self.skip])
        self.rate = sample_rate or stated_rate(self._preamble)

        names, units = self._headings(head)
        listed = re.search(r"Channels \(\d+/\d+\): *([^\"\n]*)", self._preamble)
        self._listed = cells_of(re.sub("[;\t]", ",", listed[1]), ",") if listed else []
        self._by_sigrok = "logic" in names
        self.time = self._find_time(names)
        self._name_channels(names, units)
        if len(self.channels) - len(self.volts) < 2:
            _refuse_if_decoded(head)
        self.unit = None
        if self.time is not None:
            self._refuse_thousands([row[self.time] for row in self._rows])
            self.unit = self._time_unit((units[self.time] or names[self.time]).lower())
        if self.unit is None and not self.rate:
            raise InputError(NO_RATE)

    def _headings(self, head: list[str]) -> tuple[list[str], list[str]]:
        """Names and units. An oscilloscope may give each in a row of its own."""
        lines = ((n, line) for n, line in enumerate(head[: self.skip]) if not is_comment(line))
        rows = [(n, cells) for n, line in lines if (cells := cells_of(line, self.delimiter))]
        blank = [""] * self.width
        if not rows:
            return blank, blank
        last = rows[-1][1]
        self._scope_interval(rows[-2][1] if len(rows) > 1 else [], last)
        volts = last[1 : self.width]
        if len(rows) > 1 and len(last) >= self.width > 1 and all(map(_is_volts, volts)):
            wide = [row for _, row in rows[:-1] if len(row) >= self.width]
            sources = [row for row in wide if row[0].lower() == "source"]
            return (sources or wide or [blank])[-1][: self.width], last[: self.width]
        for number, row in reversed(rows):
            if len(row) > 1 and any(re.fullmatch(_TIME_WITH_UNIT, c.lower()) for c in row):
                if len(row) != self.width:
                    raise InputError(f"has {len(row)} headings, but rows of {self.width} values")
                # A row between the headings and the first good one is damaged data, not a title.
                damaged = (n for n, cells in rows if n > number and len(cells) == self.width)
                self.skip = next(damaged, self.skip)
                return row, blank
        named = ([cell for cell in row if "=" not in cell] for _, row in reversed(rows))
        return next((row for row in named if len(row) == self.width), blank), blank

    def _scope_interval(self, names: list[str], values: list[str]) -> None:
        """Rigol's files count their rows, and give the interval among the headings."""
        under = dict(zip(map(str.lower, names), values, strict=False))
        inline = re.search(rf"\btinc *= *({NUMBER})", ",".join(values).lower() + " ")
        if interval := number_in(inline[1] if inline else under.get("increment", "")):
            self.rate = self.rate or SAMPLE_RATE.parse(1 / interval)

    def _find_time(self, names: list[str]) -> int | None:
        """By its heading; else by how it rises; else the first, if that is no channel."""
        headings = [name.lower() for name in names]
        columns = list(zip(*self._rows, strict=True))
        has_levels = [all(map(is_level, cells)) for cells in columns]
        for column, heading in enumerate(headings):
            named = _unit_in(heading) in ("", *_SECONDS)
            if named and (len(heading) > 2 or heading and not has_levels[column]):
                return column
        for column, heading in enumerate(headings):
            counted = _unit_in(heading) in _COUNTS and not (column and has_levels[column])
            if counted or _rises(columns[column]) and not re.fullmatch(_CHANNEL, heading):
                return column
        if len(self._listed) == self.width or re.fullmatch(_CHANNEL, headings[0]):
            return None
        return None if has_levels[0] else 0

    def _name_channels(self, names: list[str], units: list[str]) -> None:
        columns = [column for column in range(self.width) if column != self.time]
        given = [names[column] for column in columns]
        if all(name in ("", "logic") or _is_volts(name) for name in given):
            numbers = [str(n) for n in range(len(columns))]
            given = self._listed if len(self._listed) == len(columns) else numbers
        self.channels: dict[int, str] = {}
        self.volts: set[int] = set()
        self.zeros: set[int] = set()
        labels = {column: f"{names[column]} {units[column]}".lower() for column in columns}
        self.milli = {n for n, label in labels.items() if re.search(r"(?<![a-z])mv\b", label)}
        for column, name in zip(columns, given, strict=True):
            cells = [row[column] for row in self._rows]
            values = [cell for cell in cells if is_value(cell)]
            if not values:
                continue  # Remarks.
            self.channels[column] = name
            others = [cell for cell in values if not is_level(cell)]
            # A stray 2 among levels is damage; volts have a point, or are mostly not 0 or 1.
            fractional = any(re.search("[.,]", cell) for cell in others)
            if fractional or 2 * len(others) > len(cells) or _is_volts(units[column]):
                self.volts.add(column)
            elif all(re.search("[.,]", cell) and number_in(cell) == 0 for cell in values):
                self.zeros.add(column)

    def _refuse_thousands(self, times: list[str]) -> None:
        """A format for fractions would give every time its three decimals, or drop their zeros."""
        marked = [time for time in times if not time.isdigit()]
        if marked and all(re.fullmatch(_IN_THOUSANDS, time) for time in times):
            padded = len(marked) < len(times) and any(time.endswith("0") for time in marked)
            if padded or self.delimiter == "," and "," in marked[0]:
                raise InputError(
                    f"has times such as {marked[0]}, which may be a fraction or thousands; "
                    "save it without a thousands separator"
                )

    def _time_unit(self, heading: str) -> float | None:
        assert self.time is not None
        first, unit = self._rows[0][self.time], _unit_in(heading)
        if re.fullmatch(DATE, first):
            return 1.0
        if sigrok := re.search(r"libsigrok (\d{1,3})\.(\d{1,3})", self._preamble):
            if unit not in ("now_rel", "now_abs"):
                return self._sigrok_unit((int(sigrok[1]), int(sigrok[2])))
            self.notes.append("Its times are those of the computer, so rows were counted instead.")
            return None
        if unit in _SECONDS and self._by_sigrok and (period := number_in(first)):
            # With its header off. Until 2020 it began at one period, which it rounded down.
            if self.rate and period == 1 / (self.rate * _SECONDS[unit]) // 1:
                return 1 / (self.rate * period)
            if not self.rate:
                self.notes.append(
                    f"An old sigrok's times may be up to {100 / period:.2g} % short. "
                    "--sample-rate corrects them."
                )
        if unit in _SECONDS:
            return _SECONDS[unit]
        if unit in _COUNTS:
            return 1 / self.rate if self.rate else None
        if re.search(r"horizontal units\W+s\b", self._preamble, re.IGNORECASE):
            return 1.0
        if unit == "" and any(re.search("[.,eE]", row[self.time]) for row in self._rows):
            self.notes.append("Its times have no unit, and were taken for seconds.")
            return 1.0
        place = f"column {self.time + 1}" if self.time else "first column"
        raise InputError(f"does not give the unit of its {place}; head it `Time [s]`")

    def _sigrok_unit(self, version: tuple[int, int]) -> float | None:
        """sigrok counts in the largest of ms, µs and so on that is no longer than a sample."""
        assert self.time is not None
        if not (stated := stated_rate(self._preamble)):
            return None
        per_sample = 1000 ** math.ceil(math.log(stated, 1000) - 1e-9) / stated
        times = [number_in(row[self.time]) or 0 for row in self._rows]
        if times[0] and (version < (0, 6) or times[0] == per_sample // 1):
            # Until 2020 it added a rounded-down period for each sample, the first included.
            per_sample //= 1
        elif len(times) > 20 and times[-1] - times[0] < len(times) * per_sample:
            if all(before[1:] != after[1:] for before, after in pairwise(self._rows)):
                self.notes.append(
                    "Every row differs from the last, yet they are a sample apart. With `dedup`, "
                    "newer sigroks lose the times; use the .sr file."
                )
        return 1 / ((self.rate or stated) * per_sample)


def _is_volts(unit: str) -> bool:
    return bool(re.fullmatch(_VOLTS, unit.lower()))


def _unit_in(heading: str) -> str | None:
    """Of `Zeit (ms)`, `time_ms` or `ms`. Empty for `time` alone, or for no heading."""
    match = re.fullmatch(
        r"[^\[(]*[\[(] ?(\S+?) ?[\])]|(?:time(?:stamp)?|t\b|t_)?[ _]?(\S*)", heading
    )
    return match and (match[1] or match[2])


def _rises(cells: tuple[str, ...]) -> bool:
    numbers = [number for cell in cells if (number := number_in(cell)) is not None]
    return len(numbers) == len(cells) > 8 and all(a < b for a, b in pairwise(numbers))


def _find_data(head: list[str]) -> tuple[int, str]:
    for number, line in enumerate(head):
        delimiter = next((mark for mark in ";\t|" if mark in line.strip()), ",")
        cells = cells_of(line, delimiter)
        # Channels that are called 0, 1, 2 and so on make a heading that looks like data.
        counting = len(cells) > 2 and cells == [str(n) for n in range(len(cells))]
        if cells and is_value(cells[0]) and cells[0].lower() != "x" and not counting:
            if any(map(is_value, cells[1:])) or len(cells) == 1 and is_level(cells[0]):
                return number, delimiter
    _refuse_if_decoded(head)
    raise InputError(
        "is not a session file, a VCD file, a Saleae export, or a CSV file of raw samples "
        "(a time in seconds, then 0, 1 or volts for each channel)"
    )


def _refuse_if_decoded(head: list[str]) -> None:
    if re.search(_DECODED, "".join(head), re.IGNORECASE):
        raise InputError(
            "is an analyser's list of decoded bytes, which has no edges in it; "
            "export the raw data of the SCL and SDA channels instead, as CSV or VCD"
        )
