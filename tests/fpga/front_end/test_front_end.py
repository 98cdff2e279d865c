"""Our netlist without the core: its thresholds, and its schematic."""

from collections import Counter

import numpy as np
import pytest

from ccfl_sim.rig.rig import configure
from ccfl_sim.spice.netlist import Netlist
from tests.support import ROOT, quick_for
from tests.support.spice import transient
from tools.schematic import layout, parts
from tools.schematic.sheet import Sheet

# With the transformer and the low-side switches gone, each input follows a slow wave.
STIMULUS = """
Vrail vio 0 3.3
Vbatt batt 0 PWL(0 12 100u 12 1m 4)
Vlx1 lx1 0 PWL(0 -20m 500u 30m 1m 0.6)
Vlx2 lx2 0 PWL(0 -20m 500u 30m 510u 12)
Ilamp 0 lamp_cold SIN(0 8m 1k)
Vlamp lamp_hot 0 SIN(0 2.6k 30k)
Isec 0 isec SIN(0 45m 60k)
Rfeedback ifb_fb 0 30
Vhost pull_up 0 5.5
Rhost pull_up host_sda 2.2k
Shost host_sda 0 lx1 0 switch
Score sda 0 0 lx1 switch
.model switch SW vt=0.01 ron=30
.options method=gear
"""
CORNERS = [(0, -2e-3), (70, 2e-3), (0, 2e-3), (70, -2e-3)]


def swept(folder, celsius, offset, edit=lambda text: text):
    cards = [card.text for card in Netlist(layout.NETLIST).cards]
    kept = "\n".join(text for text in cards if not text.startswith(("XT1", "MQ2", "XU4", "MQ1")))
    values = configure("max8759a", {"comparator_offset": offset})[1]
    names = "c_series c_parallel c_divider r_sense r_isec c_isec v_limit r_ds comparator_offset"
    names += " turns l_leakage l_magnetising r_winding r_bleed"
    given = "\n".join(f".param {name}={values[name]}" for name in names.split())
    pulls = "Rprimary primary 0 1meg\nRbst1 bst1 0 1meg\nRbst2 bst2 0 1meg\nRscl host_scl 0 1g"
    pulls += (
        "\nRpwmi host_pwmi 0 1g\nRals als 0 1k\nRdac dac 0 30\nRbatt batt_fb 0 30\nRload vdd 0 1k"
    )
    circuit = f"{edit(kept)}\n{given}\n{STIMULUS}\n{pulls}\n.temp {celsius}"
    nodes = "lx1 lx2 lamp_hot isec vdd sda host_sda uvlo lx1_under lx2_under lx_over ifb1_under"
    nodes = [*nodes.split(), "vfb_over", "vfb_under", "isec_over"]
    time, *volts = transient(
        folder, circuit, 20e-9, 1e-3, *(f"v({n})" for n in nodes), from_rest=False
    )
    return dict(zip(nodes, volts, strict=True)) | {"time": time}


def threshold(waves, output, signal):
    """The mean size of `signal` at the output's edges, so that its delay cancels."""
    edges = np.flatnonzero(np.diff(waves[output] > 1.65))
    assert len(edges)
    return np.abs(signal[edges]).mean()


@pytest.mark.parametrize(("celsius", "offset"), quick_for(CORNERS, (70, 2e-3)))
def test_every_threshold_is_within_the_datasheets_limits(celsius, offset, tmp_path):
    w = swept(tmp_path, celsius, offset)
    ifb = 8e-3 * np.sin(2e3 * np.pi * w["time"]) * 147
    assert 3e-3 < threshold(w, "lx1_under", w["lx1"]) < 13e-3
    assert 3e-3 < threshold(w, "lx2_under", w["lx2"]) < 13e-3
    assert 0.415 < threshold(w, "lx_over", w["lx1"]) < 0.445
    assert 0.575 < threshold(w, "ifb1_under", ifb) < 0.625
    assert 2.2 < threshold(w, "vfb_over", w["lamp_hot"] / 1001) < 2.4
    assert 0.21 < threshold(w, "vfb_under", w["lamp_hot"] / 1001) < 0.28
    assert 1.18 < threshold(w, "isec_over", w["isec"]) < 1.26
    assert abs(w["isec"][0]) < 5e-3  # So the current that trips it is the datasheet's too.
    # The driver needs 5.5 V, and the lowest supply is 7.5 V.
    assert w["uvlo"][0] < 0.4 and 5.5 < threshold(w, "uvlo", w["vdd"]) < 7

    core_pulls, idle, host_pulls = (np.abs(w["lx1"] - volts).argmin() for volts in (-15e-3, 0, 0.3))
    assert w["host_sda"][core_pulls] < 0.4 and w["sda"][host_pulls] < 0.7
    assert w["host_sda"][idle] > 5 and 3 < w["sda"][idle] < 3.4


@pytest.mark.long
def test_the_models_show_a_schottky_clamp_to_the_rails_failing_when_warm(tmp_path):
    def clamped_to_the_rails(text):
        return text.replace(
            "XD1 0 lx1_clamped 0 BAV99", "D1 0 lx1_clamped schottky\nD2 lx1_clamped vio schottky"
        )

    w = swept(tmp_path, 70, 0, clamped_to_the_rails)
    assert w["lx1"][np.flatnonzero(np.diff(w["lx1_under"] > 1.65))[0]] < 3e-3


def mistakes(sheets):
    """The nodes that the drawing shorts, or leaves in pieces."""
    islands = [island for sheet in sheets for island in sheet.islands()]
    pieces = Counter(node for nodes, _ in islands for node in nodes)
    joined = {node for nodes, _ in islands if len(nodes) != 1 for node in nodes}
    return joined | {
        node for nodes, named in islands for node in nodes if pieces[node] > 1 and not named
    }


def test_the_schematic_is_the_netlist():
    sheets = layout.sheets()
    placed = [name for sheet in sheets.values() for name in sheet.placed]
    assert sorted(placed) == sorted(parts.elements(layout.NETLIST))
    assert not mistakes(sheets.values())
    for name, sheet in sheets.items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == sheet.svg(), "run `make docs`"
        assert name in (ROOT / "docs/front-end.md").read_text(encoding="utf-8")


def test_a_comparator_with_its_inputs_swapped_would_be_noticed(tmp_path):
    changed = tmp_path / layout.NETLIST.name
    text = layout.NETLIST.read_text(encoding="utf-8")
    changed.write_text(
        text.replace("XU1B zero lx2_clamped", "XU1B lx2_clamped zero"), encoding="utf-8"
    )
    layout.primary(sheet := Sheet(parts.elements(changed)))
    assert mistakes([sheet]) == {"zero", "lx2_clamped"}
