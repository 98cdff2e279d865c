"""What the rows in `limits/` call. Each takes a `Lab`, and then its row's `args`."""

from . import bridge, bus, dimming, faults, five_bit, loops, max8759a, piezo, royer

__all__ = ["bridge", "bus", "dimming", "faults", "five_bit", "loops", "max8759a", "piezo", "royer"]
