"""What the user has, and wants."""

import math
from dataclasses import dataclass

from ccfl import InputError
from ccfl.errors import shown
from ccfl.parameters import Parameter
from ccfl.part import Part
from ccfl.units import render

from ..sheets import sheet_of

LAMP_VOLTS = Parameter("--lamp-volts", "V", 650.0, 100, 3000, "")
LAMP_AMPS = Parameter("--lamp-amps", "A", 6e-3, 1e-3, 30e-3, "")
STRIKE_VOLTS = Parameter("--strike-volts", "V", 1000.0, 100, 5000, "")
LIMIT_VOLTS = Parameter("--limit-volts", "V", 1600.0, 100, 10e3, "")
DPWM = Parameter("--dpwm", "Hz", 210.0, 1, 10e3, "")
FAULT_DELAY = Parameter("--fault-delay", "s", 1.0, 1e-3, 1000, "")
SWITCHING = Parameter("--switching", "Hz", 50e3, 15e3, 300e3, "")


@dataclass(frozen=True)
class Needs:
    """In SI units, and RMS. None leaves a thing to the design."""

    volts: float
    amps: float
    strike: float
    supply: tuple[float, float]
    limit: float | None = None
    dpwm: float | None = None
    fault_delay: float | None = None
    switching: tuple[float, float] | None = None

    def __str__(self) -> str:
        low, high = (render(end, "V") for end in self.supply)
        return (
            f"{render(self.volts, 'V')} at {render(self.amps, 'A')}, striking at "
            f"{render(self.strike, 'V')}, from {low if low == high else f'{low} to {high}'}"
        )


def read_needs(
    part: type[Part],
    volts: object,
    amps: object,
    strike: object,
    supply: str,
    *,
    limit: object = None,
    dpwm: object = None,
    fault_delay: object = None,
    switching: str | None = None,
) -> Needs:
    """From the text of the command's flags."""
    needs = Needs(
        LAMP_VOLTS.parse(volts),
        LAMP_AMPS.parse(amps),
        STRIKE_VOLTS.parse(strike),
        read_supply(part, supply),
        None if limit is None else LIMIT_VOLTS.parse(limit),
        None if dpwm is None else DPWM.parse(dpwm),
        None if fault_delay is None else FAULT_DELAY.parse(fault_delay),
        None if switching is None else _span(SWITCHING, switching),
    )
    if needs.strike < needs.volts:
        raise InputError("--strike-volts is below --lamp-volts: a lamp needs more to strike")
    if needs.limit and needs.limit <= needs.strike:
        raise InputError("--limit-volts must be above --strike-volts, or the lamp cannot strike")
    if needs.switching and needs.switching[0] == needs.switching[1]:
        raise InputError("--switching needs a range, such as 40kHz:80kHz")
    return needs


def read_supply(part: type[Part], text: str) -> tuple[float, float]:
    lowest, highest = sheet_of(part).facts.get("battery", sheet_of(part).circuit["supply"])
    battery = Parameter("--supply", "V", math.nan, lowest, highest, "", f"the {part.name}'s rating")
    return _span(battery, text)


def _span(parameter: Parameter, text: str) -> tuple[float, float]:
    """LOW:HIGH, or one value for both."""
    ends = [parameter.parse(end) for end in text.split(":", 1)]
    if ends[0] > ends[-1]:
        raise InputError(f"{parameter.name}: {shown(text)} has its ends the wrong way round")
    return ends[0], ends[-1]
