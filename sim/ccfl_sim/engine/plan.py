"""How to share out a netlist's logic, so that a clock edge does as little as it can.

- Calm flip-flops are evaluated in tasks. A task sleeps until a net that it senses changes.
- Logic that several tasks share is kept in a wire, which wakes them only if its result changes.
- A calm counter coasts: its task sleeps until the cycle in which a verdict on it will change.
- A hot flip-flop is evaluated on every cycle in which it can move. Its task holds the calm part of
  its logic ready, and tabulates any part that has only a bit or two of fast input.
- The synchronisers are two whole words of pins.

activity.py says what is calm and what is hot.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from .activity import Activity
from .layout import Slot
from .netlist import Bit, Cell, Netlist

TASKS = 63
"""One for each bit of a word; any more share. The last bit is for the outputs."""
OUTPUTS = 1 << TASKS
WIRES = 64
"""Their bits lie above the tasks'."""
SMALLEST_WIRE = 4
LONGEST_KEY = 2


@dataclass
class Task:
    """`bit` wakes it, and `signals` are what it works out.

    For a hot flip-flop, `held` are the calm cells that it reads, and `tables` the cells that it
    looks up, each with its key.
    """

    bit: int
    cells: list[Cell]
    signals: list[list[Bit]] = field(default_factory=list)
    held: list[Cell] = field(default_factory=list)
    tables: dict[Cell, list[Bit]] = field(default_factory=dict)


class Plan:
    """pins     inputs and their synchronisers, each with its delay and its place in the word
    outputs  the calm ones, and the fast
    readers  for each net, the bits of the tasks and wires that sense it
    """

    def __init__(
        self, netlist: Netlist, slots: Mapping[str, Slot], streams: Collection[str]
    ) -> None:
        self.netlist = netlist
        _gate_addends(netlist, Activity(netlist, streams))
        self.activity = activity = Activity(netlist, streams)
        self.pins = self._find_pins(slots)
        self.registers = [cell for cell in netlist.flip_flops if cell not in self.pins]
        # Each goes before those that it reads, where it can, so that it may be written in place.
        self.hot = [cell for cell in reversed(activity.hot) if cell not in self.pins]
        self.tasks = self._make_tasks()
        self.wires = self._find_wires()
        self.outputs = [
            {name: bits for name, bits in netlist.outputs.items() if activity.is_fast(bits) == fast}
            for fast in (False, True)
        ]

        self.readers: dict[Bit, int] = defaultdict(int)
        wires = (Task(1 << 64 + n, [w], [*w.inputs.values()]) for n, w in enumerate(self.wires))
        for task in (*self.tasks, *wires):
            for net in activity.sensed(task.signals, self.wires):
                self.readers[net] |= task.bit
        for net in activity.sensed([*self.outputs[0].values()]):
            self.readers[net] |= OUTPUTS

    def view(self, flip_flop: Cell) -> list[Bit]:
        """What is sensed of it: its own bits, in their places, and then its verdicts."""
        own = [bit if bit in self.readers else "0" for bit in flip_flop.output]
        verdicts = (v.output[0] for v, of in self.activity.verdicts.items() if of is flip_flop)
        return own + [bit for bit in verdicts if bit in self.readers]

    def _find_pins(self, slots: Mapping[str, Slot]) -> dict[Cell, tuple[int, int]]:
        inputs = (c for c in self.netlist.cells if c.kind == "input" and c.block != "clk")
        pins = {cell: (0, slots[cell.block].shift) for cell in inputs}
        for stage in (1, 2):
            before = {c.output[0]: shift for c, (at, shift) in pins.items() if at == stage - 1}
            for cell in self.netlist.flip_flops:
                if len(cell.output) == 1 and cell.inputs["D"][0] in before:
                    pins[cell] = stage, before.pop(cell.inputs["D"][0])
        return pins

    def _make_tasks(self) -> list[Task]:
        """One for each hot flip-flop and each counter, and one for the rest of each block."""
        groups: dict[object, list[Cell]] = {cell: [cell] for cell in self.hot}
        for cell in self.registers:
            if cell not in self.hot:
                key = cell if cell in self.activity.counters else cell.block
                groups.setdefault(key, []).append(cell)
        tasks = [Task(1 << n % TASKS, cells) for n, cells in enumerate(groups.values())]
        for task in tasks:
            first = task.cells[0]
            if first in self.hot:
                self._prepare(task, first)
            elif first in self.activity.counters:
                task.signals = self._steering(first, first.inputs["D"])
            else:
                task.signals = [cell.inputs["D"] for cell in task.cells]
        return tasks

    def _fast_logic(self, bits: list[Bit]) -> list[Cell]:
        logic = (cell for cell in self.netlist.cone(bits) if cell.is_logic)
        return [cell for cell in logic if self.activity.is_fast(cell.output)]

    def _prepare(self, task: Task, hot: Cell) -> None:
        following, fast = hot.inputs["D"], self.activity.fast
        logic = self._fast_logic(following)
        read = [following, *(bits for cell in logic for bits in cell.inputs.values())]
        task.signals = [[bit for bits in read for bit in bits if bit not in fast]]
        task.held = [cell for cell in self.netlist.sources(*task.signals) if cell not in self.hot]

        keys = {}
        for cell in logic:
            behind = self._fast_logic(cell.output)
            nets = (b for c in behind for bits in c.inputs.values() for b in bits if b in fast)
            key = [net for net in dict.fromkeys(nets) if not self.netlist.drivers[net][0].is_logic]
            if len(key) <= LONGEST_KEY and len(behind) > 1:
                keys[cell] = key
        task.tables = {c: keys[c] for c in self.netlist.cone(following, stop=keys) if c in keys}

    def _steering(self, counter: Cell, bits: list[Bit]) -> list[list[Bit]]:
        """All that `bits` depend on, but for the counter where it is only kept or added to."""
        if counter.is_kept_by(bits):
            return []
        if choice := self.netlist.choice(bits):
            return [choice[0], *(s for arm in choice[1] for s in self._steering(counter, arm))]
        adder = self.netlist.adder_of(counter, bits)
        return [adder.inputs["B"] if adder else bits]

    def _find_wires(self) -> list[Cell]:
        """Where the logic of several tasks meets, if there is enough behind it. Sources first."""
        netlist, verdicts = self.netlist, self.activity.verdicts
        users: dict[Cell, set[int]] = defaultdict(set)
        for number, task in enumerate(self.tasks):
            for cell in netlist.cone(*task.signals, stop=verdicts):
                users[cell].add(number)
        logic = [cell for cell in users if cell.is_logic and cell not in verdicts]
        sources = ((s, cell) for cell in logic for s in netlist.feeding(cell))
        passed_on = {source for source, cell in sources if users[source] == users[cell]}
        wires: list[Cell] = []
        for cell in logic:
            if len(users[cell]) > 1 and cell not in passed_on and len(cell.output) == 1:
                if len(netlist.cone(cell.output, stop=wires)) >= SMALLEST_WIRE:
                    wires.append(cell)
        return wires[:WIRES]


def _gate_addends(netlist: Netlist, activity: Activity) -> None:
    """Where a fast net decides whether to count, let it choose the addend: that can be a table."""
    for counter in activity.counters:
        for cell in netlist.cone(counter.inputs["D"]):
            if cell.kind == "$mux" and activity.is_fast(cell.inputs["S"]):
                if cell.inputs["A"] == counter.output:
                    if adder := netlist.adder_of(counter, cell.inputs["B"]):
                        netlist.choose_before_adding(cell, adder)
