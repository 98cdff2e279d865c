"""Seeded noise on every input of the power stage, with resets at any cycle. The checker judges."""

import random

import cocotb
from cocotb.triggers import FallingEdge

from ccfl import features as f
from ccfl.blocks.power.bridge import FullBridge
from ccfl.export.verilog import Design

from .core import IS_MAX8759A, PART, Transitions, drive, power_up, wait
from .host import FAST, Host

RECOVER, FREEWHEEL, BREAK, DRIVE = range(4)
BRIDGE_TRANSITIONS = {(RECOVER, FREEWHEEL), (FREEWHEEL, BREAK), (BREAK, DRIVE)}
BRIDGE_TRANSITIONS |= {(state, RECOVER) for state in (FREEWHEEL, BREAK, DRIVE)}
GATES = ("dh", "dl1", "dl2") if PART.has(f.ROYER) else ("gh1", "gl1", "gh2", "gl2")
CROSSINGS = {f.RESONANT: ["lx1_under", "lx2_under"], f.ROYER: ["sync"]}.get(PART.features.stage, [])
NOISY = ["batt_sd", *CROSSINGS, *PART.features.stage.current_limits]


@cocotb.test()
async def the_gates_stay_safe(dut):
    rng = random.Random(1739)
    await power_up(dut, shdn_n=1, sh_sus=1, mindac_sd=1, batt_sd=1)
    transitions = None
    if not PART.has(f.ROYER):
        scopes = Design(PART()).scopes.items()
        (path,) = (path for path, scope in scopes if isinstance(scope.block, FullBridge))
        transitions = Transitions(dut, f"{path}.state")
    host = Host(dut, FAST) if IS_MAX8759A else None
    pulses = 0
    for round_ in range(4 if PART.has(f.ROYER) else 60):
        if host:
            await host.write(0x01, 0x05)
        await wait(4.8e-3 if PART.has(f.ROYER) else 200e-6 if PART.has(f.DUAL_LOOP) else 60e-6)
        before = [int(dut[gate].value) for gate in GATES]
        # The piezo's guard grants no pulse at all while the current limit chatters.
        spared = ("lx1_over", "lx2_over") if PART.has(f.PIEZO) and round_ % 2 else ()
        noisy = [pin for pin in NOISY if pin not in spared]
        drive(dut, **dict.fromkeys(spared, 0))
        for cycle in range(5000):
            await FallingEdge(dut.clk)
            gates = [int(dut[gate].value) for gate in GATES]
            pulses += gates[0] > before[0]
            # Dead time is a cycle long, so aim some resets at it.
            in_dead_time = len(gates) == 4 and sum(gates) == 1 and rng.random() < 0.5
            if cycle > 600 and (in_dead_time or rng.random() < 0.002):
                break
            drive(dut, **{rng.choice(noisy): rng.random() < 0.4})
            before = gates
        cause = "rst" if rng.random() < 0.7 or PART.has(f.PIEZO) else "uvlo"
        dut[cause].value = 1
        for _ in range(1 if cause == "rst" else 4):
            await FallingEdge(dut.clk)
        dut[cause].value = 0
        await wait(2e-6)
    assert pulses >= 4
    assert transitions is None or transitions.seen == BRIDGE_TRANSITIONS
