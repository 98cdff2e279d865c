"""Each circuit model against ngspice, given the gate drive of a closed-loop run.

The netlists have real switches, diodes and windings, and share only component values with the
models. A run starts with a DPWM on-time, when the circuit is at rest.
"""

import numpy as np
import pytest

from ccfl.pins import Kind

from .spice import source, transient
from .support import lab

SECONDS = 440e-6
MODELS = """
Vsupply vin 0 {vbatt}
.model fet sw vt=0.5 ron={r_ds} roff=10meg
.model body d is=2e-12
"""
BRIDGE = """
S1 vin lx1 gh1 0 fet
S2 lx1 0 gl1 0 fet
S3 vin lx2 gh2 0 fet
S4 lx2 0 gl2 0 fet
D1 lx1 vin body
D2 0 lx1 body
D3 lx2 vin body
D4 0 lx2 body
Rsnub1 lx1 0 100k
Rsnub2 lx2 0 100k
"""
CIRCUITS = {
    "resonant": BRIDGE
    + """
Cs lx1 p {c_series}
Fprimary p lx2 Vwinding {turns}
Esecondary s 0 p lx2 {turns}
Vwinding s s1 0
Rwinding s1 s2 {r_winding}
Lleakage s2 hot {l_leakage}
Ctop hot vfb {c_parallel}
Cbottom vfb 0 {c_divider}
Rbleed hot 0 {r_bleed}
Rlamp hot 0 {lamp}
Esense out 0 hot 0 1
""",
    "piezo": BRIDGE
    + """
Rin lx1 a {r_input}
Lin a b {l_input}
Cin b lx2 {c_input}
Rm b c {r_motion}
Lm c d {l_motion}
Cm d p {c_motion}
Fprimary p lx2 Vwinding {turns}
Esecondary s 0 p lx2 {turns}
Vwinding s hot 0
Cout hot 0 {c_output}
Rtop hot vfb {r_vfb_top}
Rbottom vfb 0 {r_vfb_bottom}
Rlamp hot 0 {lamp}
Esense out 0 hot 0 1
""",
    "royer": """
.model buck sw vt=0.5 ron=1m roff=10meg
.model schottky d is=1e-7
Sbuck vin lx dh 0 buck
Dbuck 0 lx schottky
Rsnub lx 0 100k
Rbuck lx l {r_buck}
Lbuck l tap {l_buck}
La tap a {l_primary}
Lb b tap {l_primary}
Ls out 0 {secondary}
K1 La Lb 0.99999
K2 La Ls 0.99999
K3 Lb Ls 0.99999
Ctank a b {c_tank}
Rcore a b {r_core}
Sa a cs dl1 0 fet
Sb b cs dl2 0 fet
Da cs a body
Db cs b body
Rcs cs 0 {r_cs}
Cballast out hot {c_ballast}
Rlamp hot 0 {lamp}
""",
}


@pytest.mark.parametrize(
    ("part", "model", "volts", "lamp"),
    [
        ("max8759a", "resonant", 7.5, "ok"),
        ("max8759a", "resonant", 24, "ok"),
        ("max8759a", "resonant", 12, "open"),
        ("max8722", "resonant", 12, "ok"),
        ("max1895", "resonant", 20, "ok"),
        ("max8785a", "piezo", 12, "ok"),
        ("max1739", "royer", 8, "ok"),
        ("max1739", "royer", 20, "ok"),
    ],
)
def test_the_model_agrees_with_ngspice(part, model, volts, lamp, tmp_path):
    rig = lab(part).lit(0, vbatt=volts, lamp=lamp)
    rig.edge("dpwm")
    batches = []
    rig.engine.log(batches.append, every_cycle=True)
    rig.wait(SECONDS)
    ours = np.concatenate(batches)

    values = rig.circuit | {"vbatt": volts, "lamp": rig.circuit["r_lamp"] if lamp == "ok" else 1e12}
    values["secondary"] = values.get("l_primary", 0) * values["turns"] ** 2
    drives = [
        source(
            pin.name, rig.engine.slots[pin.name].extract(ours["pins"]).astype(int), 1 / rig.hertz
        )
        for pin in rig.part.pins
        if pin.kind is Kind.GATE
    ]
    circuit = "\n".join([(MODELS + CIRCUITS[model]).format(**values), *drives])
    time, hot, secondary = transient(tmp_path, circuit, 10e-9, SECONDS, "v(hot)", "v(out)")

    assert np.abs(secondary).max() > 700
    assert np.abs(ours["secondary_volts"]).max() == pytest.approx(np.abs(secondary).max(), rel=0.03)
    if lamp == "ok":
        theirs = hot[time > SECONDS / 2] / values["lamp"]
        our_rms = np.sqrt(np.mean(ours["lamp_amps"][len(ours) // 2 :] ** 2))
        assert our_rms == pytest.approx(np.sqrt(np.mean(theirs**2)), rel=0.03)
