"""Bring a resonant tank up to a lit lamp, and stop it if the lamp is lost.

A lit lamp takes most of the tank's energy in every half-cycle. Without that load, one pulse of the
running width adds more than a kilovolt before VFB can tell. A real lamp goes out in every DPWM
off-time, and needs some 200 µs near the voltage limit to come back. So until it is lit, the pulses
follow a plan of their own, which does not depend on the loop's capacitor. The figures are ours.
"""

from enum import Enum

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...timing import Clock
from ..block import Block, at_least
from ..capacitor import volts
from ..timers import Timeout

FIRST_PULSE = 5e-6
"""In volt-seconds. Growing from here, a pulse adds about a tenth of the limit as an unloaded tank
reaches it."""
BRAKE_TIME = 2.5e-6
"""Long enough for the supply to stop the transformer's current. Much longer, and the tank's charge
would pass into the magnetising inductance."""


class Pace(Enum):
    """How the loop's capacitor moves."""

    LOOP = 0  # As its amplifier has it.
    JUMP = 1
    GROW = 2
    BACK_OFF = 3


RATES = {Pace.JUMP: 4.0, Pace.GROW: 0.11, Pace.BACK_OFF: -0.22}
"""Volt-seconds of pulse in each second. GROW is as fast as a lamp's current can follow; against
BACK_OFF, it settles where one pulse in three is skipped."""


def paced_currents(ramp_gain: float, farads: float) -> dict[Pace, float]:
    return {pace: rate / ramp_gain * farads for pace, rate in RATES.items()}


class Ignition(Block):
    """Pulses are `ramp_gain` volt-seconds for each volt of `level` above `foot`.

    on          the burst, if it is to be paced
    level       the loop's voltage
    driven      the loop asks for pulses
    dark        no lamp current flows
    glowing     but a trickle does, too little for `dark` to see
    two_lamps   so one may be out although it is not `dark`
    strong      the lamp is carrying a real load
    vanished    its current has stopped
    surge       strobe: it may have, so brake but carry on
    skipping    the bridge is skipping a pulse, since the secondary was over its limit
    cut         or has cut one short for that
    half_cycle  strobe: the bridge has commutated

    lit      the lamp has been `strong` in this burst
    steady   and has had time to catch up with its current, so the loop has taken over
    ready    `level` is high enough to pulse
    brake    turn all the gates off
    restart  empty the loop's capacitor
    """

    on: In(1)
    level: In(12)
    driven: In(1)
    dark: In(1)
    glowing: In(1)
    two_lamps: In(1)
    strong: In(1)
    vanished: In(1)
    surge: In(1)
    skipping: In(1)
    cut: In(1)
    half_cycle: In(1)
    pace: Out(Pace)
    lit: Out(1)
    steady: Out(1)
    ready: Out(1)
    brake: Out(1)
    restart: Out(1)

    def __init__(self, clock: Clock, ramp_gain: float, foot: float = 0) -> None:
        super().__init__()
        self.first_pulse = volts(foot + FIRST_PULSE / ramp_gain)
        self.braking = Timeout(clock.cycles(BRAKE_TIME), expired=True)

    def build(self, m: Module) -> None:
        m.submodules.braking = braking = self.braking
        lost = self.lit & self.vanished
        surge = self.lit & self.surge
        braking.drive(m, restart=lost | surge)
        m.d.comb += self.brake.eq(lost | surge | ~braking.expired)
        # A lamp that struck at this peak has shown its current by the end of the skipped pulse.
        # If none has, the next is skipped too: pulses of one polarity would bias the transformer.
        unloaded = self.dark & ~self.glowing & self.skipping & ~self.lit
        m.d.sync += self.restart.eq(lost | unloaded & self.half_cycle)
        m.d.sync += self.lit.eq(self.driven & ~self.restart & (self.strong | self.lit & ~lost))

        # A lamp that had to be struck is still catching up. An eager loop would hit the limit.
        lag = Signal(3)
        with m.If(~self.driven):
            m.d.sync += lag.eq(0)
        with m.Elif(self.half_cycle & Mux(self.lit, lag.any(), self.dark & ~lag.all())):
            m.d.sync += lag.eq(lag + Mux(self.lit, -1, 1))
        m.d.comb += self.steady.eq(self.lit & ~lag.any())

        at_first_pulse = at_least(self.level, self.first_pulse)
        m.d.comb += self.ready.eq(self.lit | at_first_pulse & ~unloaded)
        at_limit = self.skipping | self.cut
        unlit_pace = Mux(at_first_pulse, Mux(at_limit, Pace.BACK_OFF, Pace.GROW), Pace.JUMP)
        never_went_out = ~self.dark & ~at_least(lag, 2) & ~self.two_lamps
        paced = self.on & ~self.steady & ~never_went_out
        m.d.comb += self.pace.eq(Mux(paced, unlit_pace, Pace.LOOP))
