"""One sheet of a schematic. Parts and wires are placed by hand, and checked against the netlist."""

import re
from collections import Counter
from collections.abc import Mapping
from itertools import pairwise

import schemdraw
from schemdraw import elements as symbols

from .parts import Element

Point = tuple[int, int]
GRID = 0.625
"""In schemdraw's units: its comparator's inputs are two of these apart."""
LEFT, RIGHT, UP, DOWN = (-1, 0), (1, 0), (0, 1), (0, -1)
RAILS = ("vio", "vdd", "fused")
FORWARD = {"BAV99": (True, True), "BAW56": (False, True)}
FORWARD |= {"BAT54A": (False, True), "BAT54C": (True, False)}
"""Whether a double diode conducts from its first pin to the common, and from that to its last."""


def _xy(point: tuple[float, float]) -> tuple[float, float]:
    return point[0] * GRID, point[1] * GRID


def _heading(start: Point, end: Point) -> Point:
    return (end[0] > start[0]) - (end[0] < start[0]), (end[1] > start[1]) - (end[1] < start[1])


class Sheet:
    """A pin with nothing on it is given its node's name, as is each `name`d point."""

    def __init__(self, elements: Mapping[str, Element]) -> None:
        self.elements = elements
        self.placed: list[str] = []
        self._drawing = schemdraw.Drawing(canvas="svg", show=False)
        self._drawing.config(fontsize=12, lw=1.3, margin=0.6)
        self._pins: list[tuple[Point, str, Point]] = []
        self._wires: list[tuple[Point, Point]] = []
        self._named: dict[Point, Point] = {}

    def wire(self, *points: Point, named: Point | None = None) -> None:
        """`named` puts the node's name at its end, pointing that way."""
        self._wires += pairwise(points)
        self._line(*map(_xy, points))
        if named:
            self.name(points[-1], named)

    def name(self, point: Point, way: Point) -> None:
        self._named[point] = way

    def part(self, name: str, start: Point, end: Point) -> None:
        """One with two pins."""
        element = self._place(name, (start, _heading(end, start)), (end, _heading(start, end)))
        symbol = {"R": symbols.Resistor, "C": symbols.Capacitor, "V": symbols.Line}[name[0]]
        symbol = symbols.Fuse if element.value == "fuse" else symbol
        drawn = symbol(polar=True) if "tantalum" in element.note else symbol()
        self._drawing.add(drawn.endpoints(_xy(start), _xy(end)))
        if name[0] != "V":
            self._caption(element, start, end)

    def diodes(self, name: str, first: tuple[Point, Point], last: tuple[Point, Point]) -> None:
        """From the first pin to the common one, and from that to the last."""
        element = self._place(
            name, (first[0], _heading(*first[::-1])), (first[1], UP), (last[1], _heading(*last))
        )
        self._pins.append((last[0], element.nodes[1], UP))
        symbol = symbols.Schottky if element.value.startswith("BAT") else symbols.Diode
        for ends, forward in zip((first, last), FORWARD[element.value], strict=True):
            self._drawing.add(symbol().endpoints(*map(_xy, ends if forward else ends[::-1])))
            self._caption(element, *ends)

    def comparator(self, name: str, x: int, y: int) -> None:
        """Its inputs are at (x, y + 1) and (x, y - 1), + on top, and its output at (x + 6, y)."""
        element = self._place(name, ((x, y + 1), LEFT), ((x, y - 1), LEFT), ((x + 6, y), RIGHT))
        drawn = self._drawing.add(symbols.Opamp().right().flip().at(_xy((x + 1, y))))
        for anchor, pin in (("in2", (x, y + 1)), ("in1", (x, y - 1)), ("out", (x + 6, y))):
            self._line(drawn.absanchors[anchor], _xy(pin))
        self._text(element.reference, (x + 3, y + 1.5), "left")

    def transistor(self, name: str, x: int, y: int) -> None:
        """Its gate is at (x, y), its drain at (x + 3, y + 2), and its source below that."""
        pins = ((x + 3, y + 2), UP), ((x, y), LEFT), ((x + 3, y - 2), DOWN)
        element = self._place(name, *pins)
        drawn = self._drawing.add(
            symbols.NFet(bulk=True).right().reverse().at(_xy((x + 3, y + 1.2)))
        )
        for anchor, (pin, _) in zip(("drain", "gate", "source"), pins, strict=True):
            self._line(drawn.absanchors[anchor], _xy(pin))
        self._text(f"{element.reference}\n{element.value}", (x + 3.4, y), "left")

    def transformer(self, name: str, x: int, y: int) -> None:
        """Its primary is from (x, y) down to (x, y - 6), and its secondary 4 to the right."""
        pins = [((x + dx, y + dy), way) for dx in (0, 4) for dy, way in ((0, UP), (-6, DOWN))]
        element = self._place(name, *pins)
        for dx, flipped in ((1, False), (3, True)):
            winding = symbols.Inductor(loops=4).endpoints(_xy((x + dx, y)), _xy((x + dx, y - 6)))
            self._drawing.add(winding.flip() if flipped else winding)
            for dy in (0, -6):
                self._line(_xy((x + dx, y + dy)), _xy((x + 2 * (dx - 1), y + dy)))
        for dx in (1.85, 2.15):
            self._line(_xy((x + dx, y - 1.5)), _xy((x + dx, y - 4.5)))
        self._text(element.reference, (x + 2, y + 0.7), "center")

    def box(self, name: str, left: int, right: int, **pins: Point) -> None:
        """Its pins, in the netlist's order, are at x = `left` or x = `right`."""
        ways = [(point, LEFT if point[0] == left else RIGHT) for point in pins.values()]
        element = self._place(name, *ways)
        low, high = (f(y for _, y in pins.values()) + d for f, d in ((min, -1), (max, 1)))
        corners = (left + 1, low), (left + 1, high), (right - 1, high), (right - 1, low)
        self._line(*map(_xy, (*corners, corners[0])))
        for label, ((x, y), (dx, _)) in zip(pins, ways, strict=True):
            self._line(_xy((x, y)), _xy((x - dx, y)))
            self._text(label, (x - 1.3 * dx, y), "left" if dx < 0 else "right")
        self._text(
            f"{element.reference} {element.value}", ((left + right) / 2, high + 0.6), "center"
        )

    def islands(self) -> list[tuple[set[str], bool]]:
        """For each group of joined pins: the netlist's nodes on it, and whether it is named."""
        return [
            (
                {node for pin, node, _ in self._pins if pin in group},
                any(p in group for p in self._labels()),
            )
            for group in self._groups()
        ]

    def svg(self) -> str:
        for point, count in sorted(self._joints().items()):
            if count > 2:
                self._drawing.add(symbols.Dot().at(_xy(point)))
        for point, way in self._labels().items():
            group = next(group for group in self._groups() if point in group)
            self._label(next(node for pin, node, _ in self._pins if pin in group), point, way)
        text = self._drawing.get_imagedata("svg").decode()
        x, y = re.search(r'viewBox="(\S+) (\S+)', text).groups()
        paper = f'<rect x="{x}" y="{y}" width="100%" height="100%" fill="white"/>'
        return text.replace(">", f">{paper}", 1) + "\n"

    def _place(self, name: str, *pins: tuple[Point, Point]) -> Element:
        element = self.elements[name]
        self.placed.append(name)
        self._pins += ((at, node, way) for (at, way), node in zip(pins, element.nodes, strict=True))
        return element

    def _points(self) -> set[Point]:
        ends = {point for wire in self._wires for point in wire}
        return ends | {pin for pin, _, _ in self._pins} | set(self._named)

    def _on(self, wire: tuple[Point, Point]) -> set[Point]:
        """Wires that only cross do not join."""
        (x0, y0), (x1, y1) = sorted(wire)
        return {(x, y) for x, y in self._points() if x0 <= x <= x1 and y0 <= y <= y1}

    def _groups(self) -> list[set[Point]]:
        groups = [{point} for point in sorted(self._points())]
        for joined in map(self._on, self._wires):
            touching = [group for group in groups if group & joined]
            groups = [group for group in groups if not group & joined] + [set().union(*touching)]
        return groups

    def _joints(self) -> Counter[Point]:
        """How many leads meet at each point."""
        count = Counter(pin for pin, _, _ in self._pins)
        for wire in self._wires:
            count.update({point: 1 if point in wire else 2 for point in self._on(wire)})
        return count

    def _labels(self) -> dict[Point, Point]:
        joints = self._joints()
        return {pin: way for pin, _, way in self._pins if joints[pin] == 1} | self._named

    def _label(self, node: str, point: Point, way: Point) -> None:
        x, y = point
        if node == "0":
            self._drawing.add(symbols.Ground().right().at(_xy(point)))
        elif node in RAILS and way == UP:
            self._drawing.add(symbols.Vdd().right().at(_xy(point)))
            self._text(node, (x, y + 1.4), "center", "#1f6fb2")
        else:
            self._drawing.add(symbols.Dot(open=True).at(_xy(point)))
            align = {LEFT: "right", RIGHT: "left"}.get(way, "center")
            self._text(node, (x + 0.4 * way[0], y + 0.7 * way[1]), align, "#1f6fb2")

    def _caption(self, element: Element, start: Point, end: Point) -> None:
        x, y = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
        if start[0] == end[0]:
            self._text(f"{element.reference}\n{element.value}", (x + 0.7, y), "left")
        else:
            self._text(f"{element.reference} {element.value}", (x, y + 0.95), "center")

    def _line(self, *points: tuple[float, float]) -> None:
        for start, end in pairwise(points):
            self._drawing.add(symbols.Line().endpoints(start, end))

    def _text(self, text: str, at: tuple[float, float], align: str, colour: str = "black") -> None:
        label = symbols.Label().right().at(_xy((at[0] - 0.1, at[1] - 0.25)))
        self._drawing.add(label.label(text, ofst=0, halign=align, valign="center", color=colour))
