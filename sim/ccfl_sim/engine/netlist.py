"""A flat, word-level Yosys netlist with one clock."""

import json
from dataclasses import dataclass
from typing import Any

from ccfl.export import yosys

Bit = int | str
"""A net's number, or a constant: "0", "1" or "x"."""

OPTIMISE = "proc -norom; flatten; opt_expr; opt_merge; opt_muxtree; opt_reduce; wreduce; opt_clean"


def from_rtlil(rtlil: str) -> dict[str, Any]:
    """The top module in Yosys's JSON form."""
    design = json.loads(yosys(rtlil, f"{OPTIMISE}; write_json"))
    return next(module for module in design["modules"].values() if "top" in module["attributes"])


def initial_ones(module: dict[str, Any]) -> set[Bit]:
    """The nets that are 1 at power-up."""
    return {
        bit
        for net in module["netnames"].values()
        for bit, level in zip(net["bits"], net["attributes"].get("init", "")[::-1], strict=False)
        if level == "1"
    }


@dataclass(eq=False)
class Cell:
    """`block` is the path of the submodule that the cell came from, or an input's name."""

    kind: str
    block: str
    parameters: dict[str, Any]
    inputs: dict[str, list[Bit]]
    output: list[Bit]

    @property
    def is_flip_flop(self) -> bool:
        return self.kind == "$dff"

    def parameter(self, name: str) -> int:
        return int(self.parameters.get(name, "0").replace("x", "0"), 2)


class Netlist:
    """`drivers` gives the cell and the bit of its output that drive each net.

    Each input port is a cell of the kind "input".
    """

    def __init__(self, module: dict[str, Any]) -> None:
        self.cells: list[Cell] = []
        self.outputs: dict[str, list[Bit]] = {}
        for name, port in module["ports"].items():
            if port["direction"] == "input":
                self.cells.append(Cell("input", name, {}, {}, port["bits"]))
            else:
                self.outputs[name] = port["bits"]
        for name, cell in module["cells"].items():
            if cell["type"] != "$scopeinfo":
                ports = {port: bits for port, bits in cell["connections"].items() if port != "CLK"}
                output = ports.pop("Q" if "Q" in ports else "Y")
                block = name.rpartition(".")[0]
                self.cells.append(Cell(cell["type"], block, cell["parameters"], ports, output))
        self.drivers = {bit: (c, index) for c in self.cells for index, bit in enumerate(c.output)}
        self.flip_flops = [cell for cell in self.cells if cell.is_flip_flop]
        self._ones = initial_ones(module)

    def initial(self, flip_flop: Cell) -> int:
        return sum(1 << index for index, bit in enumerate(flip_flop.output) if bit in self._ones)

    def sources(self, *signals: list[Bit]) -> list[Cell]:
        """The cells that drive `signals`, each once."""
        bits = (bit for signal in signals for bit in signal if bit in self.drivers)
        return list(dict.fromkeys(self.drivers[bit][0] for bit in bits))

    def cone(self, *signals: list[Bit]) -> list[Cell]:
        """The cells behind `signals`, back to flip-flops and inputs, each after its sources."""
        ordered: dict[Cell, None] = {}

        def visit(cells: list[Cell]) -> None:
            for cell in cells:
                if cell not in ordered and not cell.is_flip_flop:
                    visit(self.sources(*cell.inputs.values()))
                ordered[cell] = None

        visit(self.sources(*signals))
        return list(ordered)

    def support(self, *signals: list[Bit]) -> dict[Cell, int]:
        """The flip-flops and inputs behind `signals`, each with a mask of the bits that count."""
        logic = (cell for cell in self.cone(*signals) if not cell.is_flip_flop)
        nets = [*signals, *(bits for cell in logic for bits in cell.inputs.values())]
        masks: dict[Cell, int] = {}
        for cell, index in (self.drivers[b] for bits in nets for b in bits if b in self.drivers):
            if cell.is_flip_flop or cell.kind == "input":
                masks[cell] = masks.get(cell, 0) | 1 << index
        return masks
