"""Simulate a part's RTL, cycle by cycle, in closed loop with an inverter and a lamp."""

from .bench import Bench
from .rig.measurement import Measurement

__all__ = ["Bench", "Measurement"]
