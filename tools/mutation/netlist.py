"""Faults in a netlist: one input bit of one cell stuck at 0, stuck at 1, or inverted."""

import copy
import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ccfl_sim.engine.netlist import Bit, Netlist

Module = dict[str, Any]
MODES = ("stuck at 0", "stuck at 1", "inverted")


def _add(module: Module, kind: str, **inputs: list[Bit]) -> int:
    """Add a cell with a one-bit output, and return that."""
    net = 1_000_000 + len(module["cells"])
    widths = {f"{port}_WIDTH": f"{len(bits):b}" for port, bits in inputs.items()}
    module["cells"][f"$fault{net}"] = {
        "type": kind,
        "parameters": {"A_SIGNED": "0", "Y_WIDTH": "1", **widths},
        "port_directions": {"Y": "output", **dict.fromkeys(inputs, "input")},
        "connections": {"Y": [net], **inputs},
    }
    return net


@dataclass(frozen=True)
class Mutant:
    cell: str
    port: str
    bit: int
    mode: str

    def apply(self, module: Module) -> Module:
        module = copy.deepcopy(module)
        bits = module["cells"][self.cell]["connections"][self.port]
        bits[self.bit] = self._faulty(module, bits[self.bit])
        return module

    def _faulty(self, module: Module, bit: Bit) -> Bit:
        return _add(module, "$not", A=[bit]) if self.mode == "inverted" else self.mode[-1]

    def describe(self, module: Module) -> str:
        """Where it is, by the flip-flops that it reaches and the net that it cuts."""
        names: dict[object, str] = {}
        for name, net in sorted(module["netnames"].items(), key=lambda n: (n[0].count("."), n[0])):
            for index, bit in enumerate(net["bits"]):
                if not net["hide_name"] and isinstance(bit, int):
                    names[bit] = f"{name}[{index}]" if len(net["bits"]) > 1 else name
        cell = module["cells"][self.cell]
        netlist = Netlist(module)
        target = netlist.drivers[cell["connections"].get("Y", cell["connections"].get("Q"))[0]][0]
        reached = [
            f for f in netlist.flip_flops if f is target or target in netlist.cone(f.inputs["D"])
        ]
        registers = ", ".join(names.get(f.output[0], "?").split("[")[0] for f in reached[:3])
        source = cell["connections"][self.port][self.bit]
        net = source if isinstance(source, str) else names.get(source, "logic")
        where = f"{cell['type']} {self.port}[{self.bit}] ({net})"
        return f"{where} {self.mode}, before {registers or 'an output'}"


def sample(module: Module, count: int, seed: int) -> list[Mutant]:
    """Cells are equally likely, and then their input bits. No mutant leaves a bit as it was."""
    rng = random.Random(seed)
    cells = sorted(name for name, cell in module["cells"].items() if cell["type"] != "$scopeinfo")
    mutants: dict[Mutant, None] = {}
    while len(mutants) < count:
        name = rng.choice(cells)
        ports = module["cells"][name]["connections"]
        port = rng.choice(sorted(ports.keys() - {"Y", "Q", "CLK"}))
        bit, mode = rng.randrange(len(ports[port])), rng.choice(MODES)
        if ports[port][bit] not in ("x", mode[-1]):
            mutants[Mutant(name, port, bit, mode)] = None
    return list(mutants)


def switchable(module: Module, mutants: Sequence[Mutant], width: int) -> Module:
    """One netlist for them all, to share a build: its input `mutant` picks one, counting from 1."""
    module = copy.deepcopy(module)
    select: list[Bit] = [900_000 + bit for bit in range(width)]
    module["ports"]["mutant"] = {"direction": "input", "bits": select}
    for number, mutant in enumerate(mutants, 1):
        bits = module["cells"][mutant.cell]["connections"][mutant.port]
        chosen = _add(module, "$eq", A=select, B=list(f"{number:0{width}b}"[::-1]))
        faulty = mutant._faulty(module, bits[mutant.bit])
        bits[mutant.bit] = _add(module, "$mux", A=[bits[mutant.bit]], B=[faulty], S=[chosen])
    return module
