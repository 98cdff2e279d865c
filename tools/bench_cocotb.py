"""The benchmark's cocotb peer: plays recorded inputs, writing only the pins that change."""

import os
import time
from pathlib import Path

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import Timer

from ccfl import MAX8759A
from ccfl_sim.engine.layout import layout

PERIOD_PS = 83_334


@cocotb.test()
async def play(dut):
    folder = Path(os.environ["CCFL_BENCH_FOLDER"])
    words = np.load(folder / "inputs.npy")
    pins = [(dut[name], slot.shift) for name, slot in layout(MAX8759A).items() if slot.is_input]
    moves = np.flatnonzero(np.diff(words, prepend=~words[:1])).tolist()
    changed = words ^ np.concatenate([~words[:1], words[:-1]])
    script = [
        ([(pin, int(words[n]) >> at & 1) for pin, at in pins if int(changed[n]) >> at & 1], end - n)
        for n, end in zip(moves, [*moves[1:], len(words)], strict=True)
    ]
    Clock(dut.clk, PERIOD_PS, "ps", impl="gpi").start(start_high=False)
    seconds = []
    for _ in range(int(os.environ["CCFL_BENCH_REPEATS"])):
        started = time.perf_counter()
        for writes, cycles in script:
            for pin, level in writes:
                pin.value = level
            await Timer(cycles * PERIOD_PS, "ps")
        seconds.append(time.perf_counter() - started)
    assert dut.dpwm.value == 1
    np.save(folder / "seconds.npy", seconds)
