"""The one error that bad input raises."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Something the user gave us cannot be used. The message says what and why."""


@contextmanager
def within(place: object) -> Iterator[None]:
    """Say where the input was, in any error that it raises."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def shown(value: object, limit: int = 60) -> str:
    """A user's value, quoted and short enough for one line of a message."""
    try:
        text = repr(value)
    except ValueError:  # An integer with more digits than Python will print.
        return "a huge number"
    return text if len(text) <= limit else text[: limit - 3] + "..."


def choose(kind: str, name: object, known: Iterable[str]) -> str:
    """The member of `known` that `name` means, in any letter case."""
    choices = {choice.lower(): choice for choice in known}
    typed = name.strip().lower()[:100] if isinstance(name, str) else ""
    if typed in choices:
        return choices[typed]
    nearest = get_close_matches(typed, choices, n=1, cutoff=0.5)
    hint = f"did you mean {choices[nearest[0]]!r}? " if nearest else ""
    raise InputError(f"unknown {kind} {shown(name)}; {hint}(valid: {', '.join(choices.values())})")
