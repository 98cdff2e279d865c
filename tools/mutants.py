"""Faults in a netlist: one input bit of one cell stuck at 0, stuck at 1, or inverted."""

import copy
import random
from dataclasses import dataclass
from typing import Any

from ccfl_sim.engine.netlist import Netlist

Module = dict[str, Any]
MODES = ("stuck at 0", "stuck at 1", "inverted")


@dataclass(frozen=True)
class Mutant:
    cell: str
    port: str
    bit: int
    mode: str

    def apply(self, module: Module) -> Module:
        module = copy.deepcopy(module)
        bits = module["cells"][self.cell]["connections"][self.port]
        if self.mode == "inverted":
            nets = (
                b
                for cell in module["cells"].values()
                for s in cell["connections"].values()
                for b in s
            )
            fresh = 1000 + max(net for net in nets if isinstance(net, int))
            module["cells"][f"{self.cell}_inverter"] = {
                "type": "$not",
                "parameters": {"A_SIGNED": "0", "A_WIDTH": "1", "Y_WIDTH": "1"},
                "attributes": {},
                "port_directions": {"A": "input", "Y": "output"},
                "connections": {"A": [bits[self.bit]], "Y": [fresh]},
            }
            bits[self.bit] = fresh
        else:
            bits[self.bit] = self.mode[-1]
        return module

    def describe(self, module: Module) -> str:
        """Where it is, by the flip-flops that it reaches and the net that it cuts."""
        names: dict[object, str] = {}
        for name, net in sorted(module["netnames"].items(), key=lambda n: (n[0].count("."), n[0])):
            for index, bit in enumerate(net["bits"]):
                if not net["hide_name"] and "port$" not in name and isinstance(bit, int):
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
