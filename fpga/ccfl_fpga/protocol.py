"""The desk build's serial protocol: 8N1, one byte back for each byte sent.

The reply leaves while the command is still arriving, so it gives the state from before it. No
command spans two bytes, so the two ends cannot fall out of step.
"""

from enum import Enum

from amaranth.lib import data

from ccfl import PARTS

BAUD = 230_400
LEVELS = 64
PART_CODES = tuple(PARTS)[:8]  # As many as `Status.part` can tell apart.


class Operation(Enum):
    STATUS = 0
    SYMBOL = 1  # Play a `Symbol` on the bus.
    SWITCH = 2  # Set the `Switch` in bits 2:1 to bit 0.
    LEVEL = 3  # Set ALS, CNTL or CTL, in 63rds of full scale.


class Symbol(Enum):
    ZERO = 0
    ONE = 1
    START = 2
    STOP = 3


class Switch(Enum):
    LAMP_OPEN = 0
    SHUTDOWN = 1
    PWMI_LOW = 2


class Command(data.Struct):
    argument: 6
    operation: Operation


class Status(data.Struct):
    mark: 2
    part: 3
    dpwm: 1
    fault: 1
    sda: 1  # Sent last, by when the previous command's symbol has been played.


MARK = 0b10
"""In every status, to tell a desk build from whatever else may be on a serial port."""
