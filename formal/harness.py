"""A design under proof, with its properties kept outside it."""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from amaranth import Cat, ClockDomain, Const, Fragment, Instance, Module, Signal, Value, signed
from amaranth.back import rtlil

from ccfl import PARTS
from ccfl.blocks.block import Block
from ccfl_sim.engine.netlist import Netlist as Cells
from ccfl_sim.engine.netlist import initial_ones

Netlist = dict[str, Any]


class Harness:
    """Wraps a flat netlist, every input of which is free, reset included.

    `h["a.b.c"]` is the net `c` in the submodule `a.b`, or a port. Properties are written against
    ghost registers of their own, which the design's reset does not touch.
    """

    def __init__(self, netlist: Netlist) -> None:
        self.m = Module()
        self.m._MustUse__silence = True  # A job may be made and then not run.
        self.claims: dict[str, int] = {}
        self._netlist = netlist | {key: dict(netlist[key]) for key in ("ports", "netnames")}
        self._nets: dict[str, Signal] = {}
        self._free: list[Signal] = []
        self._histories: dict[int, tuple[Value, list[Value]]] = {}
        self._checks: list[tuple[str, Value, Value, bool]] = []
        self._prefix = ""
        self._driven = Cells(netlist).drivers
        self._spellings = defaultdict(list)
        for name in netlist["netnames"]:  # Amaranth adds `$number` to a name that is used twice.
            self._spellings[re.sub(r"\$\d+", "", name)].append(name)
        self._ones = initial_ones(netlist)
        self.m.domains.sync = self._domain = ClockDomain(reset_less=True)
        for name, port in self._netlist["ports"].items():
            if port["direction"] == "input" and name != "clk":
                self._nets[name] = self.free(name, len(port["bits"]))
        self.rst = self["rst"]

    @property
    def longest_history(self) -> int:
        return max(len(history) for _, history in self._histories.values())

    def has(self, name: str) -> bool:
        return name in self._netlist["ports"]

    def exists(self, path: str) -> bool:
        """Whether the design has this net, and uses it."""
        try:
            return bool(self._net(self._prefix + path))
        except KeyError:
            return False

    def __getitem__(self, path: str) -> Signal:
        path = self._prefix + path
        if path not in self._nets:
            net = self._net(path)
            width = len(net["bits"])
            shape = signed(width) if net.get("signed") else width
            self._nets[path] = Signal(shape, name=path.replace(".", "__"))
            self._netlist["ports"].setdefault(path, {"direction": "output", "bits": net["bits"]})
        return self._nets[path]

    def _matches(self, path: str) -> list[str]:
        names = self._netlist["netnames"]
        exact = path in self._netlist["ports"] or path == "flip_flops"
        return [path] if exact and path in names else self._spellings[path]

    def _net(self, path: str) -> dict[str, Any]:
        nets = [self._netlist["netnames"][name] for name in self._matches(path)]
        if len({tuple(net["bits"]) for net in nets}) != 1:
            raise KeyError(f"{path} matches {self._matches(path) or 'no net'}")
        if not all(isinstance(bit, str) or bit in self._driven for bit in nets[0]["bits"]):
            raise KeyError(f"{path} was optimised away")
        return dict(nets[0])

    def flip_flops(self) -> tuple[Signal, int]:
        """All of the design's state, and its value at power-up."""
        bits = [bit for cell in Cells(self._netlist).flip_flops for bit in cell.output]
        self._netlist["netnames"]["flip_flops"] = {"hide_name": 0, "bits": bits, "attributes": {}}
        return self["flip_flops"], self.initial("flip_flops")

    def initial(self, path: str) -> int:
        """A register's value after reset. For lemmas: claims take the datasheet's figures."""
        bits = self._net(self._prefix + path)["bits"]
        return sum(1 << index for index, bit in enumerate(bits) if bit in self._ones or bit == "1")

    @contextmanager
    def inside(self, path: str) -> Iterator[None]:
        """Look nets up from the submodule `path`."""
        outer, self._prefix = self._prefix, f"{self._prefix}{path}."
        yield
        self._prefix = outer

    def free(self, name: str, width: int = 1) -> Signal:
        """A value that the solver picks anew in each cycle."""
        self._free.append(Signal(width, name=name))
        return self._free[-1]

    def constant(self, name: str, width: int) -> Signal:
        """A value that the solver picks once."""
        value = Signal(width, name=name)
        self.m.submodules[f"any_{name}"] = Instance("$anyconst", p_WIDTH=width, o_Y=value)
        return value

    def assume(self, condition: Value) -> None:
        self.m.submodules += Instance("$assume", i_A=condition, i_EN=Const(1))

    def ghost(self, name: str, shape: Any = 1, init: int = 0) -> Signal:
        return Signal(shape, name=f"ghost_{name}", init=init)

    def past(self, value: Value, cycles: int = 1) -> Value:
        """`value`, `cycles` ago; 0 before the start."""
        _, history = self._histories.setdefault(id(value), (value, [value]))
        while len(history) <= cycles:
            history.append(self.ghost("past", value.shape()))
            self.m.d.sync += history[-1].eq(history[-2])
        return history[cycles]

    def ago(self, value: Value, newest: int, oldest: int) -> Value:
        """One bit for each cycle from `newest` to `oldest` cycles ago."""
        return Cat(self.past(value, n) for n in range(newest, oldest + 1))

    def rose(self, value: Value) -> Value:
        return value & ~self.past(value)

    def fell(self, value: Value) -> Value:
        return ~value & self.past(value)

    def counter(
        self, name: str, limit: int, *, clear: Any, when: Any = 1, start: Any = 0
    ) -> Signal:
        """Counts cycles with `when`, up to `limit`; `clear` sets it to `start`."""
        count = self.ghost(name, range(limit + 1))
        with self.m.If(clear):
            self.m.d.sync += count.eq(start)
        with self.m.Elif(when & (count < limit)):
            self.m.d.sync += count.eq(count + 1)
        self.lemma(count <= limit)
        return count

    def claim(self, name: str, then: Any, when: Any = 1) -> None:
        """Whenever `when`, `then`. A cover shows that `when` can happen."""
        self.claims[name] = self.claims.get(name, 0) + 1
        self._check(name, when, then, covered=True)

    def lemma(self, then: Any, when: Any = 1) -> None:
        """An invariant that the induction needs. It is proved too, never assumed."""
        self._check("lemma", when, then, covered=False)

    def take_as_proved(self) -> None:
        """Turn the claims and lemmas so far into assumptions, for a proof that builds on them."""
        for _, when, then, _ in self._checks:
            self.assume(~when.bool() | then.bool())
        self._checks, self.claims = [], {}

    def _check(self, name: str, when: Any, then: Any, covered: bool) -> None:
        """Labels say where the check was written, so that a failure leads there."""
        caller = sys._getframe(2)
        place = f"{Path(caller.f_code.co_filename).stem}_line{caller.f_lineno}"
        self._checks.append((f"{name}_{place}", Value.cast(when), Value.cast(then), covered))

    def finish(self) -> tuple[Netlist, str]:
        """The design with the nets that were asked for as ports, and the properties as RTLIL."""
        for number, (name, when, then, covered) in enumerate(self._checks):
            label = f"{name}_n{number}"
            holds, applies = Signal(name=f"{label}_holds"), Signal(name=f"{label}_applies")
            self.m.d.comb += [holds.eq(~when.bool() | then.bool()), applies.eq(when.bool())]
            self.m.submodules[label] = Instance("$assert", i_A=holds, i_EN=Const(1))
            if covered:
                self.m.submodules[f"{label}_cover"] = Instance("$cover", i_A=applies, i_EN=Const(1))
        ports = self._netlist["ports"]
        connections = [(ports[n]["direction"][0], n, net) for n, net in self._nets.items()]
        self.m.submodules.core = Instance("core", ("i", "clk", self._domain.clk), *connections)
        text = rtlil.convert(
            self.m, name="properties", ports=[self._domain.clk, *self._free], emit_src=False
        )
        # Amaranth's own Assert cannot carry a name, so these are instances of Yosys's cells.
        return self._netlist, text.replace("cell \\$", "cell $")


@cache
def blocks(part: str) -> dict[str, Any]:
    """Each of a part's blocks by its path, for lemmas that need their constants."""

    def walk(fragment: Fragment, prefix: str) -> Iterator[tuple[str, Any]]:
        for child, name, _ in fragment.subfragments:
            yield from ((prefix + name, o) for o in child.origins or () if isinstance(o, Block))
            yield from walk(child, f"{prefix}{name}.")

    return dict(walk(Fragment.get(PARTS[part](), None), ""))


def path_of(part: str, kind: type[Block]) -> str:
    """Where the part keeps its one block of this kind."""
    (path,) = (path for path, block in blocks(part).items() if isinstance(block, kind))
    return path
