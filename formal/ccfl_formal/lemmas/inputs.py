"""The checker sees what the core sees."""

from amaranth import Cat, Mux, Value

from ccfl.blocks.ramp import SmoothStream
from ccfl.part import Part
from ccfl.pins import Kind

from ..harness import Harness


def synchronisers(h: Harness, part: Part) -> None:
    for pin in (pin for pin in part.pins if pin.is_input):
        path = "regs.target." * (pin.kind is Kind.BUS) + f"{pin.name}_sync"
        with h.serving(f"{pin.name}_is_seen"):
            stages = Cat(h.nets(f"{path}.stage0", f"{path}.stage1"))
            if pin.initial:
                h.holds(stages == ~h.rules(f"{pin.name}_was_low_line.history"))
            else:
                h.holds(stages == h.rules(f"{pin.name}_seen_line.history"))


def filtered(h: Harness, path: str, name: str) -> None:
    """The Deglitch at `path` is the checker's filter `name`."""
    level, differs_for = h.rules(f"{name}.level", f"{name}.differs_for")
    latency = h.block(path).latency
    h.holds((h[f"{path}.o"] == level) & (differs_for < latency))
    h.holds(h[f"{path}.left"] == latency - 2 - differs_for)


def smoothed(h: Harness) -> tuple[Value, Value]:
    """The queue of BATT's ones, which never overflows, and the phase at which they leave it."""
    (path,) = h.paths(SmoothStream)
    queued, phase = h.nets(f"{path}.queued", f"{path}.phase")
    h.holds((queued < 8) | (queued == 8) & (phase == 14))
    h.holds((phase + (queued <= 2) >= queued) & (phase <= Mux(queued, queued + 7, 1)))
    return queued, phase
