"""What the loops that set a pulse's width have in common."""

from enum import Enum

from amaranth.lib.wiring import In, Out

from ..block import Block


class State(Enum):
    """How far a burst has got."""

    OFF = 0  # Between bursts. The loop's voltage falls, for a soft stop.
    STRIKE = 1  # Waits for the lamp to conduct.
    SETTLE = 2  # Waits for the loop to have been in charge of it for a while.
    RUN = 3
    BACK_OFF = 4  # A running lamp's voltage is over the limit. Waits for the peak to pass.


class Loop(Block):
    """It asks for `ramp_gain` volt-seconds for each volt of `level` above `foot`.

    current     stream of the lamp current, whose `density` at the set point is known
    saturated   the power stage can give no more
    restrained  the lamp is starting, and the guard gives it less than the loop asks
    overload    the secondary is over a limit
    behind      the lamp has had less charge than DPWM's on-time stands for

    active      `level` is high enough to ask for a pulse
    regulating  it follows the lamp current, and not some other limit
    wanted      stream of the share of the full current that is asked for
    lamp_due    the burst is old enough for a lamp to have struck
    """

    ramp_gain: float
    density: float
    foot = 0.0

    enable: In(1)
    state: In(State)
    slow_tick: In(1)
    current: In(1)
    saturated: In(1)
    restrained: In(1)
    overload: In(1)
    behind: In(1)
    level: Out(12)
    active: Out(1)
    regulating: Out(1, init=1)
    wanted: Out(1, init=1)
    lamp_due: Out(1, init=1)
