"""What each port of a part means, and what the analog front end must make of it."""

from dataclasses import dataclass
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
    """`volts` is a comparator's threshold, or the full scale of a stream or of the DAC."""

    name: str
    kind: Kind
    is_input: bool
    doc: str
    width: int = 1
    volts: float | None = None


@dataclass(frozen=True)
class DacPin(Pin):
    """The DAC gives (code + offset) / steps of its full scale: `volts`, or else CRF."""

    steps: int = 256
    offset: int = 0


def logic_in(name: str, doc: str) -> Pin:
    return Pin(name, Kind.LOGIC, True, doc)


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
    return (
        Pin(f"{name}_sd", Kind.STREAM, True, doc, volts=full_scale),
        Pin(f"{name}_fb", Kind.STREAM, False, f"Feedback to that modulator: `{name}_sd`, clocked"),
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
    Pin("scl_i", Kind.BUS, True, "Level on SCL"),
    Pin("sda_i", Kind.BUS, True, "Level on SDA"),
    Pin("sda_oe", Kind.BUS, False, "1 pulls SDA low"),
)
STATUS = (
    logic_out("dpwm", "1 during the lamp's on-time; 0 while the inverter is stopped"),
    logic_out("fault", "1 while a fault is latched"),
)
FULL_BRIDGE = (
    gate("gh1", "high-side switch NH1"),
    gate("gl1", "low-side switch NL1"),
    gate("gh2", "high-side switch NH2"),
    gate("gl2", "low-side switch NL2"),
)
SHDN_N = logic_in("shdn_n", "0 shuts down and clears the fault latch")
BATT = stream("batt", "BATT", BATT_FULL_SCALE)


def current_limit(volts: float) -> tuple[Pin, Pin]:
    return over("lx1_over", "LX1", volts), over("lx2_over", "LX2", volts)


def zero_crossing(volts: float) -> tuple[Pin, Pin]:
    return under("lx1_under", "LX1", volts), under("lx2_under", "LX2", volts)
