"""What each port of a part means, and what the analog front end must make of it."""

from dataclasses import KW_ONLY, dataclass, replace
from enum import Enum

from .units import render

VOLT = 1024
"""Counts per volt on the ports that stand for a capacitor: COMP, CCI, CCV and TFLT."""

BATT_FULL_SCALE = 32.0


class Kind(Enum):
    BUS = "bus"
    LOGIC = "logic"
    GATE = "gate"
    COMPARATOR = "comparator"
    STREAM = "sigma-delta"
    DAC = "DAC"
    MONITOR = "monitor"


@dataclass(frozen=True)
class Pin:
    """One port of a part.

    volts     a comparator's threshold, or the full scale of a stream or of the DAC
    initial   an input's level until its synchroniser has filled
    rests     a logic input's level, unless a scenario sets it
    echoes    the stream whose modulator this output feeds back to
    wire      its wire on a board's header, if that has another name
    strapped  a board ties it once and for all, so it has no wire
    """

    name: str
    kind: Kind
    is_input: bool
    doc: str
    width: int = 1
    volts: float | None = None
    _: KW_ONLY
    initial: int = 0
    rests: int = 0
    echoes: str | None = None
    wire: str | None = None
    strapped: bool = False

    @property
    def label(self) -> str:
        """For a waveform, in which the bus's inputs stand for its lines."""
        return self.wire if self.wire and self.kind is Kind.BUS and self.is_input else self.name


@dataclass(frozen=True)
class DacPin(Pin):
    """The DAC gives (code + offset) / steps of its full scale: `volts`, or else CRF."""

    steps: int = 256
    offset: int = 0


def logic_in(name: str, doc: str, rests: int = 0) -> Pin:
    return Pin(name, Kind.LOGIC, True, doc, rests=rests)


def logic_out(name: str, doc: str) -> Pin:
    return Pin(name, Kind.LOGIC, False, doc)


def gate(name: str, switch: str) -> Pin:
    return Pin(name, Kind.GATE, False, f"1 turns on {switch}")


def over(name: str, node: str, volts: float) -> Pin:
    doc = f"1 while {node} is above {render(volts, 'V')}"
    return Pin(name, Kind.COMPARATOR, True, doc, volts=volts)


def under(name: str, node: str, volts: float) -> Pin:
    doc = f"1 while {node} is below {render(volts, 'V')}"
    return Pin(name, Kind.COMPARATOR, True, doc, volts=volts)


def stream(name: str, node: str, full_scale: float) -> tuple[Pin, Pin]:
    """A sigma-delta modulator: its comparator, and the core's feedback to its integrator."""
    doc = f"Stream of {node}; all ones is {render(full_scale, 'V')}"
    feedback = f"Feedback to that modulator: `{name}_sd`, clocked"
    return (
        Pin(f"{name}_sd", Kind.STREAM, True, doc, volts=full_scale),
        Pin(f"{name}_fb", Kind.STREAM, False, feedback, echoes=f"{name}_sd"),
    )


def adc(node: str, steps: int, full_scale: float | None, offset: int = 0) -> tuple[Pin, Pin]:
    """A DAC and the comparator that weighs `node` against it."""
    code = f"(code + {offset})" if offset else "code"
    scale = "CRF" if full_scale is None else render(full_scale, "V")
    doc = f"Trial level for {node}: {code} / {steps} of {scale}"
    width = (steps - 1).bit_length()
    return (
        DacPin("dac", Kind.DAC, False, doc, width, full_scale, steps, offset),
        Pin("adc_over", Kind.COMPARATOR, True, f"1 while {node} is at or above the DAC"),
    )


def monitor(name: str, width: int = 12) -> Pin:
    doc = f"The voltage on {name.upper()}, in 1/{VOLT} V; may be left open"
    return Pin(name, Kind.MONITOR, False, doc, width)


BUS = (
    Pin("scl_i", Kind.BUS, True, "Level on SCL", wire="scl"),
    Pin("sda_i", Kind.BUS, True, "Level on SDA", wire="sda"),
    Pin("sda_oe", Kind.BUS, False, "1 pulls SDA low", wire="sda"),
)
STATUS = (
    logic_out(
        "dpwm",
        "1 during DPWM's on-time, which a burst may outlast; 0 while the inverter is stopped",
    ),
    logic_out("fault", "1 while a fault is latched"),
)
FULL_BRIDGE = (
    gate("gh1", "high-side switch NH1"),
    gate("gl1", "low-side switch NL1"),
    gate("gh2", "high-side switch NH2"),
    gate("gl2", "low-side switch NL2"),
)
SHDN_N = logic_in("shdn_n", "0 shuts down and clears the fault latch", rests=1)
BATT = stream("batt", "BATT", BATT_FULL_SCALE)


def lockout(volts: float) -> Pin:
    """Until its real level arrives, the supply is taken to be down."""
    return replace(under("uvlo", "VCC", volts), initial=1)


def strap(pin: Pin) -> Pin:
    return replace(pin, strapped=True)


def current_limit(volts: float) -> tuple[Pin, ...]:
    """Their one wire is high when both legs are. The leg that pulses is, so it shows the other."""
    return tuple(replace(over(f"lx{n}_over", f"LX{n}", volts), wire="lx_over") for n in (1, 2))


def zero_crossing(volts: float) -> tuple[Pin, Pin]:
    return under("lx1_under", "LX1", volts), under("lx2_under", "LX2", volts)
