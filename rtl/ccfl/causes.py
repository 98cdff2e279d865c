"""Why a fault has latched."""

from enum import StrEnum, auto


class Cause(StrEnum):
    """The datasheets' protections come first, and then the self-check's. Only add at the end."""

    NONE = auto()
    LAMP_OUT = auto()
    OVERCURRENT = auto()
    UNDERVOLTAGE = auto()
    OVERVOLTAGE = auto()
    ARC = auto()
    BUCK_SHORT = auto()
    LOCKOUT = auto()
    SUPPLY_SENSE = auto()
    CURRENT_SENSE = auto()
    VOLTAGE_SENSE = auto()
    CROSSING_SENSE = auto()
    LAMP_SENSE = auto()

    @property
    def code(self) -> int:
        """Its number in the gateware."""
        return list(Cause).index(self)

    @classmethod
    def with_code(cls, code: int) -> "Cause":
        return list(cls)[code]

    @property
    def of_the_self_check(self) -> bool:
        return self.code >= Cause.SUPPLY_SENSE.code

    @property
    def meaning(self) -> str:
        return _MEANINGS[self]


_MEANINGS = {
    Cause.NONE: "no fault is latched",
    Cause.LAMP_OUT: "no lamp current was seen for the whole timeout",
    Cause.OVERCURRENT: "the secondary's current stayed over its limit",
    Cause.UNDERVOLTAGE: "the secondary's voltage stayed low, as in a short",
    Cause.OVERVOLTAGE: "the secondary stayed at its voltage limit",
    Cause.ARC: "OLF saw an arc",
    Cause.BUCK_SHORT: "the centre tap stayed over its limit, as with a shorted buck switch",
    Cause.LOCKOUT: "the supply failed while the part ran",
    Cause.SUPPLY_SENSE: "the tank rang, but BATT's stream stood still",
    Cause.CURRENT_SENSE: "the lamp's current had peaks, but its stream stood still",
    Cause.VOLTAGE_SENSE: "the lamp's current had peaks, but the sense of its voltage stood still",
    Cause.CROSSING_SENSE: "the tank rang, but a zero-crossing comparator stood still",
    Cause.LAMP_SENSE: "the tank rang, but a lamp-out comparator never showed a zero crossing",
}
