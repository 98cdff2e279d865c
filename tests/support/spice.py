"""Run a netlist in ngspice."""

import subprocess

import numpy as np

from . import need


def transient(folder, circuit, step, seconds, *nodes, from_rest=True):
    """The time, and then each of `nodes`, every `step`."""
    control = [
        f"tran {step} {seconds} 0 {step}{' uic' * from_rest}",
        "linearize",
        f"wrdata out.txt {' '.join(nodes)}",
    ]
    deck = [
        "cross-check",
        circuit,
        ".control",
        "set wr_singlescale",
        *control,
        "quit",
        ".endc",
        ".end",
    ]
    (folder / "deck.cir").write_text("\n".join(deck) + "\n")
    done = subprocess.run(
        [need("ngspice"), "-b", "deck.cir"], cwd=folder, capture_output=True, text=True
    )
    assert "aborted" not in done.stdout + done.stderr, done.stdout + done.stderr
    return np.loadtxt(folder / "out.txt").T


def source(name, levels, period, high=1.0):
    """A voltage source that holds each of `levels` for `period`, with 2 ns edges."""
    points = [f"0 {levels[0] * high}"]
    for index in np.flatnonzero(np.diff(levels)) + 1:
        time = index * period
        before, after = levels[index - 1] * high, levels[index] * high
        points.append(f"{time - 1e-9:.12e} {before} {time + 1e-9:.12e} {after}")
    return f"V{name} {name} 0 PWL(\n+ " + "\n+ ".join(points) + ")"
