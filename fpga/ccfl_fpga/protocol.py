"""The desk build's serial protocol: 8N1, one byte back for each byte sent.

The reply leaves while the command is still arriving, so it gives the state from before it. No
command spans two bytes, so the two ends cannot fall out of step.

Builds from earlier releases know no `Query` and no waves. They take those for
`Operation.STATUS`, and so can be told apart and still be used.
"""

from enum import Enum

from amaranth.lib import data

from ccfl import PARTS
from ccfl.blocks.timers import Ticker
from ccfl.part import Part
from ccfl.pins import Kind
from ccfl.timing import Clock

BAUD = 230_400
LEVELS = 64
PART_CODES = tuple(PARTS)[:8]  # As many as `Status.part` can tell apart.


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


LOGIC_INPUTS = dict.fromkeys(("shdn_n", "sh_sus"), Switch.SHUTDOWN)
LOGIC_INPUTS |= dict.fromkeys(("pwmi", "lsync", "mode_sync", "dpwm_in"), Switch.DIMMING)
LOGIC_INPUTS |= dict.fromkeys(("sel", "sync"), Switch.SELECT)
RESTS_LOW = Switch.SELECT


def logic_inputs(part: type[Part]) -> dict[str, Switch]:
    names = {pin.name for pin in part.pins if pin.kind is Kind.LOGIC and pin.is_input}
    return {name: switch for name, switch in LOGIC_INPUTS.items() if name in names}


def outputs(part: type[Part]) -> list[str]:
    return ["dpwm", "fault", "enable", *(pin.name for pin in part.pins if pin.name == "lock")]


class Query(Enum):
    """What the next reply is to hold: seven bits, above a 1 that no status has."""

    STATUS = 0
    OUTPUTS = 1  # Those of `outputs`, from the lowest bit.
    CLOCK_LOW = 2  # The clock, in `CLOCK_UNIT`.
    CLOCK_MIDDLE = 3
    CLOCK_HIGH = 4
    # Bytes without a gap, and each bit is DPWM as it is sent. A zero byte ends them, with a status.
    DPWM = 5


CLOCK_UNIT = 100
CLOCK_QUERIES = (Query.CLOCK_LOW, Query.CLOCK_MIDDLE, Query.CLOCK_HIGH)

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
