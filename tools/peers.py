"""The same RTL under other simulators. Tests compare the engine with them; `bench` races them.

A run is an array of the engine's pin words, one for each clock edge: the inputs that the edge
samples, and the outputs after it.
"""

import subprocess
import time
from pathlib import Path

import numpy as np
from amaranth import Cat, ClockDomain, Module, Signal
from amaranth.sim import Simulator

from ccfl.export import to_verilog
from ccfl.part import Part
from ccfl.tooling.process import ToolFailed
from ccfl_sim.engine.layout import layout

from .verilate import verilate


def input_mask(part: Part) -> int:
    return sum(slot.mask for slot in layout(type(part)).values() if slot.is_input)


class VerilatorLoop:
    """The exported Verilog under a bare C++ loop."""

    def __init__(self, part: Part, folder: Path, optimise: str = "-O3") -> None:
        folder.mkdir(parents=True, exist_ok=True)
        slots = layout(type(part)).items()
        inputs = "".join(f"core.{n} = word >> {s.shift} & 1; " for n, s in slots if s.is_input)
        outputs = " | ".join(f"uint64_t(core.{n}) << {s.shift}" for n, s in slots if not s.is_input)
        (folder / "ports.h").write_text(f"#define APPLY {inputs}\n#define OUTPUTS ({outputs})\n")
        (folder / "core.v").write_text(to_verilog(part))
        harness = str(Path(__file__).with_name("verilator_loop.cpp"))
        self._program = verilate(folder, part.name, "core.v", harness, optimise=optimise)
        self._inputs = input_mask(part)

    def run(self, words: np.ndarray, repeats: int = 1) -> tuple[np.ndarray, float]:
        """The run as Verilator has it, and the seconds that its loop took."""
        stimulus = (words & np.uint64(self._inputs)).tobytes()
        done = subprocess.run([self._program, str(repeats)], input=stimulus, capture_output=True)
        if done.returncode:
            raise ToolFailed(f"{self._program} failed with status {done.returncode}")
        return np.frombuffer(done.stdout, np.uint64), float(done.stderr)


def amaranth_run(part: Part, words: np.ndarray) -> tuple[np.ndarray, float]:
    """The run as Amaranth's simulator has it, and the seconds that it took."""
    m = Module()
    m.domains.sync = sync = ClockDomain()
    m.submodules.core = part
    slots = layout(type(part))
    inputs = Cat(
        sync.rst, *(getattr(part, n) for n, s in slots.items() if s.is_input and n != "rst")
    )
    outputs = Cat(getattr(part, name) for name, slot in slots.items() if not slot.is_input)
    driven, shown = Signal(len(inputs)), Signal(len(outputs))
    m.d.comb += [inputs.eq(driven), shown.eq(outputs)]
    seen = []

    async def testbench(ctx):
        for word in (words & np.uint64(input_mask(part))).tolist():
            ctx.set(driven, word)
            await ctx.tick()
            seen.append(word | ctx.get(shown) << len(inputs))

    simulator = Simulator(m)
    simulator.add_clock(1 / part.clock.hertz)
    simulator.add_testbench(testbench)
    started = time.perf_counter()
    simulator.run()
    return np.array(seen, np.uint64), time.perf_counter() - started
