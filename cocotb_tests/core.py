"""Start the part under test, and what else the testbenches share."""

import json
import math
import os

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, Timer
from cocotb.utils import get_sim_time

from ccfl import features as f
from ccfl.parts import find_part
from ccfl_sim.sheets import sheet_of

PART = find_part(os.environ.get("CCFL_PART", "max8759a"))
PINS = {pin.name for pin in PART.pins}
INPUTS = [pin.name for pin in PART.pins if pin.is_input]
IS_MAX8759A = PART.has(f.EIGHT_BIT_REGISTER)
SHEET = sheet_of(PART)
VALUES = PART(**json.loads(os.environ.get("CCFL_VALUES", "{}"))).values
ADDRESS = VALUES.get("address")
CYCLE = 1 / VALUES["clock"]
SCRATCH = 0x05 if IS_MAX8759A else 0x01
"""A register that holds at least five bits."""
PERIOD_PS = 2 * math.ceil(0.5e12 / VALUES["clock"])


def typical(key):
    return SHEET.typical(key, VALUES)


DPWM_PERIOD = 1 / typical("dpwm_hertz")


def now():
    return get_sim_time("ps") * 1e-12


async def wait(seconds):
    if (picoseconds := round(seconds * 1e12)) > 0:
        await Timer(picoseconds, "ps")


def drive(dut, **levels):
    """Set those of the inputs that this part has."""
    for name in levels.keys() & PINS:
        dut[name].value = levels[name]


async def power_up(dut, **levels):
    """Every input low but the idle bus and `levels`; then reset."""
    drive(dut, **dict.fromkeys(INPUTS, 0) | {"scl_i": 1, "sda_i": 1} | levels)
    dut.rst.value = 1
    Clock(dut.clk, PERIOD_PS, "ps", impl="gpi").start()
    await ClockCycles(dut.clk, 3)
    dut.rst.value = 0
    await wait(5.013e-6)


class Transitions:
    """Collects the changes of a state register. This is the only look inside the core."""

    def __init__(self, dut, path):
        self.seen = set()
        *blocks, name = path.split(".")
        scope = dut.core
        for block in blocks:
            scope = scope[f"u_{block}"]
        cocotb.start_soon(self._watch(scope[name]))

    async def _watch(self, state):
        while True:
            before = int(state.value)
            await state.value_change
            self.seen.add((before, int(state.value)))
