"""The checker sees what the core sees."""

from amaranth import Cat

from ccfl.part import Part
from ccfl.pins import Kind

from ..harness import Harness


def synchronisers(h: Harness, part: Part) -> None:
    for pin in (pin for pin in part.pins if pin.is_input):
        path = "regs.target." * (pin.kind is Kind.BUS) + f"{pin.name}_sync"
        with h.serving(f"{pin.name}_is_seen"):
            stages = Cat(h.nets(f"{path}.stage0", f"{path}.stage1"))
            if pin.name == "uvlo":
                h.holds(stages == ~h.rules("supply_up_line.history"))
            else:
                h.holds(stages == h.rules(f"{pin.name}_seen_line.history"))


def filtered(h: Harness, path: str, name: str) -> None:
    """The Deglitch at `path` is the checker's filter `name`."""
    level, differs_for = h.rules(f"{name}.level", f"{name}.differs_for")
    latency = h.block(path).latency
    h.holds((h[f"{path}.o"] == level) & (differs_for < latency))
    h.holds(h[f"{path}.left"] == latency - 2 - differs_for)
