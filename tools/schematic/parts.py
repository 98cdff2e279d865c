"""A netlist's elements as parts to buy."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from ccfl.units import parse, render
from ccfl_sim.rig.rig import configure
from ccfl_sim.spice.netlist import Netlist

UNITS = {"R": "Ω", "C": "F"}
KINDS = {
    "MAX9144": "quad comparator",
    "MIC4606-1": "full-bridge driver; tie EN to VDD",
    "LP2951": "regulator; ground SHUTDOWN",
    "FDC6561AN": "dual MOSFET",
    "BSS138": "MOSFET",
    "BAV99": "double diode",
    "BAW56": "double diode",
    "BAT54A": "double Schottky diode",
    "BAT54C": "double Schottky diode",
}


@dataclass(frozen=True)
class Element:
    """`name` is as the netlist has it, such as XU1A; `value` is a quantity, or a part number."""

    name: str
    nodes: tuple[str, ...]
    value: str
    note: str

    @property
    def reference(self) -> str:
        """Without the letter that tells SPICE its kind."""
        return self.name[1:] if self.name[1].isalpha() else self.name

    @property
    def package(self) -> str:
        return self.reference.rstrip("ABCD")


def elements(path: Path) -> dict[str, Element]:
    """By name, at the values of the datasheet's circuit."""
    circuit, lines = configure(path.stem, {})[1], path.read_text(encoding="utf-8").split("\n")
    found = {}
    for card in Netlist(path).elements:
        name, *nodes, value = card.text.split()
        if name.startswith("RF"):
            value = "fuse"
        elif name[0] in UNITS and value.startswith("{"):
            value = render(
                eval(value[1:-1], {"__builtins__": {"min": min}}, circuit), UNITS[name[0]]
            )
        elif name[0] in UNITS:
            value = render(parse(value), UNITS[name[0]])
        note = lines[card.line - 1].partition(";")[2].strip()
        found[name] = Element(name, tuple(nodes), value, note or KINDS.get(value, ""))
    return found


def table(path: Path) -> list[tuple[object, ...]]:
    """ICs first. The ammeter is no part."""
    groups: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    parts = [element for element in elements(path).values() if element.name[0] != "V"]
    for part in sorted(parts, key=lambda p: ("UQDTFCR".index(p.package[0]), int(p.package[1:]))):
        groups[part.value, part.note][part.package] = None
    rows = ((", ".join(names), len(names), *kind) for kind, names in groups.items())
    return [("Parts", "Count", "Value", "Note"), *rows]
