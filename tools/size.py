"""Logic cells and maximum frequency of a bare core, and where the cells go."""

import json
from collections import Counter
from pathlib import Path

from amaranth.back import rtlil

from ccfl.blocks.bus.smbus import SmbusTarget
from ccfl.export import to_rtlil
from ccfl.part import Part
from ccfl.pins import Kind
from ccfl.timing import Clock
from ccfl_fpga import tools

SEEDS = (1, 2, 3)


def _synthesise(folder: Path, design: str, top: str, before: str = "", options: str = "") -> dict:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "core.il").write_text(design)
    script = f"read_rtlil core.il; {before} synth_ice40 {options} -top {top} -json core.json"
    tools.run([tools.tool("yosys"), "-q", "-p", script], folder)
    return json.loads((folder / "core.json").read_text())["modules"]


def smbus_luts(folder: Path) -> int:
    design = rtlil.convert(SmbusTarget(Clock(12e6), 0x2C), name="smbus", emit_src=False)
    cells = _synthesise(folder, design, "smbus")["smbus"]["cells"].values()
    return sum(cell["type"] == "SB_LUT4" for cell in cells)


def fits(
    part: Part, folder: Path, seeds: tuple[int, ...] = SEEDS, first: str = ""
) -> list[tools.Fit]:
    """On the UP5K, whose package has too few pins for the monitor ports, so they are left open.

    `first` has commands for Yosys, ahead of its usual ones.
    """
    monitors = (pin.name for pin in part.pins if pin.kind is Kind.MONITOR)
    open_ports = "".join(f"delete -output {part.name}/{name}; " for name in monitors)
    _synthesise(folder, to_rtlil(part), part.name, before=open_ports + first)
    results = []
    for seed in seeds:
        options = f"--up5k --package sg48 --json core.json --freq 36 --seed {seed}"
        command = [tools.tool("nextpnr-ice40"), *f"{options} {tools.NEXTPNR_OPTIONS}".split()]
        tools.run(command, folder)
        results.append(tools.read_fit(folder))
    return results


def by_block(part: Part, folder: Path) -> dict[str, dict[str, int]]:
    """LUTs and flip-flops of each of the part's own blocks, synthesised apart."""
    # ABC9 crashes on some of the unflattened designs, so the older mapper takes its place.
    mapping = (
        f"synth_ice40 -noflatten -top {part.name} -run :map_luts; simplemap; abc -lut 4; "
        + tools.AFTER_MAPPING
    )
    modules = _synthesise(folder, to_rtlil(part), part.name, mapping, "-run map_cells:")
    totals: dict[str, Counter[str]] = {}
    for name, module in modules.items():
        if name.split(".")[0] == part.name:
            block = [*name.split("."), "wiring"][1].split("$")[0]
            count = totals.setdefault(
                "synchronisers" if block.endswith("_sync") else block, Counter()
            )
            for cell in module["cells"].values():
                count["luts"] += cell["type"] == "SB_LUT4"
                count["flip_flops"] += cell["type"].startswith("SB_DFF")
    return {block: dict(count) for block, count in totals.items()}
