"""Turn a netlist into the C++ of one clock edge.

In a typical cycle only a few counters change. So flip-flops are put in groups, and a group is
evaluated only if a bit that it reads changed at the last edge. Groups that read a sigma-delta
stream are evaluated always, and without branches, which a processor could not predict. These
choices decide the speed, never the result.

There are two copies of the state, read and written in turn. A group that changes wakes itself
too, so both copies agree by the time it sleeps.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from string import Template

from .expressions import Expressions
from .layout import Slot
from .netlist import Bit, Cell, Netlist

WAKE_BITS = 64
SYNCHRONISER_STAGES = 2


@dataclass
class _Group:
    """`support` has the flip-flops and inputs that it reads, each with a mask of the bits read."""

    cells: list[Cell]
    support: dict[Cell, int]
    wake_bit: int = 0  # 0 for a group that never sleeps.

    @property
    def unit(self) -> tuple[bool, str]:
        """Groups of one unit tend to sleep together, so one test can skip them all."""
        top = self.cells[0].block.partition(".")[0]
        return bool(self.wake_bit), "" if top.endswith("_sync") else top


def _signals(flip_flops: list[Cell]) -> list[list[Bit]]:
    return [bits for cell in flip_flops for bits in (cell.inputs["D"], cell.output)]


def _groups(netlist: Netlist) -> list[_Group]:
    """Each counter or accumulator alone, and the other flip-flops by the block that they are in."""
    members: dict[object, list[Cell]] = defaultdict(list)
    for flip_flop in netlist.flip_flops:
        adders = (c for c in netlist.cone(flip_flop.inputs["D"]) if c.kind in ("$add", "$sub"))
        counts = any(flip_flop in netlist.sources(*adder.inputs.values()) for adder in adders)
        members[flip_flop if counts else flip_flop.block].append(flip_flop)
    return [_Group(cells, netlist.support(*_signals(cells))) for cells in members.values()]


def _noisy(netlist: Netlist, streams: Collection[str]) -> set[Cell]:
    """The stream inputs and their synchronisers."""
    noisy = {cell for cell in netlist.cells if cell.kind == "input" and cell.block in streams}
    for _ in range(SYNCHRONISER_STAGES):
        noisy |= {c for c in netlist.flip_flops if noisy & netlist.support(c.inputs["D"]).keys()}
    return noisy


def _test(groups: list[_Group]) -> str:
    wake_bits = sum({group.wake_bit for group in groups})
    return f"if (awake & {wake_bits:#x}u) {{" if wake_bits else "{"


def _readers(cell: Cell, groups: list[_Group]) -> dict[int, int]:
    """For each mask of `cell`'s bits, the groups to wake when one of those bits changes."""
    wakes: dict[int, int] = defaultdict(int)
    for group in groups:
        if group.wake_bit and cell in group.support:
            wakes[group.support[cell]] |= group.wake_bit
    return wakes


def _evaluate(group: _Group, everyone: list[_Group], code: Expressions) -> Iterator[str]:
    yield _test([group])
    yield from code.definitions("old", *_signals(group.cells))
    for cell in group.cells:
        name = code.names[cell]
        yield f"const Word next_{name} = {code.value(cell.inputs['D'])};"
        yield f"now.{name} = next_{name};"
        for mask, bits in _readers(cell, everyone).items():
            # A branch is cheaper for high bits, which seldom change.
            wake = "wake_if" if mask & 0xF else "seldom_wake_if"
            yield f"{wake}((next_{name} ^ {name}) & {mask:#x}u, {bits:#x}u);"
    yield "}"


def core_header(netlist: Netlist, slots: Mapping[str, Slot], streams: Collection[str]) -> str:
    """`struct Core`, whose `tick` takes a word of inputs and returns the outputs after the edge."""
    noisy = _noisy(netlist, streams)
    code = Expressions(netlist, slots, noisy)
    groups = _groups(netlist)
    for index, group in enumerate(g for g in groups if not noisy & g.support.keys()):
        group.wake_bit = 1 << index % WAKE_BITS
    inputs = {
        slots[cell.block].mask: sum(_readers(cell, groups).values())
        for cell in netlist.cells
        if cell.kind == "input" and _readers(cell, groups)
    }

    body = []
    for _, members in groupby(sorted(groups, key=lambda g: g.unit), lambda g: g.unit):
        unit = list(members)
        body += [_test(unit), *(line for g in unit for line in _evaluate(g, groups, code)), "}"]

    state = (f"Word {code.names[c]} = {netlist.initial(c)};" for c in netlist.flip_flops)
    outputs = netlist.outputs.items()
    packed = (f"uint64_t({code.value(bits)}) << {slots[name].shift}" for name, bits in outputs)
    return Template((Path(__file__).with_name("cpp") / "core.h.in").read_text()).substitute(
        word_bits=code.word_bits,
        state="\n".join(state),
        calm_inputs=hex(sum(inputs)),
        inputs="\n".join(
            f"wake_if(moved & {pin:#x}u, {bits:#x}u);" for pin, bits in inputs.items()
        ),
        groups="\n".join(body),
        output_logic="\n".join(code.definitions("now", *netlist.outputs.values())),
        outputs=" | ".join(packed),
    )
