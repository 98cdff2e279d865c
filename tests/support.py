"""What the tests share."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from amaranth.sim import Simulator

from ccfl_sim.conformance.lab import Lab
from ccfl_sim.rig import configure

ROOT = Path(__file__).parent.parent
CAPTURES = ROOT.parent / "shared/captures"


def long_for(names, *slow):
    """Parameters of which `slow` are left out of CI."""
    return [pytest.param(name, marks=[pytest.mark.long] * (name in slow)) for name in names]


def need(tool):
    """The path of a cross-check tool. Without it a test skips, except in CI."""
    found = shutil.which(tool, path=os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/sbin"]))
    if not found:
        (pytest.fail if os.environ.get("CCFL_REQUIRE_TOOLS") else pytest.skip)(f"needs {tool}")
    return found


def command(*arguments):
    return [sys.executable, "-m", "ccfl_cli", *map(str, arguments)]


def ccfl(*arguments, status=0, cwd=None, **env):
    done = subprocess.run(
        command(*arguments), capture_output=True, text=True, cwd=cwd, env=os.environ | env
    )
    assert done.returncode == status, done.stdout[-3000:] + done.stderr[-3000:]
    assert "Traceback" not in done.stderr
    return done


def refusal(*arguments, **options):
    """The one line with which the command turns down bad input."""
    (line,) = ccfl(*arguments, status=2, **options).stderr.splitlines()
    return line


def lab(part, **values):
    return Lab(*configure(part, values))


def simulate(block, testbench):
    simulator = Simulator(block)
    simulator.add_clock(1e-6)
    simulator.add_testbench(testbench)
    simulator.run()


def respond(block, output, **inputs):
    """`output` after each clock edge, given a list of values for each input."""
    seen = []

    async def testbench(ctx):
        for values in zip(*inputs.values(), strict=True):
            for name, value in zip(inputs, values, strict=True):
                ctx.set(getattr(block, name), value)
            await ctx.tick()
            seen.append(ctx.get(getattr(block, output)))

    simulate(block, testbench)
    return seen
