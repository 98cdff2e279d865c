"""Every cycle of a run, a stretch at a time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

LENGTH = 1 << 15
ANALOG = ("vbatt", "lamp_amps", "secondary_volts", "primary_amps", "lamp2_amps", "secondary2_volts")
_PADDED = LENGTH + 80
_LAYOUT = np.dtype(
    [("used", "u8"), ("pins", "u8", _PADDED), *((name, "f4", _PADDED) for name in ANALOG)]
)


@dataclass(frozen=True)
class Stretch:
    """From the clock edge numbered `first` on: the word of `pins`, and each of ANALOG."""

    first: int
    columns: dict[str, np.ndarray]

    def __len__(self) -> int:
        return len(self.columns["pins"])

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    @property
    def end(self) -> int:
        return self.first + len(self)

    def changes(self, mask: int, before: int) -> tuple[np.ndarray, np.ndarray]:
        """The cycles in which a pin in `mask` changed from the word `before`, and their words."""
        levels = self["pins"] & np.uint64(mask)
        moved = np.flatnonzero(levels[1:] != levels[:-1]) + 1
        moved = moved if int(levels[0]) == before & mask else np.insert(moved, 0, 0)
        return moved + self.first, self["pins"][moved]

    def between(self, first: int, end: int) -> "Stretch":
        start = max(first, self.first)
        part = slice(start - self.first, max(end, start) - self.first)
        return Stretch(start, {name: column[part] for name, column in self.columns.items()})

    @classmethod
    def joined(cls, stretches: list["Stretch"]) -> "Stretch":
        names = stretches[0].columns
        return cls(
            stretches[0].first, {n: np.concatenate([s[n] for s in stretches]) for n in names}
        )


class Tape:
    """What the engine writes on, laid out as in tape.h. `sink` may keep each stretch."""

    def __init__(self, first: int, sink: Callable[[Stretch], None]) -> None:
        self._first, self._sink = first, sink
        self._memory = np.zeros((), _LAYOUT)
        self.address = self._memory.ctypes.data

    @property
    def is_full(self) -> bool:
        return bool(self._memory["used"] == LENGTH)

    def flush(self) -> None:
        if used := int(self._memory["used"]):
            columns = {name: self._memory[name][:used].copy() for name in ("pins", *ANALOG)}
            stretch = Stretch(self._first, columns)
            self._first, self._memory["used"] = stretch.end, 0
            self._sink(stretch)
