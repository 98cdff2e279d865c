"""What the three readers have in common."""

import io
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

from ccfl.errors import InputError, shown
from ccfl.parameters import Parameter

from ...files import encoding_of

FILE_LIMIT = 4 << 30
SAMPLE_LIMIT = 2_000_000_000
CHANNEL_LIMIT = 4096
SAMPLE_RATE = Parameter("sample rate", "Hz", 1e6, 1.0, 1e12, "", "what a recording may have")
NO_RATE = "does not give its sample rate; add --sample-rate, such as --sample-rate 1MHz"

Change = tuple[float, int]
"""A time in seconds, and the levels from then on: bit n is the nth channel that was asked for."""


class Recording(ABC):
    """Opening one reads only its header. `sample_rate` overrides the file's own.

    `resolution` is the time between samples, and `fraction` how much has been read. Both may
    change as `changes` goes on.
    """

    channels: list[str]
    resolution: float = 0.0
    fraction: float = 0.0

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


def stated_rate(text: str) -> float | None:
    """The sample rate in one of sigrok's comments."""
    match = re.search(r"(?:samplerate:|channels at) *([\d.]{1,15} *[kMG]?Hz)", text, re.IGNORECASE)
    return SAMPLE_RATE.parse(match[1]) if match else None


def find_channel(recording: Recording, wanted: str) -> int:
    """A channel by its name; failing that by its number, as in `3`, `D3` or `Channel 3`."""
    names = [name.strip().lower() for name in recording.channels]
    typed = wanted.strip().lower()
    found = [n for n, name in enumerate(recording.channels) if name == wanted]
    found = found or [n for n, name in enumerate(names) if typed in (name, name.split(".")[-1])]
    if not found and (number := re.fullmatch(r"(?:d|ch|channel)? ?(\d{1,4})", typed)):
        pattern = rf"(?:d|ch|channel)? ?{int(number[1])}"
        found = [n for n, name in enumerate(names) if re.fullmatch(pattern, name)]
    if len(found) != 1:
        problem = "more than one channel" if found else "no channel"
        raise InputError(f"has {problem} called {shown(wanted)}; it has {listed(recording)}")
    return found[0]


def listed(recording: Recording) -> str:
    names = [shown(name, 30) for name in recording.channels[:24]]
    return ", ".join(names) + (" and more" if len(recording.channels) > len(names) else "")
