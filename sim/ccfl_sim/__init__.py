"""Simulate a part's RTL, cycle by cycle, in closed loop with an inverter and a lamp."""

from .bench import Bench
from .measurement import Measurement
from .smbus import SMBus

__all__ = ["Bench", "Measurement", "SMBus"]
