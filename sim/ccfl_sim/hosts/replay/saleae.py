"""The binary export of Saleae Logic 2: for each channel, a file of the times of its edges."""

import heapq
import math
import re
import struct
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import IO, Any

from ccfl import InputError

from .grid import Grid
from .recording import Change, Recording

MARK = b"<SALEAE>"
BLOCK = 1 << 14
_DAMAGED = "is a truncated or damaged Saleae export"


def _unpack(file: IO[bytes], layout: str) -> tuple[Any, ...]:
    data = file.read(struct.calcsize(layout))
    if len(data) < struct.calcsize(layout):
        raise InputError(_DAMAGED)
    return struct.unpack(layout, data)


def _is_digital(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            start = file.read(16)
    except OSError:
        return False
    return start.startswith(MARK) and start[12:] == bytes(4)


def _export_and_number(path: Path) -> tuple[str | None, int | None]:
    """Logic calls them digital_0.bin and so on. Files that were renamed count as one export."""
    match = re.fullmatch(r"(.*)digital_(\d{1,4})", path.stem, re.IGNORECASE)
    return (match[1], int(match[2])) if match else (None, None)


class SaleaeExport(Recording):
    """Any one of the files opens those beside it too."""

    def __init__(self, path: Path, sample_rate: float | None) -> None:
        super().__init__(sample_rate)
        if not _is_digital(path):
            raise InputError("is not a digital channel of a Saleae export; export volts as CSV")
        export = _export_and_number(path)[0]
        beside = (p for p in path.parent.iterdir() if p.suffix == path.suffix and p.is_file())
        files = [p for p in beside if _export_and_number(p)[0] == export and _is_digital(p)]
        self._files = sorted(files, key=lambda p: (_export_and_number(p)[1] or 0, p.name))
        self.channels = [
            p.stem if export is None else f"Channel {_export_and_number(p)[1]}" for p in self._files
        ]

    def changes(self, channels: Sequence[int]) -> Iterator[Change]:
        self.grid = Grid()
        streams = (self._levels(self._files[channel], at) for at, channel in enumerate(channels))
        levels, told, time = (1 << len(channels)) - 1, -1, 0.0
        merged = heapq.merge(*streams, key=lambda event: event[0])
        for time, events in groupby(merged, lambda event: event[0]):
            for _, position, level in events:
                levels = levels & ~(1 << position) | level << position
            if levels != told:
                self.grid.add(time)
                told = levels
                yield time, levels
        yield time, levels

    def _levels(self, path: Path, position: int) -> Iterator[tuple[float, int, int]]:
        latest = -math.inf
        for time, level in self._read(path):
            if not latest <= time or not abs(time) < 1e10:
                raise InputError(_DAMAGED)
            latest = time
            yield time, position, level

    def _read(self, path: Path) -> Iterator[tuple[float, int]]:
        with path.open("rb") as file:
            _, version, _ = _unpack(file, "<8sii")
            if version not in (0, 1):
                raise InputError(f"is a Saleae export of version {version}; export it as CSV")
            for _ in range(_unpack(file, "<Q")[0] if version else 1):
                level, *_, begin, end, count = _unpack(file, "<IdddQ" if version else "<IddQ")
                level = int(level != 0)
                yield begin, level
                for done in range(0, count, BLOCK):
                    self.fraction = done / count
                    for time in _unpack(file, f"<{min(BLOCK, count - done)}d"):
                        level ^= 1
                        yield time, level
                yield end, level
