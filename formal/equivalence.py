"""Whether an altered netlist is, in every state that the proofs allow, the same as the part's."""

import copy
from pathlib import Path

from ccfl import PARTS
from ccfl_sim.engine.netlist import Netlist as Cells

from . import jobs
from .harness import Harness, Netlist
from .limits import Limits


def _with_comparator(original: Netlist, altered: Netlist) -> Netlist:
    """The part, with the altered logic beside its own, fed from the same flip-flops and inputs.

    The net `differs` is 1 when the two would give different next states or outputs.
    """
    module = copy.deepcopy(original)
    cells = Cells(original)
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


def holds(name: str, altered: Netlist, folder: Path) -> bool:
    """By induction. Everything that `python -m formal` proves of the part is taken as given."""
    part = PARTS[name]()
    harness = Harness(_with_comparator(jobs.netlist_of(name), altered))
    for sets in jobs.properties_of(type(part)).values():
        for properties in sets:
            properties(harness, part, Limits(part))
    harness.take_as_proved()
    harness.claim("equivalent", ~harness["differs"])
    return jobs.prove(jobs.Job("equivalence", harness, 4), folder).passed
