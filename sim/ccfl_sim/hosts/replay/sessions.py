"""The session files of sigrok and DSView: each is a zip of a description and raw samples."""

import configparser
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ccfl import InputError

from .recording import CHANNEL_LIMIT, NO_RATE, SAMPLE_LIMIT, written_rate
from .sampled import Block, Sampled

BLOCK = 1 << 18
DESCRIPTION_LIMIT = 1 << 16
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, OSError)
_MISSING = "is truncated: some of its samples are missing"


@dataclass(frozen=True)
class _Stream:
    """Members that are one run of samples, of `bits` each. Channels may share one."""

    members: tuple[zipfile.ZipInfo, ...]
    bits: int

    @property
    def samples(self) -> int:
        return sum(member.file_size for member in self.members) * 8 // self.bits

    def read(self, archive: zipfile.ZipFile) -> Iterator[bytes]:
        """BLOCK samples at a time, whatever the sizes of the members."""
        size, pending = BLOCK * self.bits // 8, bytearray()
        for member in self.members:
            with archive.open(member) as file:
                while data := file.read(size - len(pending)):
                    pending += data
                    if len(pending) == size:
                        yield bytes(pending)
                        pending.clear()
        if pending:
            yield bytes(pending)


class Session(Sampled):
    def __init__(self, path: Path, sample_rate: float | None) -> None:
        super().__init__(sample_rate)
        self._path, self._samples = path, SAMPLE_LIMIT + 1
        self._sources: list[tuple[_Stream, Callable[[bytes], NDArray[Any]]]] = []
        with self._archive() as archive:
            self._members = archive.infolist()
            names = archive.namelist()
            if "metadata" in names:
                device = _description(archive, "metadata", "device 1")
                self._sigrok(device)
            elif "header" in names:
                device = _description(archive, "header", "header")
                self._dsview(device)
            else:
                hint = "; from Saleae Logic, export the raw data" if path.suffix == ".sal" else ""
                raise InputError(f"is a zip file, but not a sigrok or DSView session{hint}")
        if not self._sources:
            raise InputError("has no logic or analog samples")
        self._samples = min(self._samples, max(stream.samples for stream, _ in self._sources))
        if self._samples > SAMPLE_LIMIT:
            raise InputError(f"has more than the limit of {SAMPLE_LIMIT:,} samples")
        self.rate = sample_rate or written_rate(device.get("samplerate", ""))
        if not self.rate:
            raise InputError(NO_RATE)

    def blocks(self, channels: Sequence[int]) -> Iterator[Block]:
        sources = [self._sources[channel] for channel in channels]
        streams = list(dict.fromkeys(stream for stream, _ in sources))
        total = min(self._samples, *(stream.samples for stream in streams))
        with self._archive() as archive:
            pieces = zip(*(stream.read(archive) for stream in streams), strict=False)
            for done, data in zip(range(0, total, BLOCK), pieces, strict=False):
                self.fraction, count = done / total, min(BLOCK, total - done)
                columns = [unpack(data[streams.index(s)])[:count] for s, unpack in sources]
                if any(len(column) < count for column in columns):
                    raise InputError(_MISSING)
                yield np.arange(done, done + count, dtype=float) * self.resolution, columns

    @contextmanager
    def _archive(self) -> Iterator[zipfile.ZipFile]:
        try:
            with zipfile.ZipFile(self._path) as archive:
                yield archive
        except InputError:
            raise
        except (*_DAMAGE, ValueError):
            raise InputError("is a truncated or damaged session file") from None

    def _sigrok(self, device: Mapping[str, str]) -> None:
        probes, unit = _numbered(device, "probe"), _count(device, "unitsize")
        logic = re.escape(device.get("capturefile", "")) + r"(?:-(\d{1,9}))?"
        if 0 < unit <= 64 and (stream := self._stream(logic, 8 * unit, first=1)):
            for number, name in probes.items():
                if 0 < number <= 8 * unit:
                    self._add(name, stream, partial(_bit_of_each, unit, number - 1))
        for number, name in _numbered(device, "analog").items():
            if stream := self._stream(rf"analog-1-{number}-(\d{{1,9}})", 32, first=1):
                self.analog.add(len(self.channels))
                self._add(name, stream, _volts)

    def _dsview(self, header: Mapping[str, str]) -> None:
        if _count(header, "device mode"):
            raise InputError("is from DSView's oscilloscope or analog mode; export it as CSV")
        self._samples = _count(header, "total samples") or self._samples
        for number, name in _numbered(header, "probe").items():
            if stream := self._stream(rf"L-{number}/(\d{{1,9}})", 1, first=0):
                if len(stream.members) < _count(header, "total blocks"):
                    raise InputError(_MISSING)
                self._add(name, stream, _bits)

    def _add(self, name: str, stream: _Stream, unpack: Callable[[bytes], NDArray[Any]]) -> None:
        self.channels.append(name)
        self._sources.append((stream, unpack))

    def _stream(self, pattern: str, bits: int, first: int) -> _Stream | None:
        """Of the members that fit `pattern`, in the order of its number."""
        matches = ((re.fullmatch(pattern, member.filename), member) for member in self._members)
        numbered = {int(match[1] or first): member for match, member in matches if match}
        size = sum(member.file_size for member in numbered.values())
        if size and (size * 8 % bits or max(numbered) >= first + len(numbered)):
            raise InputError(_MISSING)
        return _Stream(tuple(numbered[n] for n in sorted(numbered)), bits) if size else None


def _description(archive: zipfile.ZipFile, member: str, section: str) -> Mapping[str, str]:
    with archive.open(member) as file:
        text = file.read(DESCRIPTION_LIMIT).decode("utf-8-sig", errors="replace")
    parser = configparser.ConfigParser(interpolation=None, strict=False)
    try:
        parser.read_string(text)
        return parser[section]
    except (configparser.Error, KeyError):
        raise InputError(f"does not describe its channels in its {member}") from None


def _count(description: Mapping[str, str], key: str) -> int:
    text = description.get(key, "")
    return int(text) if re.fullmatch("[0-9]{1,18}", text) else 0


def _numbered(description: Mapping[str, str], word: str) -> dict[int, str]:
    matches = ((re.fullmatch(rf"{word}(\d{{1,4}})", key), v) for key, v in description.items())
    return dict(sorted((int(match[1]), name) for match, name in matches if match)[:CHANNEL_LIMIT])


def _bit_of_each(unit: int, bit: int, data: bytes) -> NDArray[Any]:
    return np.frombuffer(data, np.uint8)[bit // 8 :: unit] >> bit % 8 & 1


def _bits(data: bytes) -> NDArray[Any]:
    return np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")


def _volts(data: bytes) -> NDArray[Any]:
    return np.nan_to_num(np.frombuffer(data, "<f4")).astype(float)
