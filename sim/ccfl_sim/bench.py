"""A part on the bench: its RTL in closed loop with an inverter and a lamp."""

import numpy as np

from ccfl import Cause
from ccfl.errors import choose

from .hosts.pin_host import BUS_FREQUENCY, PinHost
from .hosts.smbus import SMBus
from .rig.measurement import Measurement
from .rig.rig import DURATION, Rig, configure
from .rig.trace import trace


class Bench:
    """Powers up `part` at 12 V with a healthy lamp.

    `values` are the part's parameters and its circuit's component values; `ccfl parts` lists both.
    """

    def __init__(self, part: str, **values: object) -> None:
        self._rig = Rig(*configure(part, values))

    @property
    def now(self) -> float:
        """Seconds since power-up."""
        return self._rig.now

    @property
    def cause(self) -> Cause:
        """Of the fault that is latched now."""
        return self._rig.engine.cause

    def set(self, **settings: object) -> None:
        """Change the surroundings, from now on. If one setting is refused, none is applied.

        A setting in volts may ramp, as in `vbatt={"to": 20, "over": "2ms"}`.
        """
        self._rig.set(**settings)

    def run(self, duration: float | str) -> Measurement:
        """Let `duration` pass, and return what was measured in it."""
        return self._rig.run(DURATION.parse(duration))

    def trace(self, duration: float | str) -> dict[str, np.ndarray]:
        """Let `duration` pass, and return the circuit and the pins on every clock cycle of it."""
        return trace(self._rig, DURATION.parse(duration))

    def pin(self, name: str) -> int:
        """The value on one of the core's ports."""
        return self._rig.engine[choose("pin", name, self._rig.engine.slots)]

    def smbus(self, frequency: float | str = BUS_FREQUENCY.default) -> SMBus:
        """A host on the part's SCL and SDA. Its transfers take simulated time."""
        return PinHost(self._rig, BUS_FREQUENCY.parse(frequency))
