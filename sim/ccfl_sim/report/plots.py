"""The report's figures."""

import io
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ccfl.pins import Kind

from ..rig.rig import Rig

BLUE, ORANGE, GREEN, RED, GREY = "#1f6fb2", "#d9822b", "#2e8b57", "#c0392b", "#888888"


def _stack(rows: int, height: float) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(10, height), dpi=110, layout="constrained")
    axes = list(figure.subplots(rows, 1, sharex=True))
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
        axis.grid(axis="y", alpha=0.25)
        axis.margins(x=0)
    return figure, axes


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", metadata={"Software": None})
    return buffer.getvalue()


def overview(envelope: Mapping[str, np.ndarray], step_starts: Sequence[float]) -> Figure:
    figure, (lamp, secondary, dpwm, loops, supply) = _stack(5, 7.5)
    time = envelope["time"]
    lamp.fill_between(time, envelope["lamp_amps"] * 1e3, color=BLUE, linewidth=0)
    lamp.set_ylabel("Lamp current\npeak, mA")
    secondary.fill_between(time, envelope["secondary_volts"] / 1e3, color=ORANGE, linewidth=0)
    secondary.set_ylabel("Secondary\npeak, kV")
    dpwm.plot(time, envelope["duty"] * 100, color=GREEN)
    dpwm.set(ylabel="DPWM\nduty, %", ylim=(-5, 105))
    for name, colour in (("comp", BLUE), ("ccv", ORANGE), ("cci", BLUE), ("tflt", RED)):
        if name in envelope:
            loops.plot(time, envelope[name], color=colour, label=name.upper(), linewidth=0.8)
    latched = envelope["fault"] > 0
    if latched.any():
        band = loops.get_xaxis_transform()
        loops.fill_between(
            time, 1, where=latched, transform=band, color=RED, alpha=0.15, label="fault latched"
        )
    loops.set_ylabel("V")
    loops.legend(loc="upper left", ncols=3, frameon=False, fontsize=9)
    supply.plot(time, envelope["vbatt"], color=GREY)
    supply.set(ylabel="Supply, V", xlabel="Seconds since power-up", ylim=(0, 31))

    crowded, labelled = time[-1] / 60, -np.inf
    for number, start in enumerate(step_starts, 1):
        if start - labelled > crowded:
            labelled = start
            lamp.text(start, 1.03, str(number), transform=lamp.get_xaxis_transform(), size=8)
            for axis in figure.axes:
                axis.axvline(start, color=GREY, linewidth=0.4, zorder=0)
    figure.align_ylabels()
    return figure


def zoom(rig: Rig, samples: np.ndarray) -> Figure:
    figure, (gates, primary, secondary, lamp) = _stack(4, 5.5)
    seconds = rig.seconds(samples["cycle"])
    time = (seconds - seconds[0]) * 1e6
    names = [pin.name for pin in rig.part.pins if pin.kind is Kind.GATE][::-1]
    for row, name in enumerate(names):
        level = rig.engine.slots[name].extract(samples["pins"])
        gates.step(time, row + 0.7 * level, where="post", color=GREEN, linewidth=1)
    gates.set_yticks([row + 0.35 for row in range(len(names))], [name.upper() for name in names])
    gates.grid(False)
    primary.plot(time, samples["primary_amps"], color=GREY)
    primary.set_ylabel("Primary, A")
    secondary.plot(time, samples["secondary_volts"] / 1e3, color=ORANGE)
    secondary.set_ylabel("Secondary, kV")
    lamp.plot(time, samples["lamp_amps"] * 1e3, color=BLUE)
    lamp.set(ylabel="Lamp, mA", xlabel=f"Microseconds from {seconds[0] * 1e3:.2f} ms")
    figure.align_ylabels()
    return figure
