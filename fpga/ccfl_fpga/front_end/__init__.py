"""The analog front end: our netlist, and the converters' values for a part that has none."""

from dataclasses import dataclass
from pathlib import Path

from ccfl import InputError
from ccfl.header import RAIL as RAIL

NETLISTS = {path.stem: path for path in Path(__file__).parent.glob("*.cir")}
"""By part."""


@dataclass(frozen=True)
class Modulator:
    """R1 and R2 bring the input to the integrator; R3 and R4 divide the feedback pin."""

    r1: float
    r2: float | None
    r3: float
    r4: float


MODULATORS = {
    32.0: Modulator(61.9e3, 4.12e3, 6.49e3, 10e3),
    2.0: Modulator(3.92e3, None, 6.49e3, 10e3),
    1.6: Modulator(4.22e3, None, 8.66e3, 8.2e3),
    0.8: Modulator(3.57e3, None, 14.7e3, 4.7e3),
}
"""By full scale, in volts."""

INTEGRATOR_FARADS = {12e6: 220e-12, 36e6: 68e-12}
"""C1 and C2, by clock."""


@dataclass(frozen=True)
class DacFilter:
    """R5 and R6 divide the pin's swing to full scale, into C3. R7 and C4 are a second pole."""

    r5: float
    r6: float | None
    c3: float
    r7: float = 47e3
    c4: float = 100e-12


DAC_FILTERS = {
    2.0: DacFilter(6.49e3, 10e3, 3.9e-9),
    1.8: DacFilter(6.81e3, 8.2e3, 3.9e-9),
    None: DacFilter(3.92e3, None, 3.9e-9),
}
"""By full scale. For CTL, the pin works an analog switch between CRF and ground."""


def netlist_of(part: str) -> Path:
    if part not in NETLISTS:
        ours = ", ".join(NETLISTS)
        raise InputError(f"--spice: give a netlist for the {part}; we have one only for the {ours}")
    return NETLISTS[part]
