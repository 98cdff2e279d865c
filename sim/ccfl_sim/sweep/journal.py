"""The runs that have finished, on disk, so that a sweep or a search can carry on."""

import json
from collections.abc import Iterator
from pathlib import Path

from ccfl import InputError
from ccfl.tooling.cache import digest

from .trial import Outcome, code_digest


class Journal:
    """A line for each run, after its digest. Another `subject`, or other code, has another file."""

    def __init__(self, folder: Path, subject: str) -> None:
        self.path = folder / f"journal-{digest(code_digest(), subject)}.txt"
        self._append("")  # Ends a line that a crash cut short.

    def __iter__(self) -> Iterator[tuple[str, Outcome]]:
        with self.path.open(encoding="ascii", errors="replace") as file:
            for line in file:
                check, _, text = line.rstrip("\n").partition(" ")
                if check == digest(text):
                    yield json.loads(text)

    def add(self, key: str, outcome: Outcome) -> None:
        text = json.dumps([key, outcome])
        self._append(f"{digest(text)} {text}")

    def _append(self, line: str) -> None:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("a", encoding="ascii") as file:
                file.write(line + "\n")
        except OSError as error:
            raise InputError(f"cannot write in {self.path.parent}: {error.strerror}") from None
