"""Read a SPICE netlist: its cards, and which nodes and parameters it names."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ccfl import InputError
from ccfl.errors import shown, within

from ..files import read_text

SIZE_LIMIT = 4 << 20
"""With all that it includes."""
DEEPEST_INCLUDE = 8
_ANALYSES = "tran op ac dc noise tf sens pz disto sp pss"
_OUTPUTS = "save print plot probe meas measure four width"
_NOT_THE_CIRCUIT = {f".{name}" for name in f"{_ANALYSES} {_OUTPUTS} title backanno end".split()}
_COMMENT = re.compile(r"^\s*\*.*|(;|(^|\s)\$(\s|$)|//).*")


@dataclass(frozen=True)
class Card:
    """One statement, with its continuation lines joined on."""

    text: str
    path: Path
    line: int

    @cached_property
    def words(self) -> list[str]:
        return re.findall(r"[^\s(),=]+", self.text.lower()) or [""]

    def __str__(self) -> str:
        return f"{self.path}, line {self.line}"


class Netlist:
    """`cards` are the circuit alone: the simulator chooses the analysis, and runs no commands."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._room = SIZE_LIMIT
        cards = list(self._read(path, depth=0))
        self.cards = [card for card in cards if card.words[0] not in _NOT_THE_CIRCUIT]
        self.from_rest = any(card.words[0] == ".tran" and "uic" in card.words for card in cards)
        self.elements = list(_top_level(self.cards))

    @cached_property
    def nodes(self) -> set[str]:
        """A few other words are among them, such as the names of models."""
        return {word for card in self.elements for word in card.words[1:]}

    @cached_property
    def declared(self) -> set[str]:
        """The names that `.param` gives a value."""
        texts = (card.text.lower() for card in self.cards if card.words[0] == ".param")
        return {name for text in texts for name in re.findall(r"(\w+)\s*=(?!=)", text)}

    @cached_property
    def used(self) -> set[str]:
        """The names in its expressions."""
        text = "\n".join(card.text for card in self.cards).lower()
        return set(re.findall(r"\w+", " ".join(re.findall(r"\{[^{}\n]*|'[^'\n]*'|=\s*\w+", text))))

    def _read(self, path: Path, depth: int) -> Iterator[Card]:
        with within(path):
            text = read_text(path, SIZE_LIMIT)
            self._room -= len(text) + 1000
            if self._room < 0:
                raise InputError(f"takes the netlist past the limit of {SIZE_LIMIT >> 20} MiB")
            if "\0" in text:
                raise InputError("is not a text file")
        in_control = False
        for card in _cards(text, path, has_title=depth == 0):
            keyword = card.words[0]
            if in_control or keyword == ".control":
                in_control = keyword != ".endc"
            elif keyword == ".end" and depth == 0:
                return
            elif keyword in (".include", ".inc") or keyword == ".lib" and _is_a_file(card):
                if depth == DEEPEST_INCLUDE:
                    raise InputError(f"{card}: includes nest more than {DEEPEST_INCLUDE} deep")
                name = card.text[len(keyword) :].strip().strip("\"'")
                if not os.path.lexists(path.parent / name):
                    raise InputError(f"{card}: {name}: cannot be read, as there is no such file")
                yield from self._read(path.parent / name, depth + 1)
            else:
                with within(card):
                    _check(card)
                yield card


def _check(card: Card) -> None:
    """Refuse what ngspice would misread, or leave out, and carry on."""
    name, *rest = card.words
    if not re.match(r"[a-z.]", name):
        raise InputError(f"{shown(card.text)} is no element and no directive")
    if name[0] != "." and len(rest) < (2 if name[0] in "vixa" else 3):
        raise InputError(f"{shown(card.text)} lacks a node or a value")
    if name[0] in "rcl" and re.fullmatch(r"\d+[a-df-zµ]\d+", rest[2]):
        raise InputError(f"ngspice would drop the end of {rest[2]}; write it with a point")
    if name[0] in "rcl" and (comma := re.match(r"(?:\S+\s+){3}(\d+,\d\S*)", card.text)):
        raise InputError(f"ngspice would split {comma[1]} at its comma; write it with a point")
    if name[0] in "vi" and "external" in rest[2:]:
        raise InputError("only ccfl can drive an external source; name one of its nodes instead")


def _is_a_file(library: Card) -> bool:
    """As LTspice writes it. ngspice itself reads one that is followed by a section's name."""
    return bool(re.fullmatch(r"\S+\s+(\"[^\"]+\"|'[^']+'|\S+)", library.text))


def _cards(text: str, path: Path, has_title: bool) -> Iterator[Card]:
    pieces: list[str] = []
    first = 0
    for number, line in enumerate(text.split("\n"), 1):
        line = _COMMENT.sub("", line).strip()
        if not line or has_title and number == 1 and not line.startswith("."):
            continue
        if line.startswith("+"):
            if not pieces:
                raise InputError(f"{path}, line {number}: `+` continues nothing")
            pieces.append(line[1:])
            continue
        if pieces:
            yield Card(" ".join(pieces), path, first)
        pieces, first = [line], number
    if pieces:
        yield Card(" ".join(pieces), path, first)


def _top_level(cards: list[Card]) -> Iterator[Card]:
    """The elements outside every `.subckt`."""
    unclosed: list[Card] = []
    for card in cards:
        keyword = card.words[0]
        if keyword == ".subckt":
            unclosed.append(card)
        elif keyword == ".ends" and not unclosed:
            raise InputError(f"{card}: `.ends` has no `.subckt`")
        elif keyword == ".ends":
            unclosed.pop()
        elif not unclosed and not keyword.startswith("."):
            yield card
    if unclosed:
        raise InputError(f"{unclosed[-1]}: `.subckt` has no `.ends`")
