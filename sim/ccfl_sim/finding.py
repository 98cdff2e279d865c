"""Something that a run shows, and when."""

from dataclasses import dataclass

from ccfl.units import render


@dataclass
class Finding:
    """`time` is when it was first seen, if it has one. By `cleared` it had gone for good."""

    text: str
    time: float | None = None
    cleared: float | None = None

    def __str__(self) -> str:
        if self.time is None:
            return self.text
        since = f"{self.text} First seen at {render(self.time, 's')}"
        if self.cleared is None:
            return f"{since}."
        return f"{since}; it had cleared by {render(self.cleared, 's')}."


class Findings(dict[str, Finding]):
    """By their cause."""

    def see(self, cause: str, text: str, time: float) -> None:
        self.setdefault(cause, Finding(text, time)).cleared = None

    def end(self, cause: str, time: float) -> None:
        if cause in self and self[cause].cleared is None:
            self[cause].cleared = time
