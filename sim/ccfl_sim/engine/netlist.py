"""A flat, word-level Yosys netlist with one clock."""

import json
from collections.abc import Container
from dataclasses import dataclass
from typing import Any

from ccfl.export.yosys import run_yosys, to_rtlil
from ccfl.part import Part

Bit = int | str
"""A net's number or name, or a constant: "0", "1" or "x"."""

OPTIMISE = "opt_expr; opt_merge; opt_muxtree; opt_reduce; wreduce; opt_clean"


def from_part(part: Part) -> dict[str, Any]:
    """The top module in Yosys's JSON form, with the cause of a latch as one more output."""
    commands = f"proc -norom -noopt; flatten; {OPTIMISE}; write_json"
    design = json.loads(run_yosys(lambda: to_rtlil(part, with_cause=True), commands))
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

    @property
    def is_logic(self) -> bool:
        return self.kind not in ("$dff", "input")

    def is_kept_by(self, bits: list[Bit]) -> bool:
        """`bits` are its own output, but for any that Yosys knows to be constant there."""
        return all(
            bit == own or bit in ("0", "1") for bit, own in zip(bits, self.output, strict=True)
        )

    def parameter(self, name: str) -> int:
        return int(self.parameters.get(name, "0").replace("x", "0"), 2)


class Netlist:
    """`drivers` gives the cell and the bit of its output that drive each net.

    Each input port is a cell of the kind "input". Given the level of `reset`, the multiplexers that
    it works are bypassed.
    """

    def __init__(self, module: dict[str, Any], reset: bool | None = None) -> None:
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
        self._feeding: dict[Cell, list[Cell]] = {}
        if reset is not None:
            self._bypass(module["ports"]["rst"]["bits"], "B" if reset else "A")

    def _bypass(self, select: list[Bit], arm: str) -> None:
        muxes = (c for c in self.cells if c.kind == "$mux" and c.inputs["S"] == select)
        passed = {y: a for c in muxes for y, a in zip(c.output, c.inputs[arm], strict=True)}

        def source(bit: Bit) -> Bit:
            return source(passed[bit]) if bit in passed else bit

        for ports in (self.outputs, *(cell.inputs for cell in self.cells)):
            ports.update({name: [source(bit) for bit in bits] for name, bits in ports.items()})

    def adder_of(self, counter: Cell, bits: list[Bit]) -> Cell | None:
        """The one that makes `bits`, if they are `counter` plus or minus something."""
        for cell in self.sources(bits):
            if cell.kind in ("$add", "$sub") and cell.output[: len(bits)] == bits:
                if cell.inputs["A"][: len(bits)] == counter.output:
                    return cell
        return None

    def choose_before_adding(self, mux: Cell, adder: Cell) -> None:
        """Turn `s ? x + e : x` into `x + (s ? e : 0)`."""
        width, signed = len(mux.output), {"A_SIGNED": str(adder.parameter("B_SIGNED"))}
        addend = self._add_cell("$pos", signed, {"A": adder.inputs["B"]}, width)
        ports = {"A": ["0"] * width, "B": addend, "S": mux.inputs["S"]}
        self._feeding.pop(mux, None)
        mux.kind = adder.kind
        mux.inputs = {"A": mux.inputs["A"], "B": self._add_cell("$mux", {}, ports, width)}

    def _add_cell(self, kind: str, parameters: dict, inputs: dict, width: int) -> list[Bit]:
        output: list[Bit] = [f"{len(self.cells)}.{index}" for index in range(width)]
        self.cells.append(cell := Cell(kind, "", parameters, inputs, output))
        self.drivers |= {bit: (cell, index) for index, bit in enumerate(output)}
        return output

    def initial(self, flip_flop: Cell) -> int:
        return sum(1 << index for index, bit in enumerate(flip_flop.output) if bit in self._ones)

    def sources(self, *signals: list[Bit]) -> list[Cell]:
        """The cells that drive `signals`, each once."""
        bits = (bit for signal in signals for bit in signal if bit in self.drivers)
        return list(dict.fromkeys(self.drivers[bit][0] for bit in bits))

    def feeding(self, cell: Cell) -> list[Cell]:
        if cell not in self._feeding:
            self._feeding[cell] = self.sources(*cell.inputs.values())
        return self._feeding[cell]

    def cone(self, *signals: list[Bit], stop: Container[Cell] = ()) -> list[Cell]:
        """The cells behind `signals`, each after its sources: back to flip-flops, inputs and
        those in `stop`."""
        ordered: dict[Cell, None] = {}

        def visit(cells: list[Cell]) -> None:
            for cell in cells:
                if cell not in ordered and not cell.is_flip_flop and cell not in stop:
                    visit(self.feeding(cell))
                ordered[cell] = None

        visit(self.sources(*signals))
        return list(ordered)

    def choice(self, bits: list[Bit]) -> tuple[list[Bit], list[list[Bit]]] | None:
        """If one multiplexer drives all of `bits`: its selects, and its arms, the default last."""
        cells = self.sources(bits)
        if len(cells) != 1 or cells[0].kind not in ("$mux", "$pmux"):
            return None
        if not all(bit in self.drivers for bit in bits):
            return None
        ports, width = cells[0].inputs, len(cells[0].output)
        arms, places = ports["B"] + ports["A"], [self.drivers[bit][1] for bit in bits]
        starts = range(0, len(arms), width)
        return ports["S"], [[arms[start + place] for place in places] for start in starts]

    def support(self, *signals: list[Bit]) -> dict[Cell, int]:
        """The flip-flops and inputs behind `signals`, each with a mask of the bits that count."""
        logic = (cell for cell in self.cone(*signals) if not cell.is_flip_flop)
        nets = [*signals, *(bits for cell in logic for bits in cell.inputs.values())]
        masks: dict[Cell, int] = {}
        for cell, index in (self.drivers[b] for bits in nets for b in bits if b in self.drivers):
            if cell.is_flip_flop or cell.kind == "input":
                masks[cell] = masks.get(cell, 0) | 1 << index
        return masks
