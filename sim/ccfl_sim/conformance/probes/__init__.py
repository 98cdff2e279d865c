"""What the rows of a sheet call. Each takes a `Lab`, and then its row's `args`."""

from . import bridge, bus, dimming, eight_bit, every_code, faults, five_bit, loops, piezo, royer

__all__ = [
    "bridge",
    "bus",
    "dimming",
    "eight_bit",
    "every_code",
    "faults",
    "five_bit",
    "loops",
    "piezo",
    "royer",
]
