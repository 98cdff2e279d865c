"""sigrok's session files: a zip of a `metadata` file and raw samples."""

import configparser
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ccfl import InputError

from .recording import NO_RATE, SAMPLE_LIMIT, SAMPLE_RATE, Change, Recording

BLOCK = 1 << 19
METADATA_LIMIT = 1 << 16
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, OSError)


class SigrokSession(Recording):
    def __init__(self, path: Path, sample_rate: float | None) -> None:
        self._path = path
        try:
            with zipfile.ZipFile(path) as archive:
                members = archive.infolist()
                with archive.open("metadata") as file:
                    metadata = file.read(METADATA_LIMIT).decode(errors="replace")
        except KeyError:
            hint = "; from Saleae Logic, export raw data as CSV" if path.suffix == ".sal" else ""
            raise InputError(f"is a zip file, but not a sigrok session{hint}") from None
        except (*_DAMAGE, ValueError):
            raise InputError("is a truncated or damaged sigrok session") from None

        try:
            parser = configparser.ConfigParser(interpolation=None, strict=False)
            parser.read_string(metadata)
            device = parser["device 1"]
            self._unit, prefix = int(device["unitsize"]), device["capturefile"]
        except (configparser.Error, KeyError, ValueError):
            raise InputError("has no logic channels in its metadata") from None
        probes = {
            int(m[1]) - 1: v for k, v in device.items() if (m := re.fullmatch(r"probe(\d{1,4})", k))
        }
        self._bits = sorted(bit for bit in probes if 0 <= bit < 8 * self._unit)
        self.channels = [probes[bit] for bit in self._bits]

        pattern = re.compile(rf"{re.escape(prefix)}(?:-(\d{{1,9}}))?")
        numbered = {int(m[1] or 0): i for i in members if (m := pattern.fullmatch(i.filename))}
        self._members = [numbered[number] for number in sorted(numbered)]
        self._size = sum(member.file_size for member in self._members)
        if not self.channels or not self._size or self._unit > 64:
            raise InputError("has no logic samples")
        if self._size % self._unit or max(numbered) > len(numbered):
            raise InputError("is truncated: some of its samples are missing")
        if self._size > SAMPLE_LIMIT * min(self._unit, 4):
            raise InputError(f"has more than the limit of {SAMPLE_LIMIT:,} samples")
        stated = device.get("samplerate", "0").strip()
        if sample_rate is None and re.fullmatch(r"0( ?Hz)?|", stated):
            raise InputError(NO_RATE)
        self.resolution = 1 / (sample_rate or SAMPLE_RATE.parse(stated))

    def changes(self, channels: Sequence[int]) -> Iterator[Change]:
        done, last = 0, -1
        for block in self._blocks():
            samples = np.frombuffer(block, np.uint8).reshape(-1, self._unit)
            levels = np.zeros(len(samples), np.int32)
            for position, channel in enumerate(channels):
                byte, bit = divmod(self._bits[channel], 8)
                levels |= (samples[:, byte] >> bit & 1).astype(np.int32) << position
            moved = np.flatnonzero(np.diff(levels, prepend=last))
            self.fraction = done * self._unit / self._size
            times = (moved + done) * self.resolution
            yield from zip(times.tolist(), levels[moved].tolist(), strict=True)
            done, last = done + len(samples), int(levels[-1])
        yield done * self.resolution, last

    def _blocks(self) -> Iterator[bytes]:
        """Whole samples, whatever the sizes of the archive's members."""
        rest = b""
        try:
            with zipfile.ZipFile(self._path) as archive:
                for member in self._members:
                    with archive.open(member) as file:
                        while data := file.read(BLOCK):
                            data = rest + data
                            whole = len(data) - len(data) % self._unit
                            rest = data[whole:]
                            if whole:
                                yield data[:whole]
        except (*_DAMAGE, ValueError):
            raise InputError("is a truncated or damaged sigrok session") from None
