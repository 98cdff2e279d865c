"""`make formal` runs the proofs. This shows that they fail on a broken core."""

import subprocess
import sys

import pytest
from tools.mutants import Mutant

from ccfl import MAX1739, MAX8722, InputError
from ccfl.blocks.power import bridge, royer
from ccfl.export import to_rtlil
from ccfl_sim.engine.netlist import from_rtlil
from formal import equivalence, jobs

from .support import ROOT, logged


def failures(part, folder):
    gates = jobs.jobs_of(part.name, from_rtlil(to_rtlil(part)))[0]
    return " ".join(jobs.prove(gates, folder).failures)


def test_blanking_that_forgets_the_synchroniser_is_caught(monkeypatch, tmp_path):
    monkeypatch.setattr(bridge, "SYNCHRONISER", 0)
    assert "blanking" in failures(MAX8722(), tmp_path)


@pytest.mark.long
def test_a_late_hold_off_is_caught(monkeypatch, tmp_path):
    monkeypatch.setattr(royer, "HOLD_OFF", 6e-6)
    assert "toggle_delay" in failures(MAX1739(), tmp_path)


@pytest.mark.long
@pytest.mark.parametrize("broken", [False, True])
def test_equivalence_tells_a_fault_from_none(broken, tmp_path):
    netlist = jobs.netlist_of("max8722")
    flip_flop = min(name for name, cell in netlist["cells"].items() if cell["type"] == "$dff")
    altered = Mutant(flip_flop, "D", 0, "inverted").apply(netlist) if broken else netlist
    assert equivalence.holds("max8722", altered, tmp_path) != broken


def test_no_two_tasks_share_a_folder(tmp_path):
    proof, cover = jobs.write(jobs.jobs_of("max8722")[0], [jobs.PROOF, jobs.COVER], tmp_path)
    assert not proof.is_relative_to(cover.parent) and not cover.is_relative_to(proof.parent)


def test_a_solver_run_that_dies_is_one_line_with_its_log(tmp_path):
    (sby,) = jobs.write(jobs.jobs_of("max8722")[0], [jobs.PROOF], tmp_path)
    sby.with_name("core.json").write_text("{")
    with pytest.raises(InputError, match="SymbiYosys, on max8722_gates, failed") as raised:
        jobs.run(sby)
    assert "core.json" in logged(raised.value)


@pytest.mark.long
def test_ten_clean_starts_under_load_all_pass(tmp_path):
    """Each starts a proof and its cover together, and is the others' load."""
    command = [sys.executable, "-m", "formal", "max8722_blocks", "--out"]
    runs = [
        subprocess.Popen([*command, tmp_path / str(n)], cwd=ROOT, stdout=subprocess.PIPE, text=True)
        for n in range(10)
    ]
    assert all("formal: 2 passed, 0 failed" in run.communicate()[0] for run in runs)
