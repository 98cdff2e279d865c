"""Export each part, and run the testbenches that apply to it."""

import os
from unittest import mock

import pytest
from cocotb_tools.runner import get_results, get_runner

from ccfl import PARTS
from ccfl.export import to_verilog
from tests.support import TWINS, long_for, need
from tools.verilate import build_environment

# cocotb would have Verilator expose every signal, and so evaluate all the logic at every step.
VISIBLE = """`verilator_config
public_flat_rw -module "{top}" -port "*"
public_flat_rd -module "*.bridge" -var "state"
public_flat_rd -module "*.target" -var "phase"
public_flat_rd -module "*.pll" -var "pump"
"""


def simulate(simulator, part, folder, modules):
    sources, options, env = [folder / f"{part.name}.v"], [], {}
    sources[0].write_text(to_verilog(part))
    if simulator == "verilator":
        (folder / "visible.vlt").write_text(VISIBLE.format(top=part.name))
        sources.insert(0, folder / "visible.vlt")
        options, env = ["--no-public-flat-rw"], build_environment(folder, "-O1")
    with mock.patch.dict(os.environ, env):
        runner = get_runner(simulator)
        runner.build(sources=sources, hdl_toplevel=part.name, build_dir=folder, build_args=options)
    results = runner.test(
        hdl_toplevel=part.name,
        test_module=[f"cocotb_tests.{module}" for module in modules],
        extra_env={"CCFL_PART": part.name},
        seed=1,
    )
    ran, failed = get_results(results)
    assert ran >= len(modules) and not failed


@pytest.mark.parametrize("name", PARTS)
def test_on_verilator(name, tmp_path):
    part = PARTS[name]()
    modules = ["noise", "dimming", "faults"]
    by_pin = {"scl_i": ["bus", "traffic"], "dh": ["royer"], "lsync": ["pll"]}
    modules += (module for pin in part.pins for module in by_pin.get(pin.name, ()))
    simulate("verilator", part, tmp_path, modules)


@pytest.mark.parametrize("name", long_for(PARTS, *TWINS))
def test_on_icarus(name, tmp_path):
    need("iverilog")
    simulate("icarus", PARTS[name](), tmp_path, ["known"])


def test_another_address(tmp_path):
    need("iverilog")
    simulate("icarus", PARTS["max8759a"](address=0x51), tmp_path, ["address"])
