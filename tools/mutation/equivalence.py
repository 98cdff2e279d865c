"""Whether two designs are the same circuit."""

import copy
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ccfl.tooling import process
from ccfl_formal.solver import yosys
from ccfl_sim.engine.netlist import Netlist

Module = dict[str, Any]
# ABC merges the flip-flops that it can show by induction to be equal. If that leaves no logic
# that tells the two apart, they agree for all time.
MITER = """
setattr -mod -unset top; proc -norom; flatten
miter -equiv -flatten {} {} miter; hierarchy -top miter
opt_expr; wreduce; opt_clean; techmap; opt_expr; opt_clean; zinit -all; dffunmap
abc -dff -script +strash;scorr;strash;map
opt -purge
write_json miter.json
"""


def same_on_the_pins(modules: Mapping[str, str], folder: Path) -> bool:
    """`modules` are two files, each named after its top module. False if there is no proof."""
    for name, text in modules.items():
        (folder / name).write_text(text)
    reads = (f"read_{'rtlil' if name.endswith('.il') else 'verilog'} {name}" for name in modules)
    script = "\n".join(reads) + MITER.format(*(Path(name).stem for name in modules))
    (folder / "miter.ys").write_text(script)
    process.run("Yosys", [yosys(), "-q", "miter.ys"], folder=folder)
    miter = json.loads((folder / "miter.json").read_text())["modules"]["miter"]
    return miter["ports"]["trigger"]["bits"] == ["0"]


def with_comparator(original: Module, altered: Module) -> Module:
    """The part, with the altered logic beside its own, fed from the same flip-flops and inputs.

    The net `differs` is 1 when the two would give different next states or outputs.
    """
    module = copy.deepcopy(original)
    cells = Netlist(original)
    shared = {bit for c in cells.cells if c.is_flip_flop or c.kind == "input" for bit in c.output}
    offset = 10 * max(bit for bit in cells.drivers if isinstance(bit, int)) + 10_000

    def moved(bits: list) -> list:
        return [b if isinstance(b, str) or b in shared else b + offset for b in bits]

    ours, theirs = [], []
    for name, cell in altered["cells"].items():
        ports = {port: moved(bits) for port, bits in cell["connections"].items()}
        if cell["type"] == "$dff":
            ours, theirs = ours + original["cells"][name]["connections"]["D"], theirs + ports["D"]
        elif ports:
            module["cells"][f"{name}_altered"] = cell | {"connections": ports}
    for port in original["ports"].values():
        ours, theirs = ours + port["bits"], theirs + moved(port["bits"])

    widths = {
        "A_WIDTH": len(ours),
        "B_WIDTH": len(ours),
        "Y_WIDTH": 1,
        "A_SIGNED": 0,
        "B_SIGNED": 0,
    }
    module["cells"]["$comparator"] = {
        "type": "$ne",
        "parameters": {name: f"{value:032b}" for name, value in widths.items()},
        "port_directions": {"A": "input", "B": "input", "Y": "output"},
        "connections": {"A": ours, "B": theirs, "Y": [offset - 1]},
    }
    module["netnames"]["differs"] = {"hide_name": 0, "bits": [offset - 1], "attributes": {}}
    return module
