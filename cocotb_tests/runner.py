"""Export a part with its checker, and run testbenches on the two."""

import json
import os
import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

from cocotb_tools.runner import get_results, get_runner

from ccfl import InputError
from ccfl import features as f
from ccfl.export import to_verilog
from ccfl.part import Part
from ccfl_formal.checker import checked, rule_names, to_checker
from tools.verilate import build_environment

TOP = "bench"
# cocotb would have Verilator expose every signal, and so evaluate all the logic at every step.
# A waveform with the clock in it would take gigabytes.
VISIBLE = f"""`verilator_config
public_flat_rw -module "{TOP}" -port "*"
public_flat_rd -module "*_bridge" -var "state"
public_flat_rd -module "*_target" -var "phase"
public_flat_rd -module "*_pll" -var "pump"
tracing_off -file "*core.v"
tracing_off -file "*checker.sv"
tracing_off -scope "*clk"
"""


@dataclass(frozen=True)
class Outcome:
    """`broken` are rules of the checker; a broken one ends the run."""

    ran: int
    failed: int
    broken: list[str]
    unreached: list[str]
    log: Path

    @property
    def passed(self) -> bool:
        return self.ran > 0 and not self.failed and not self.broken


def testbenches_of(part: Part) -> list[str]:
    by_feature = {f.SMBUS: ["bus", "edges", "traffic"], f.ROYER: ["royer"], f.LSYNC: ["pll"]}
    own = (module for feature in part.features for module in by_feature.get(feature, ()))
    return ["noise", "stage", "dimming", "faults", *own]


def run(
    part: Part,
    folder: Path,
    simulator: str = "verilator",
    modules: list[str] | None = None,
    only: str | None = None,
    waves: Path | None = None,
) -> Outcome:
    """`only` is a pattern for the tests' names. `waves` needs Verilator."""
    folder = folder.absolute()
    folder.mkdir(parents=True, exist_ok=True)
    files = {
        "core.v": to_verilog(part),
        "checker.sv": to_checker(part),
        "bench.sv": checked(part, TOP),
    }
    options, env = [], {}
    if simulator == "verilator":
        files = {"visible.vlt": VISIBLE} | files
        options, env = ["--no-public-flat-rw"], build_environment(folder, "-O1", bool(waves))
    for name, text in files.items():
        (folder / name).write_text(text)
    log, results = folder / "run.log", folder / "results.xml"
    with mock.patch.dict(os.environ, env):
        os.environ.pop("PYTEST_CURRENT_TEST", None)  # Or cocotb would judge the run itself.
        runner = get_runner(simulator)
        try:
            runner.build(
                sources=[folder / name for name in files],
                hdl_toplevel=TOP,
                build_dir=folder,
                build_args=options,
                waves=bool(waves),
                always=True,
                log_file=folder / "build.log",
            )
        except (SystemExit, RuntimeError):
            raise InputError(f"the build failed; its log is {folder / 'build.log'}") from None
        try:
            runner.test(
                hdl_toplevel=TOP,
                test_module=[f"cocotb_tests.{name}" for name in modules or testbenches_of(part)],
                extra_env={"CCFL_PART": part.name, "CCFL_VALUES": json.dumps(part.values)},
                plusargs=["+rules_reached"],
                seed=1,
                test_filter=only,
                waves=bool(waves),
                results_xml=str(results),
                log_file=log,
            )
            ran, failed = get_results(results)
        except (SystemExit, RuntimeError):
            ran, failed = 1, 1
    if waves and (folder / "dump.vcd").exists():
        shutil.move(folder / "dump.vcd", waves)

    def rules(verdict: str) -> list[str]:
        return re.findall(rf"rule \S*\.(\w+) is {verdict}", log.read_text())

    reached = rules("reached")
    unreached = [rule for rule in rule_names(part) if rule not in reached]
    return Outcome(ran, failed, rules("broken"), unreached, log)
