"""Statements about the inside of a core, kept outside it."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from amaranth import ClockDomain, Const, Instance, Module, Mux, Shape, Signal, Value
from amaranth.back import rtlil

from ccfl.blocks.block import Block
from ccfl.export.verilog import Design
from ccfl.part import Part

LEMMAS = "    lemmas lemmas (.clk, .rst);"
"""The line that puts them in the top module."""
MAIN = "main"
"""The group that is proved with the rules."""


class Missing(LookupError):
    """A statement names a net that the design does not have."""


@dataclass(frozen=True)
class Statement:
    """`place` is the line that makes it. `serves` is the contract that it is, or rules it helps."""

    serves: tuple[str, ...]
    place: str
    group: str = MAIN


class Harness:
    """Collects assertions. Each is proved along with the rules.

    `h["a.b.c"]` is the net `c` in the core's block `a.b`, and `h.rules("d")` is the checker's net
    `d`. `figures` are the checker's constants. Ghost registers are reset with the core.
    """

    def __init__(
        self, design: Design, checker_nets: Mapping[str, Shape], figures: Mapping[str, int]
    ) -> None:
        self.design, self.figures = design, figures
        self.part = cast(Part, design.top.block)
        self.statements: dict[str, Statement] = {}
        self.unapplied: list[Statement] = []
        self.unneeded: set[str] = set()  # Contracts that would only slow another group's job.
        self.taps: dict[str, Signal] = {}
        self._freed: list[str] = []
        self._updates: list[Any] = []
        self._checker_nets = checker_nets
        self._checks: dict[str, Value] = {}
        self._histories: dict[int, list[Value]] = {}
        self._prefix, self._group = "", MAIN
        self._serves: tuple[str, ...] = ()
        self.has_past = self.past(Const(1))  # False at power-up, and after a reset.

    def _full(self, path: str) -> str:
        return (path[1:] if path.startswith("/") else f"{self._prefix}.{path}").strip(".")

    def _net(self, path: str) -> tuple[str, Shape, int] | None:
        """Its path in the Verilog, its shape and its initial value."""
        where, _, wanted = self._full(path).rpartition(".")
        if scope := self.design.scopes.get(where):
            for net, name in scope.names.items():
                if name in (wanted, f"{wanted}_"):
                    instances = [each.instance for each in reversed(scope.lineage[:-1])]
                    shape = Shape(net.width, net.signed)
                    return ".".join(["core", *instances, name]), shape, net.init
        return None

    def has(self, path: str) -> bool:
        """Whether the core has this block, or this net."""
        return self._full(path) in self.design.scopes or self._net(path) is not None

    def block(self, path: str) -> Any:
        if self._full(path) not in self.design.scopes:
            raise Missing(f"the core has no block {self._full(path)}")
        return self.design.scopes[self._full(path)].block

    def paths(self, kind: type[Block]) -> list[str]:
        return [path for path, s in self.design.scopes.items() if isinstance(s.block, kind)]

    def __getitem__(self, path: str) -> Signal:
        if net := self._net(path):
            return self.tap(*net)
        raise Missing(f"the core has no net {self._full(path)}")

    def rules(self, *names: str) -> Any:
        """The checker's net, or a list of them."""
        if missing := [name for name in names if name not in self._checker_nets]:
            raise Missing(f"the rules have no net {missing[0]}")
        nets = [self.tap(f"rules.{name}", self._checker_nets[name]) for name in names]
        return nets if len(nets) > 1 else nets[0]

    def nets(self, *paths: str) -> list[Signal]:
        return [self[path] for path in paths]

    def free(self, *paths: str) -> None:
        """Cut these nets from their drivers: the solver gives them any value in any cycle."""
        for path in paths:
            if not (net := self._net(path)):
                raise Missing(f"the core has no net {self._full(path)}")
            self._freed.append(net[0])

    def tap(self, path: str, shape: Shape, init: int = 0) -> Signal:
        if path not in self.taps:
            self.taps[path] = Signal(shape, name=path.replace(".", "__"), init=init)
        return self.taps[path]

    @contextmanager
    def inside(self, path: str) -> Iterator[None]:
        """Look the core's nets up from the block `path`, unless they start with a slash."""
        outer, self._prefix = self._prefix, self._full(path)
        try:
            yield
        finally:
            self._prefix = outer

    @contextmanager
    def serving(self, *names: str) -> Iterator[None]:
        """The statements within are for these rules or this contract, which a failure names."""
        outer, self._serves = self._serves, names
        try:
            yield
        except Missing as missing:
            self.unapplied.append(Statement(names, str(missing)))
        finally:
            self._serves = outer

    @contextmanager
    def apart(self, group: str) -> Iterator[None]:
        """The statements within are slow to prove along with all else, and get their own job."""
        outer, self._group = self._group, group
        try:
            yield
        finally:
            self._group = outer

    def holds(self, result: Any, when: Any = 1) -> None:
        caller = sys._getframe(1)
        while caller.f_back and caller.f_code.co_filename == __file__:
            caller = caller.f_back
        file = Path(caller.f_code.co_filename)
        place = f"{file.parent.name}/{file.name}:{caller.f_lineno}"
        label = f"statement_{len(self._checks)}"
        self.statements[label] = Statement(self._serves, place, self._group)
        self._checks[label] = ~Value.cast(when).bool() | Value.cast(result).bool()

    def becomes(self, register: Value, value: Any) -> None:
        """`register` takes `value` at each edge, unless it is reset."""
        self.holds(register == self.past(value), when=self.has_past)

    def ghost(self, name: str, shape: Any = 1) -> Signal:
        return Signal(shape, name=f"ghost_{name}")

    def update(self, ghost: Signal, value: Any, when: Any = 1) -> None:
        self._updates.append(ghost.eq(Mux(when, value, ghost)))

    def past(self, value: Any, cycles: int = 1) -> Value:
        """`value`, `cycles` ago; 0 if there has been a reset since."""
        value = Value.cast(value)
        history = self._histories.setdefault(id(value), [value])
        while len(history) <= cycles:
            history.append(self.ghost("past", history[0].shape()))
            self.update(history[-1], history[-2])
        return history[cycles]

    def counter(self, name: str, limit: int, *, clear: Any, when: Any = 1) -> Signal:
        """Counts the cycles with `when`. It stops at `limit`, or a little above."""
        count = self.ghost(name, range(limit + 1))
        self.update(count, Mux(clear, 0, count + (when & ~count.all())))
        return count

    def groups(self) -> set[str]:
        return {statement.group for statement in self.statements.values()}

    def sources(self, group: str, left_out: Iterable[str]) -> dict[str, str]:
        """The module `lemmas`, and a script that joins it to its nets once the design is flat.

        The rules in `left_out` are not this job's to prove.
        What another group states is assumed up to the cycle before. That is no circle: in the first
        cycle in which anything fails, all of those assumptions still hold.
        """
        m = Module()
        m.domains.sync = domain = ClockDomain()
        m.d.sync += self._updates
        for label, statement in self.statements.items():
            check, kind = self._checks[label], "$assert"
            if statement.group != group and self.unneeded & set(statement.serves):
                continue
            if statement.group != group:
                held = Signal(init=1, reset_less=True)
                m.d.sync += held.eq(check)
                check, kind = held, "$assume"
            m.submodules[label] = Instance(kind, i_A=check, i_EN=Const(1))
        ports = [domain.clk, domain.rst, *self.taps.values()]
        text = rtlil.convert(m, name="lemmas", ports=ports, emit_src=False)
        script = [f"cutpoint w:{path}" for path in self._freed]
        script += [
            f"connect -nomap -nounset -set lemmas.{s.name} {path}" for path, s in self.taps.items()
        ]
        script += [f"chformal -remove c:rules.{rule}.*" for rule in left_out]
        return {
            # Amaranth's own Assert cannot carry a name, so those are instances of Yosys's cells.
            "lemmas.il": text.replace("cell \\$", "cell $"),
            "taps.ys": "\n".join(["cd proof", *script, "cd", ""]),
        }


def lesser(a: Any, b: Any) -> Value:
    return Mux(a < b, a, b)
