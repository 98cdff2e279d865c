"""Run netlist mutants through the trials, several to a build."""

import json
import os
import tempfile
from functools import cache
from itertools import chain
from pathlib import Path
from unittest import mock

import numpy as np
from amaranth import Shape

from ccfl import PARTS
from ccfl.export import to_verilog
from ccfl.part import Part
from ccfl.pins import Kind, Pin
from ccfl.tooling import process
from ccfl_formal.proof import Job, Proof, run
from ccfl_formal.solver import yosys
from ccfl_sim.circuits.components import model_of
from ccfl_sim.conformance.lab import Lab
from ccfl_sim.engine import build
from ccfl_sim.engine.engine import Engine
from ccfl_sim.engine.layout import layout
from ccfl_sim.rig import rig

from ..stimulus import random_run, record
from . import trials
from .equivalence import with_comparator
from .netlist import Module, Mutant, switchable
from .verdicts import EQUIVALENT, FOLDER, NETLIST, SURVIVED, Verdict

SELECT_BITS = 3
BATCH = 2**SELECT_BITS - 1
# Every named net stays, for the lemmas. The export's logical operators all take single bits.
FLATTEN = """read_verilog core.v; hierarchy -top {}; proc -norom -noopt; flatten
setattr -set keep 1 w:* w:$* %d
chtype -map $logic_and $and; chtype -map $logic_or $or
opt_expr; opt_merge; opt_muxtree; opt_reduce; opt_clean; write_json core.json"""


@cache
def netlist_of(part: str) -> Module:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "core.v").write_text(to_verilog(PARTS[part]()))
        (folder / "flatten.ys").write_text(FLATTEN.format(part))
        process.run("Yosys", [yosys(), "-q", "flatten.ys"], folder=folder)
        return json.loads((folder / "core.json").read_text())["modules"][part]


def _proof(part: str, netlist: Module) -> Proof:
    return Proof(PARTS[part](), {"core.json": json.dumps({"modules": {part: netlist}})})


def is_equivalent(part: str, altered: Module, folder: Path) -> bool:
    """In every state that the part's own lemmas and contracts allow."""
    proof = _proof(part, with_comparator(netlist_of(part), altered))
    h = proof.jobs[0].harness
    with h.serving("equivalent"), h.apart("equivalence"):
        h.holds(~h.tap("core.differs", Shape(1)))
    return not run(Job("equivalence", proof.jobs[0].design, h, "equivalence", proof.rules), folder)


def judge(part: str, batch: list[Mutant]) -> list[Verdict]:
    original, plain = netlist_of(part), PARTS[part]
    selector = Pin("mutant", Kind.MONITOR, True, "", SELECT_BITS)
    core = type(plain.__name__, (plain,), {"pins": (*plain.pins, selector)})()
    select, verdicts = layout(type(core))["mutant"], []
    with tempfile.TemporaryDirectory(dir=FOLDER) as name:
        folder = Path(name).resolve()
        with mock.patch.dict(os.environ, CCFL_CACHE=str(folder)):  # Not worth keeping.
            library = build.libraries(
                core, model_of(plain), switchable(original, batch, SELECT_BITS)
            )
        usual = build.libraries(plain(), model_of(plain))

        def with_mutant(number: int):
            """Every rig of the part at its default parameters gets this one."""

            def engine(kind: type[Part], built: build.Libraries) -> Engine:
                if built != usual:
                    return Engine(kind, built)
                made = Engine(type(core), library)
                made.drive_word(select.mask, number << select.shift)
                return made

            return mock.patch.object(rig, "Engine", engine)

        def short_run(number: int) -> np.ndarray:
            with with_mutant(number):
                words = record(Lab(*rig.configure(part, {})), lambda r: random_run(r, 1, 60, 2e-3))
            return words & ~np.uint64(select.mask)

        true_run = short_run(0)
        for number, mutant in enumerate(batch, 1):
            netlist, outcome = mutant.apply(original), (EQUIVALENT, "")
            alike = np.array_equal(short_run(number), true_run)
            if not (alike and is_equivalent(part, netlist, folder)):
                jobs = (job for job in _proof(part, netlist).jobs if not job.is_slow)
                failures = chain(
                    trials.proofs(jobs, folder), trials.checks(part), trials.tests(part)
                )
                with with_mutant(number):
                    outcome = next(failures, (SURVIVED, ""))
            verdicts.append(Verdict(NETLIST, f"{part} {mutant.describe(original)}", *outcome))
    return verdicts
