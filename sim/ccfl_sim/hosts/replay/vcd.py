"""Value change dumps. One-bit signals are channels. All but 0 and L read high, as on a bus."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from ccfl.errors import InputError, shown

from .grid import Grid
from .recording import (
    CHANNEL_LIMIT,
    NO_RATE,
    Change,
    Recording,
    fraction_read,
    open_text,
    stated_rate,
)

BLOCK = 1 << 18
WORDS_IN_A_COMMAND = 10_000
NAME_LIMIT = 16 * CHANNEL_LIMIT
_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "fs": 1e-15}


class Vcd(Recording):
    def __init__(self, path: Path, sample_rate: float | None) -> None:
        super().__init__(sample_rate)
        self._path, self._tick = path, 0.0
        self._name_channels(self._header(self._words()))
        if not self._tick and not sample_rate:
            raise InputError(NO_RATE)
        self._tick = self._tick or 1 / (sample_rate or 1)

    def _words(self) -> Iterator[str]:
        size, rest = self._path.stat().st_size, ""
        with open_text(self._path) as file:
            while block := file.read(BLOCK):
                self.fraction = fraction_read(file, size)
                words = (rest + block).split()
                rest = "" if block[-1].isspace() else words.pop()
                if len(rest) > BLOCK:
                    raise InputError("is not a VCD file")
                yield from words
        yield from rest.split()

    def _header(self, words: Iterator[str]) -> list[tuple[str, list[str]]]:
        """The code and the path of each signal. Signals that are one wire share a code."""
        scopes: list[str] = []
        signals: list[tuple[str, list[str]]] = []
        codes = set()
        for word in words:
            if not word.startswith("$"):
                continue  # A title, or a line of a simulator's chatter.
            command, body = word.lower(), _until_end(words)
            if command == "$enddefinitions":
                break
            if command == "$scope":
                scopes.append(body[-1] if body else "")
            elif command == "$upscope":
                scopes = scopes[:-1]
            elif command == "$timescale":
                match = re.fullmatch(r"(\d{1,6})([munpf]?s)", "".join(body).lower())
                if not match or not int(match[1]):
                    raise InputError(f"has the timescale {shown(' '.join(body))}, which is not one")
                self._tick = int(match[1]) * _UNITS[match[2]]
            elif command == "$comment":
                self.rate = self.rate or stated_rate(" ".join(body))
            elif command == "$var" and len(body) >= 4 and body[1] == "1" and body[0] != "real":
                if body[2] not in codes or len(signals) < NAME_LIMIT:
                    signals.append((body[2], [*scopes[-8:], " ".join(body[3:])]))
                codes.add(body[2])
                if len(codes) > CHANNEL_LIMIT:
                    raise InputError(f"has more than the limit of {CHANNEL_LIMIT} signals")
        else:
            raise InputError("is truncated: its header does not end")
        if not signals:
            raise InputError("has no one-bit signals")
        return signals

    def _name_channels(self, signals: list[tuple[str, list[str]]]) -> None:
        """By the last word of the path, unless another wire has the same."""
        self._codes = [code for code, _ in signals]
        wires = Counter(leaf for _, leaf in {(code, path[-1]) for code, path in signals})
        first: dict[str, int] = {}
        for number, (code, path) in enumerate(signals):
            self.paths[number] = ".".join(path)
            self.channels.append(path[-1] if wires[path[-1]] == 1 else self.paths[number])
            if first.setdefault(code, number) != number:
                self.same_as[number] = first[code]

    def changes(self, channels: Sequence[int]) -> Iterator[Change]:
        self.grid = Grid()
        masks: Counter[str] = Counter()
        for position, channel in enumerate(channels):
            masks[self._codes[channel]] |= 1 << position
        words = self._words()
        self._header(words)
        levels, told, now, started = (1 << len(channels)) - 1, -1, 0, False
        for word in words:
            kind = word[0]
            if kind == "#":
                if not (word[1:].isascii() and word[1:].isdigit() and len(word) < 22):
                    raise InputError(f"has the time {shown(word)}, which is not one")
                time = int(word[1:])
                if time < now:
                    raise InputError(f"is truncated or damaged: time runs backward after #{now}")
                if started and time > now and levels != told:
                    self.grid.add(now * self._tick if told >= 0 else 0)
                    told = levels
                    yield now * self._tick, levels
                now = time
            elif kind == "$":
                if word.lower() == "$comment":
                    _until_end(words)
            else:
                scalar = kind in "01xXzZuUwWlLhH-"
                value, code = (kind, word[1:]) if scalar else (word[-1], next(words, ""))
                if not code or not (scalar or kind in "bBrRsS"):
                    raise InputError(f"is truncated or damaged: {shown(word)} follows #{now}")
                started = True
                if code in masks:
                    levels = levels & ~masks[code] if value in "0lL" else levels | masks[code]
        if not started:
            raise InputError("has no samples")
        yield now * self._tick, levels


def _until_end(words: Iterator[str]) -> list[str]:
    body: list[str] = []
    for word in islice(words, WORDS_IN_A_COMMAND):
        if word.lower() == "$end":
            return body
        body.append(word)
    raise InputError("is truncated or damaged: a command has no $end")
