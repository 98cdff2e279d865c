"""What the readers have in common."""

import io
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

from ccfl.errors import InputError, shown
from ccfl.parameters import Parameter
from ccfl.units import render

from ...files import encoding_of
from .grid import Grid
from .slicer import Slicer

FILE_LIMIT = 4 << 30
SAMPLE_LIMIT = 2_000_000_000
CHANNEL_LIMIT = 4096
COARSEST = 4e-6
"""SCL's shortest pulse at 100 kHz."""
SAMPLE_RATE = Parameter("sample rate", "Hz", 1e6, 1.0, 1e12, "", "what a recording may have")
NO_RATE = "does not give its sample rate; add --sample-rate, such as --sample-rate 1MHz"

Change = tuple[float, int]
"""A time in seconds, and the levels from then on: bit n is the nth channel that was asked for."""


class Recording(ABC):
    """Opening one reads only its header. `sample_rate` overrides the file's own.

    paths       of channels that have a longer name too
    same_as     of channels that are only another name for an earlier one
    analog      the channels that hold volts
    thresholds  at which to slice those, if not at levels found from the data
    clocks      for a channel of data, its clock: its levels count only while that is high
    notes       what had to be assumed about the file, for the user

    `grid`, `slicers` and `fraction`, how much has been read, change as `changes` goes on.
    """

    def __init__(self, sample_rate: float | None) -> None:
        self.rate = sample_rate
        self.channels: list[str] = []
        self.paths: dict[int, str] = {}
        self.same_as: dict[int, int] = {}
        self.analog: set[int] = set()
        self.thresholds: tuple[float, float] | None = None
        self.clocks: dict[int, int] = {}
        self.notes: list[str] = []
        self.grid = Grid()
        self.slicers: dict[int, Slicer] = {}
        self.fraction = 0.0

    @property
    def resolution(self) -> float:
        """The time between samples."""
        return 1 / self.rate if self.rate else self.grid.spacing()

    def remarks(self) -> list[str]:
        """The notes, and what else is known once it has been read."""
        return self.notes

    @abstractmethod
    def changes(self, channels: Sequence[int]) -> Iterator[Change]:
        """The first sample, each one in which `channels` change, and the last."""


def open_text(path: Path) -> io.TextIOWrapper:
    """Names in a legacy code page come out garbled but whole; the data is ASCII in any of them."""
    binary = path.open("rb")
    return io.TextIOWrapper(binary, encoding_of(binary.peek(4)), errors="replace")


def fraction_read(file: IO[str], size: int) -> float:
    assert isinstance(file, io.TextIOWrapper)
    return file.buffer.tell() / size


def written_rate(text: str) -> float | None:
    """As sigrok reads a rate: in any letter case, so that `2 mHz` is 2 MHz. 0 is none."""
    match = re.fullmatch(r"(\d{1,13}(?:\.\d{1,15})?) *([kmg]?)(?:hz)?|", text.strip().lower())
    if not match:
        return SAMPLE_RATE.parse(text)
    hertz = float(match[1] or 0) * {"k": 1e3, "m": 1e6, "g": 1e9}.get(match[2], 1)
    return SAMPLE_RATE.parse(hertz) if hertz else None


def stated_rate(text: str) -> float | None:
    """The sample rate in an analyser's comment."""
    match = re.search(r"(?:sample ?rate:|channels at) *([\d.]{1,15} *[kMG]?Hz)", text, re.I)
    return written_rate(match[1]) if match else None


def distinct(recording: Recording, channels: Sequence[int]) -> list[int]:
    """One for each wire. Logic goes before analog, and a wire's first name before its others."""

    def rank(channel: int) -> tuple[bool, bool]:
        return channel in recording.analog, channel in recording.same_as

    best = min(map(rank, channels), default=None)
    wires = {recording.same_as.get(n, n): n for n in reversed(channels) if rank(n) == best}
    return sorted(wires.values())


def find_channel(recording: Recording, wanted: str) -> int:
    """A channel by its name; failing that by its number, as in `3`, `D3` or `Channel 3`."""
    names = [recording.paths.get(n, name) for n, name in enumerate(recording.channels)]
    found = [n for n, name in enumerate(names) if wanted in (name, recording.channels[n])]
    names, typed = [name.strip().lower() for name in names], wanted.strip().lower()
    found = found or [n for n, name in enumerate(names) if f".{name}".endswith(f".{typed}")]
    if not found and (number := re.fullmatch(r"(?:d|ch|channel)? ?(\d{1,4})", typed)):
        pattern = rf"(.*\.)?(?:d|ch|channel)? ?{int(number[1])} ?v?"
        found = [n for n, name in enumerate(names) if re.fullmatch(pattern, name)]
    found = distinct(recording, found)
    if len(found) != 1:
        problem = "more than one channel" if found else "no channel"
        raise InputError(f"has {problem} called {shown(wanted)}; it has {listed(recording)}")
    return found[0]


def if_too_coarse(recording: Recording) -> str:
    """A sentence to add, if that may be why no bus is seen."""
    if recording.resolution < COARSEST:
        return ""
    return f" Its times are in steps of {render(recording.resolution, 's')}, too coarse for SMBus."


def listed(recording: Recording) -> str:
    names = list(dict.fromkeys(recording.channels))
    return ", ".join(shown(name, 30) for name in names[:24]) + " and more" * (len(names) > 24)
