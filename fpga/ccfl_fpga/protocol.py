"""The desk build's serial protocol: 8N1, one byte back for each byte sent.

The reply leaves while the command is still arriving, so it gives the state from before it. No
command spans two bytes, so the two ends cannot fall out of step.

Builds from earlier releases know no `Query` and no waves. They take those for
`Operation.STATUS`, and so can be told apart and still be used.
"""

import zlib
from enum import Enum

from amaranth.lib import data

from ccfl import PARTS
from ccfl import features as f
from ccfl.blocks.timers import Ticker
from ccfl.part import Part
from ccfl.timing import Clock

BAUD = 230_400
LEVELS = 64
ANOTHER_PART = 7
"""In `Status.part`: ask for its `name_code`. The lower codes are places in `NUMBERED_PARTS`."""
NUMBERED_PARTS = tuple(PARTS)[:ANOTHER_PART]


class Operation(Enum):
    STATUS = 0  # With an argument, a `Query`; or `WAVE_DIGIT` or `WAVE_START`.
    SYMBOL = 1  # Play a `Symbol` on the bus.
    SWITCH = 2  # Set the `Switch` in bits 2:1 to bit 0.
    LEVEL = 3  # Set ALS, CNTL or CTL, in 63rds of full scale.


class Symbol(Enum):
    ZERO = 0
    ONE = 1
    START = 2
    STOP = 3


class Switch(Enum):
    """Each but the first takes a logic input from the level at which it rests."""

    LAMP_OPEN = 0
    SHUTDOWN = 1
    DIMMING = 2
    SELECT = 3


_LOGIC_INPUTS = {
    f.SHDN: {"shdn_n": Switch.SHUTDOWN},
    f.SH_SUS: {"sh_sus": Switch.SHUTDOWN},
    f.PWMI: {"pwmi": Switch.DIMMING},
    f.MODE_SYNC: {"mode_sync": Switch.DIMMING},
    f.LSYNC: {"lsync": Switch.DIMMING, "sel": Switch.SELECT},
    f.SYNC: {"dpwm_in": Switch.DIMMING, "sync": Switch.SELECT},
}
RESTS_LOW = Switch.SELECT


def logic_inputs(part: type[Part]) -> dict[str, Switch]:
    declared = (inputs for feature, inputs in _LOGIC_INPUTS.items() if part.has(feature))
    return {name: switch for inputs in declared for name, switch in inputs.items()}


def outputs(part: type[Part]) -> list[str]:
    return ["dpwm", "fault", "enable", *["lock"] * part.has(f.LSYNC)]


class Query(Enum):
    """What the next reply is to hold: seven bits, above a 1 that no status has."""

    STATUS = 0
    OUTPUTS = 1  # Those of `outputs`, from the lowest bit; and in CAUSE_BITS, the cause of a latch.
    CLOCK_LOW = 2  # The clock, in `CLOCK_UNIT`.
    CLOCK_MIDDLE = 3
    CLOCK_HIGH = 4
    # Bytes without a gap, and each bit is DPWM as it is sent. A zero byte ends them, with a status.
    DPWM = 5
    NAME_LOW = 6  # Only from ANOTHER_PART.
    NAME_HIGH = 7


CAUSE_BITS = range(4, 7)
"""Enough without the self-check. A build from an earlier release has zeros there."""
CLOCK_UNIT = 100
CLOCK_QUERIES = (Query.CLOCK_LOW, Query.CLOCK_MIDDLE, Query.CLOCK_HIGH)
NAME_QUERIES = (Query.NAME_LOW, Query.NAME_HIGH)


def name_code(name: str) -> int:
    """Tells the part on any machine, whatever other parts that has."""
    return zlib.crc32(name.encode()) % 2 ** (7 * len(NAME_QUERIES))


WAVE_DIGIT = 0x20
"""Stops the wave, and gives the next four bits of its `WaveSetting`, from the top."""
WAVE_START = 0x10
"""Starts it on the input of that `Switch`. It lasts until that switch is set."""
PHASE_BITS = 20
SLOW_STEPS_HERTZ = 120e3


def slow_steps(clock: Clock) -> Ticker:
    return Ticker(clock, SLOW_STEPS_HERTZ, tolerance=0.05)


class WaveSetting(data.Struct):
    step: 14  # Of the phase.
    away: 8  # 256ths of the period, at its end, for which the input leaves its rest.
    fast: 1  # A step in each clock cycle, and not at each of `slow_steps`.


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
