"""Write a plan out as the C++ of one clock edge. cpp/scheduler.h has what that calls."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from string import Template
from typing import Any

from .expressions import Expressions
from .layout import Slot
from .netlist import Bit, Cell, Netlist
from .plan import TASKS, Plan, Task


def core_source(module: dict[str, Any], slots: Mapping[str, Slot], streams: Collection[str]) -> str:
    """`module` is in Yosys's JSON form."""
    emitter = _Emitter(Plan(Netlist(module, reset=False), slots, streams), slots)
    sections = emitter.sections(Netlist(module, reset=True))
    template = Template((Path(__file__).with_name("cpp") / "core.cpp.in").read_text())
    return template.substitute({name: "\n".join(lines) for name, lines in sections.items()})


def _readers(bits: int) -> str:
    return f"{{{bits % (1 << 64):#x}u, {bits >> 64:#x}u}}"


class _Emitter:
    """`state` says where each flip-flop and input is kept, and `held` each cell that a hot one
    reads. `tables` says where each table starts."""

    def __init__(self, plan: Plan, slots: Mapping[str, Slot]) -> None:
        self.plan, self.netlist, self.activity = plan, plan.netlist, plan.activity
        self.slots = slots
        self.code = Expressions(plan.netlist, plan.activity.fast)
        self.state = {cell: f"q[{index}]" for index, cell in enumerate(plan.registers)}
        for cell, (stage, shift) in plan.pins.items():
            self.state[cell] = f"Word(pins[{stage}] >> {shift} & {(1 << len(cell.output)) - 1})"
        self.with_wires = self.state | {cell: f"wires[{n}]" for n, cell in enumerate(plan.wires)}
        self.counters = {cell: f"counters[{n}]" for n, cell in enumerate(plan.activity.counters)}

        held = dict.fromkeys(cell for task in plan.tasks for cell in task.held)
        self.held = {cell: f"held[{index}]" for index, cell in enumerate(held)}
        self.tables: dict[Cell, int] = {}
        self.held_words = len(held)
        for cell, key in (table for task in plan.tasks for table in task.tables.items()):
            self.tables[cell] = self.held_words
            self.held_words += 1 << len(key)

    def sections(self, in_reset: Netlist) -> dict[str, Iterable[str]]:
        plan = self.plan
        counts = len(plan.registers), len(self.counters), self.held_words, len(plan.wires)
        initial = {cell: self.netlist.initial(cell) for cell in self.netlist.flip_flops}
        return {
            "word_bits": [str(self.code.word_bits)],
            "counts": [", ".join(str(max(count, 1)) for count in counts)],
            "power_up": self._load(initial),
            "surveys": self._surveys(),
            "input_wakes": self._pin_wakes(0, "inputs"),
            "hot_edge": self._hot_edge(),
            "hot_arrivals": [
                line
                for cell in plan.hot
                if cell in self.counters
                for line in self._arrival(cell, self.state[cell])
            ],
            "synchroniser_wakes": [*self._pin_wakes(1, "pins[0]"), *self._pin_wakes(2, "pins[1]")],
            "reset_edge": self._reset_edge(in_reset),
            "calm_outputs": self._packed(plan.outputs[0]),
            "fast_outputs": self._packed(plan.outputs[1]),
            "cause": self._cause(),
            "wires": self._wires(),
            "tasks": self._tasks(),
        }

    def _wakes(self, view: list[Bit], moved: str) -> list[str]:
        masks: dict[int, int] = defaultdict(int)
        for index, bit in enumerate(view):
            if bit in self.plan.readers:
                masks[self.plan.readers[bit]] |= 1 << index
        return [f"wake_if({moved} & {mask:#x}u, {_readers(bits)});" for bits, mask in masks.items()]

    def _arrival(self, cell: Cell, value: str) -> list[str]:
        """Wakes those that sense a counter's move to another plateau."""
        counter, wakes = self.counters[cell], self._wakes(self.plan.view(cell), "moved")
        arrive = f"const uint64_t moved = {counter}.arrive({value});"
        return [f"if (RARELY({counter}.leaves({value}))) {{", arrive, *wakes, "}"] if wakes else []

    def _update(self, cell: Cell, write: str) -> Iterator[str]:
        """`write` stores `next`. Wakes those that sense the change."""
        name = self.code.names[cell]
        wakes = self._wakes(self.plan.view(cell), f"(next ^ {name})")
        yield f"{{ const Word next = {self.code.value(cell.inputs['D'])};"
        if not wakes:
            yield write
        elif cell not in self.counters:
            yield from (f"if (RARELY(next != {name})) {{", write, *wakes, "}")
        elif cell in self.plan.hot:  # It arrives with the outputs.
            yield from (
                write,
                f"if (RARELY({self.counters[cell]}.leaves(next))) wake |= outputs_bit;",
            )
        else:
            yield from (write, *self._arrival(cell, "next"))
        yield "}"

    def _by_arm(self, selects: list[Bit], arms: list[str]) -> str:
        if len(set(arms)) == 1:
            return arms[0]
        pairs = zip(selects, arms, strict=False)
        return f"({''.join(f'{self.code.value([s])} ? {arm} : ' for s, arm in pairs)}{arms[-1]})"

    def _adds(self, counter: Cell, bits: list[Bit]) -> str:
        """A test of whether `bits` is the counter plus something."""
        if choice := self.netlist.choice(bits):
            return self._by_arm(choice[0], [self._adds(counter, arm) for arm in choice[1]])
        return "true" if self.netlist.adder_of(counter, bits) else "false"

    def _follows(self, hot: Cell, bits: list[Bit], disturbed: bool = False) -> str:
        """A test, on calm nets, of whether `bits` follows a fast one.

        A calm value need be taken only once, unless a stream may have `disturbed` it since.
        """
        is_fast = self.activity.is_fast
        is_constant = not self.netlist.sources(bits)
        if hot.is_kept_by(bits) and not is_constant or not (is_fast(bits) or disturbed):
            return "false"
        if (choice := self.netlist.choice(bits)) and not is_fast(choice[0]):
            return self._by_arm(choice[0], [self._follows(hot, a, disturbed) for a in choice[1]])
        if disturbed:
            return "true"
        gate = self.netlist.sources(bits)[0]
        if len(bits) == 1 and gate.kind == "$and" and gate.output == bits:
            return next(
                (self.code.value(s) for s in gate.inputs.values() if not is_fast(s)), "true"
            )
        return "true"

    def _can_move(self, task: Task) -> tuple[str, str]:
        """A test on calm nets; and a stream, if a one in that also moves it, as by a restart."""
        hot = task.cells[0]
        if len(self.plan.hot) > TASKS:  # It shares its task's bit.
            return "true", ""
        if (choice := self.netlist.choice(hot.inputs["D"])) and self.activity.is_fast(choice[0]):
            stream, *others = self.netlist.sources(choice[0])
            if stream in self.plan.pins and not others:
                return self._follows(hot, choice[1][-1], disturbed=True), self.state[stream]
        return self._follows(hot, hot.inputs["D"]), ""

    def _wires(self) -> Iterator[str]:
        for number, wire in enumerate(self.plan.wires):
            others = {cell: place for cell, place in self.with_wires.items() if cell is not wire}
            readers = _readers(self.plan.readers[wire.output[0]])
            yield from (f"case {number}: {{", *self.code.definitions(others, wire.output))
            yield f"set_wire(wires[{number}], {self.code.names[wire]}, {readers}); }} break;"

    def _tasks(self) -> Iterator[str]:
        for number in range(min(len(self.plan.tasks), TASKS)):
            yield f"case {number}:"
            for task in self.plan.tasks[number::TASKS]:
                body = self._holding_task if task.cells[0] in self.plan.hot else self._calm_task
                yield from ("{", *body(task), "}")
            yield "break;"

    def _calm_task(self, task: Task) -> Iterator[str]:
        first = task.cells[0]
        if counter := self.counters.get(first):
            yield f"catch_up({counter});"
        signals = (bits for cell in task.cells for bits in (cell.inputs["D"], cell.output))
        yield from self.code.definitions(self.with_wires, *signals)
        for cell in task.cells:
            yield from self._update(cell, f"later({self.plan.registers.index(cell)}, next);")
        if counter:
            after, adds = self.code.value(first.inputs["D"]), self._adds(first, first.inputs["D"])
            yield f"coast({counter}, {after}, {adds}, {task.bit:#x}u);"

    def _holding_task(self, task: Task) -> Iterator[str]:
        yield from self.code.definitions(self.with_wires, *task.signals)
        yield from (f"{self.held[cell]} = {self.code.names[cell]};" for cell in task.held)
        if (can_move := self._can_move(task)[0]) != "true":
            yield f"set_live({task.bit:#x}u, {can_move});"
        for cell, key in task.tables.items():
            supposed = self.state | self.held
            for place, (source, index) in enumerate(self.netlist.drivers[net] for net in key):
                others = f"{supposed[source]} & ~(Word(1) << {index})"
                supposed[source] = f"(({others}) | (key >> {place} & 1) << {index})"
            yield f"for (Word key = 0; key < {1 << len(key)}; key++) {{"
            yield from self.code.definitions(supposed, cell.output)
            yield f"held[{self.tables[cell]} + key] = {self.code.names[cell]}; }}"

    def _hot_edge(self) -> Iterator[str]:
        hot, stored = self.plan.hot, self.state | self.held
        for number, cell in enumerate(hot):
            later = (other.inputs["D"] for other in hot[number + 1 :])
            if cell in self.netlist.cone(*later, stop=self.held):
                yield f"const Word old{number} = {stored[cell]};"
                stored[cell] = f"old{number}"
        for cell, task in zip(hot, self.plan.tasks, strict=False):
            calmly, stream = self._can_move(task)
            test = f"moving & {task.bit:#x}u" + f" || {stream}" * bool(stream)
            yield "{" if calmly == "true" else f"if ({test}) {{"
            keys = task.tables.items()
            lookups = {c: f"(held + {self.tables[c]})[{self.code.value(key)}]" for c, key in keys}
            signals = *task.tables.values(), cell.inputs["D"], cell.output
            yield from self.code.definitions(stored | lookups, *signals)
            yield from (*self._update(cell, f"{self.state[cell]} = next;"), "}")

    def _pin_wakes(self, stage: int, replacement: str) -> Iterator[str]:
        readers = {
            shift + index: self.plan.readers[bit]
            for cell, (at, shift) in self.plan.pins.items()
            for index, bit in enumerate(cell.output)
            if at == stage and bit in self.plan.readers
        }
        if readers:
            mask = sum(1 << place for place in readers)
            each = ", ".join(_readers(readers.get(place, 0)) for place in range(max(readers) + 1))
            yield f"if (const uint64_t moved = (pins[{stage}] ^ {replacement}) & {mask:#x}u) {{"
            yield f"static const Readers readers[] = {{{each}}}; wake_each(moved, readers); }}"

    def _packed(self, outputs: Mapping[str, list[Bit]]) -> Iterator[str]:
        outputs = {name: bits for name, bits in outputs.items() if name in self.slots}
        yield from self.code.definitions(self.state, *outputs.values())
        placed = ((self.code.value(bits), self.slots[name].shift) for name, bits in outputs.items())
        yield f"return {' | '.join(f'uint64_t({v}) << {shift}' for v, shift in placed) or '0'};"

    def _cause(self) -> Iterator[str]:
        bits = self.netlist.outputs.get("cause", ["0"])
        yield from self.code.definitions(self.state, bits)
        yield f"return {self.code.value(bits)};"

    def _reset_edge(self, in_reset: Netlist) -> Iterator[str]:
        code = Expressions(in_reset)
        twins = dict(zip(self.netlist.cells, in_reset.cells, strict=False))
        following = {cell: twins[cell].inputs["D"] for cell in self.netlist.flip_flops}
        yield from code.definitions(
            {twins[c]: s for c, s in self.state.items()}, *following.values()
        )
        yield from self._load({cell: code.value(bits) for cell, bits in following.items()})

    def _load(self, values: Mapping[Cell, object]) -> Iterator[str]:
        yield "pins[1] = pins[2] = 0;"
        for cell, value in values.items():
            if cell in self.plan.pins:
                stage, shift = self.plan.pins[cell]
                yield f"pins[{stage}] |= uint64_t({value}) << {shift};"
            else:
                yield f"{self.state[cell]} = {value};"

    def _surveys(self) -> Iterator[str]:
        for cell, counter in self.counters.items():
            view, width = self.plan.view(cell), len(cell.output)
            assert len(view) <= 64
            read = self.netlist.support(view).get(cell, 1 << width)
            lowest = (read & -read).bit_length() - 1
            own = sum(1 << n for n, bit in enumerate(view[:width]) if bit != "0")
            verdicts = [(self.code.value([bit]), n) for n, bit in enumerate(view) if n >= width]
            terms = "".join(f" | uint64_t({verdict}) << {n}" for verdict, n in verdicts)
            yield f"{counter}.survey(&{self.state[cell]}, {lowest}, {width}, [](Word value) {{"
            yield from self.code.definitions({cell: "value"}, view[width:])
            yield f"return uint64_t(value & {own:#x}u){terms}; }});"
