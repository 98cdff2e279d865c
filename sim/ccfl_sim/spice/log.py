"""Make one message of what ngspice printed."""

import re
import signal

from ccfl import InputError
from ccfl.units import render

from .deck import Deck
from .netlist import Card

LONGEST_MESSAGE = 300
_ASIDES = re.compile(
    r"gmin|source step|supplies reduced|^note:|please check|circuit not parsed|circuits loaded"
    r"|cannot recover|cannot compute|simulation\(s\) aborted|exit",
    re.IGNORECASE,
)
_PLACE = re.compile(r".*(?:(?:error|issue) on line|netlist line no\.) (\d+).*", re.IGNORECASE)


class Log:
    """The solver marks each line: `stdout` and `stderr` are ngspice's, and `ccfl` its own."""

    def __init__(self, text: str) -> None:
        self._text = text
        of_the_netlist = text.partition("ccfl reading")[2]
        lines = (line.strip() for line in re.findall(r"^stderr (.*)", of_the_netlist, re.M))
        self._complaints = list(dict.fromkeys(n for n in lines if n and not _ASIDES.search(n)))

    @property
    def celsius(self) -> float | None:
        found = re.search(r"analysis at TEMP = (\S+)", self._text)
        return float(found[1]) if found else None

    @property
    def complaints(self) -> str:
        """Without its line numbers, which are not the file's."""
        said = (_PLACE.sub("", " ".join(line.split())) for line in self._complaints)
        return "; ".join(filter(None, said))[:LONGEST_MESSAGE].rstrip(".")

    def failure(self, deck: Deck, status: int) -> InputError:
        """Why the solver ended, with that exit status."""
        ending = re.search(r"^ccfl (\w+) (\S+) (.*)", self._text, re.M)
        cause, seconds, detail = ending.groups() if ending else ("", "0", "")
        path, said = deck.netlist.path, self.complaints or "it does not say why"
        if cause == "library":
            return InputError(
                f"--spice needs libngspice (Debian: apt install libngspice0): {detail}; "
                "CCFL_NGSPICE names another copy"
            )
        if cause == "missing":
            return deck.lacks([detail])
        if status < 0:
            doing = "read it" if self.celsius is None else "ran"
            return InputError(
                f"{path}: ngspice died as it {doing} ({signal.strsignal(-status)}). "
                "One known cause is a node with a function's name, such as `limit`"
            )
        if self.celsius is None or said.startswith("Fatal error"):  # The analysis never began.
            return InputError(f"{self._culprit(deck) or path}: ngspice refuses it: {said}")
        if "Initial Transient Solution" not in self._text and not deck.netlist.from_rest:
            return InputError(
                f"{path}: does not converge at power-up: {said}. Give every node a DC path "
                "to ground, and every loop of sources and inductors some resistance"
            )
        words = {"stalled": "its time steps keep shrinking", "infinite": f"{detail} is infinite"}
        return InputError(
            f"{path}: does not converge after {render(float(seconds), 's')}: "
            f"{words.get(cause, said)}. Give that node some capacitance, soften what "
            "switches at once, or raise `.options reltol` or `itl4`"
        )

    def _culprit(self, deck: Deck) -> Card | None:
        """The card with the line number that ngspice gives, or else with a name that it quotes."""
        for line in self._complaints:
            if (place := _PLACE.match(line)) and (card := deck.card_at(int(place[1]))):
                return card
        quoted = set(re.findall(r"[\w.]+", self.complaints.lower().replace("instance: x", "")))
        return next((card for card in deck.netlist.cards if card.words[0] in quoted), None)
