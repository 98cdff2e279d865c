"""Yosys cells as C++ expressions."""

from collections.abc import Iterator, Mapping
from itertools import groupby

from .layout import Slot
from .netlist import Bit, Cell, Netlist

_BITWISE = {"$and": "&", "$or": "|", "$xor": "^"}
_ARITHMETIC = {"$add": "+", "$sub": "-", "$mul": "*"}
_COMPARISONS = {"$eq": "==", "$ne": "!=", "$lt": "<", "$le": "<=", "$gt": ">", "$ge": ">="}


def _mask(width: int) -> str:
    assert width < 32, "the engine keeps each signal in 32 bits"
    return f"{(1 << width) - 1:#x}u"


class Expressions:
    """Each cell's output is a `uint32_t` called `names[cell]`, with its unused high bits clear.

    A multiplexer whose select depends on a `noisy` cell is written without a branch.
    """

    def __init__(self, netlist: Netlist, slots: Mapping[str, Slot], noisy: set[Cell]) -> None:
        self.netlist, self.slots, self.noisy = netlist, slots, noisy
        self.names = {cell: f"n{index}" for index, cell in enumerate(netlist.cells)}

    def definitions(self, state: str, *signals: list[Bit]) -> list[str]:
        """Statements that compute all that `signals` need, from the flip-flops in `state`."""
        return [
            f"const uint32_t {self.names[cell]} = {self._function(cell, state)};"
            for cell in self.netlist.cone(*signals)
        ]

    def value(self, bits: list[Bit]) -> str:
        constant = sum(1 << index for index, bit in enumerate(bits) if bit == "1")
        terms = [*self._runs(bits), *([f"{constant}u"] if constant else [])]
        return f"({' | '.join(terms) or '0u'})"

    def _runs(self, bits: list[Bit]) -> Iterator[str]:
        """A term for each run of bits that come in order from one cell."""
        drivers = self.netlist.drivers
        driven = [(index, *drivers[bit]) for index, bit in enumerate(bits) if bit in drivers]
        runs = groupby(enumerate(driven), lambda e: (e[1][1], e[1][0] - e[0], e[1][2] - e[0]))
        for _, members in runs:
            run = [member for _, member in members]
            position, cell, offset = run[0]
            term = f"{self.names[cell]} >> {offset}"
            if offset + len(run) < len(cell.output):
                term += f" & {_mask(len(run))}"
            yield f"({term}) << {position}"

    def _operand(self, cell: Cell, port: str) -> str:
        bits = cell.inputs[port]
        if not cell.parameter(f"{port}_SIGNED"):
            return self.value(bits)
        return f"uint32_t(int32_t({self.value(bits)} << {32 - len(bits)}) >> {32 - len(bits)})"

    def _function(self, cell: Cell, state: str) -> str:
        width = len(cell.output)
        mask = _mask(width)
        if cell.kind == "input":
            return f"inputs >> {self.slots[cell.block].shift} & {mask}"
        if cell.is_flip_flop:
            return f"{state}.{self.names[cell]}"
        if cell.kind == "$mux" and self.noisy & self.netlist.support(cell.inputs["S"]).keys():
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
            return f"int32_t({a}) {_COMPARISONS[cell.kind]} int32_t({b})"
        bits = self.value(cell.inputs["A"])
        return {
            "$not": f"{a} ^ {mask}" if fits else f"~{a} & {mask}",
            "$neg": f"-{a} & {mask}",
            "$logic_not": f"{bits} == 0",
            "$reduce_or": f"{bits} != 0",
            "$reduce_bool": f"{bits} != 0",
            "$reduce_and": f"{bits} == {_mask(len(cell.inputs['A']))}",
            "$reduce_xor": f"__builtin_parity({bits})",
        }[cell.kind]
