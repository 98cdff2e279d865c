"""Yosys cells as C++ expressions."""

from collections.abc import Container, Iterator, Mapping
from itertools import groupby

from .netlist import Bit, Cell, Netlist

_BITWISE = {"$and": "&", "$or": "|", "$xor": "^"}
_ARITHMETIC = {"$add": "+", "$sub": "-", "$mul": "*"}
_COMPARISONS = {"$eq": "==", "$ne": "!=", "$lt": "<", "$le": "<=", "$gt": ">", "$ge": ">="}


class Expressions:
    """Each cell's output is a `Word` called `names[cell]`, with its unused high bits clear.

    A multiplexer whose select is among the `fast` nets is written without a branch, which a
    processor could not predict.
    """

    def __init__(self, netlist: Netlist, fast: Container[Bit] = ()) -> None:
        self.netlist, self.fast = netlist, fast
        self.names = {cell: f"n{index}" for index, cell in enumerate(netlist.cells)}
        widest = max(len(cell.output) for cell in netlist.cells)
        operands = (s for c in netlist.cells if c.kind != "$pmux" for s in c.inputs.values())
        widest = max(widest, *map(len, operands))
        # Only a large capacitor at a fast clock needs the wider word. A bit is kept for the sign.
        self.word_bits = 32 if widest < 32 else 64
        assert widest < self.word_bits

    def _mask(self, width: int) -> str:
        return f"Word({(1 << width) - 1:#x}u)"

    def definitions(self, stored: Mapping[Cell, str], *signals: list[Bit]) -> list[str]:
        """Statements that compute all that `signals` need, from where `stored` says cells are."""
        return [
            f"const Word {self.names[cell]} = {stored.get(cell) or self._function(cell)};"
            for cell in self.netlist.cone(*signals, stop=stored)
        ]

    def value(self, bits: list[Bit]) -> str:
        constant = sum(1 << index for index, bit in enumerate(bits) if bit == "1")
        terms = [*self._runs(bits), *([f"Word({constant}u)"] if constant else [])]
        return terms[0] if len(terms) == 1 else f"({' | '.join(terms) or 'Word(0)'})"

    def _runs(self, bits: list[Bit]) -> Iterator[str]:
        """A term for each run of bits that come in order from one cell."""
        drivers = self.netlist.drivers
        driven = [(index, *drivers[bit]) for index, bit in enumerate(bits) if bit in drivers]
        runs = groupby(enumerate(driven), lambda e: (e[1][1], e[1][0] - e[0], e[1][2] - e[0]))
        for _, members in runs:
            run = [member for _, member in members]
            position, cell, offset = run[0]
            term = self.names[cell] + f" >> {offset}" * (offset > 0)
            if offset + len(run) < len(cell.output):
                term += f" & {self._mask(len(run))}"
            term = term if term.isalnum() else f"({term})"
            yield f"({term} << {position})" if position else term

    def _operand(self, cell: Cell, port: str) -> str:
        bits = cell.inputs[port]
        wraps = cell.kind in _ARITHMETIC and len(bits) >= len(cell.output)
        if wraps or not cell.parameter(f"{port}_SIGNED"):
            return self.value(bits)
        unused = self.word_bits - len(bits)
        return f"Word(SignedWord({self.value(bits)} << {unused}) >> {unused})"

    def _function(self, cell: Cell) -> str:
        width = len(cell.output)
        mask = self._mask(width)
        if cell.kind == "$mux" and cell.inputs["S"][0] in self.fast:
            a, b, select = (self.value(cell.inputs[port]) for port in "ABS")
            return f"{a} ^ (({a} ^ {b}) & -{select})"
        if cell.kind in ("$mux", "$pmux"):
            choices = cell.inputs["B"]
            arms = (
                f"{self.value([select])} ? {self.value(choices[n * width : (n + 1) * width])} : "
                for n, select in enumerate(cell.inputs["S"])
            )
            return "".join(arms) + self.value(cell.inputs["A"])

        a = self._operand(cell, "A")
        b = self._operand(cell, "B") if "B" in cell.inputs else ""
        fits = not cell.parameter("A_SIGNED") and all(len(s) <= width for s in cell.inputs.values())
        if cell.kind in _BITWISE:
            return f"({a} {_BITWISE[cell.kind]} {b})" + ("" if fits else f" & {mask}")
        if cell.kind in _ARITHMETIC:
            return f"({a} {_ARITHMETIC[cell.kind]} {b}) & {mask}"
        if cell.kind in _COMPARISONS:
            return f"SignedWord({a}) {_COMPARISONS[cell.kind]} SignedWord({b})"
        bits = self.value(cell.inputs["A"])
        return {
            "$not": f"{a} ^ {mask}" if fits else f"~{a} & {mask}",
            "$pos": f"{a} & {mask}",
            "$neg": f"-{a} & {mask}",
            "$logic_not": f"{bits} == 0",
            "$reduce_or": f"{bits} != 0",
            "$reduce_bool": f"{bits} != 0",
            "$reduce_and": f"{bits} == {self._mask(len(cell.inputs['A']))}",
            "$reduce_xor": f"__builtin_parityll({bits})",
        }[cell.kind]
