"""`make formal` runs the proofs. This shows that they fail on a broken core."""

import pytest

from ccfl import MAX1739, MAX8722
from ccfl.blocks import bridge, royer
from ccfl.export import to_rtlil
from ccfl_sim.engine.netlist import from_rtlil
from formal import equivalence, jobs
from tools.mutants import Mutant


def failures(part, folder):
    gates = jobs.jobs_of(part.name, from_rtlil(to_rtlil(part)))[0]
    return " ".join(jobs.run(jobs.write(gates, folder), "proof").failures)


def test_blanking_that_forgets_the_synchroniser_is_caught(monkeypatch, tmp_path):
    monkeypatch.setattr(bridge, "SYNCHRONISER", 0)
    assert "blanking" in failures(MAX8722(), tmp_path)


def test_a_late_hold_off_is_caught(monkeypatch, tmp_path):
    monkeypatch.setattr(royer, "HOLD_OFF", 6e-6)
    assert "toggle_delay" in failures(MAX1739(), tmp_path)


@pytest.mark.parametrize("broken", [False, True])
def test_equivalence_tells_a_fault_from_none(broken, tmp_path):
    netlist = jobs.netlist_of("max8722")
    flip_flop = min(name for name, cell in netlist["cells"].items() if cell["type"] == "$dff")
    altered = Mutant(flip_flop, "D", 0, "inverted").apply(netlist) if broken else netlist
    assert equivalence.holds("max8722", altered, tmp_path) != broken
