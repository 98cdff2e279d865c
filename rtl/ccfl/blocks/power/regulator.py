"""The lamp-current loop of the parts that have one COMP pin."""

from copy import copy

from amaranth import Module, Mux

from ...timing import Clock
from ..block import at_least
from ..capacitor import Capacitor, resolution, volts
from .loop import Loop, State

RAMP_GAIN = 128e-6
"""Volt-seconds in a pulse for each volt of COMP. The datasheets give no figure; this one settles
a soft start within the shortest on-time with 10 nF."""
SET_POINT_COUNTS = 64
"""Counts in the reference current, which sets the lamp current to within 1 %."""


class Transconductor:
    """gm × (reference - input), for an input that arrives as a sigma-delta stream.

    The reference always sources, and each one of the stream sinks a full scale.
    """

    def __init__(self, *, siemens: float, reference: float, full_scale: float) -> None:
        self.source = siemens * reference
        self.sink = siemens * full_scale
        self.feedback_ratio = full_scale / reference

    def weakened(self, factor: float) -> "Transconductor":
        weaker = copy(self)
        weaker.source, weaker.sink = self.source / factor, self.sink / factor
        return weaker

    def capacitor(
        self, clock: Clock, farads: float, *other_currents: float, **rails: float
    ) -> Capacitor:
        """The capacitor that it charges, which `other_currents` also reach."""
        return Capacitor(
            farads=farads,
            tick_seconds=1 / clock.hertz,
            volts_per_count=resolution(self.source, farads, 1 / clock.hertz, SET_POINT_COUNTS),
            currents=(self.source, -1.01 * self.sink, *other_currents),
            **rails,
        )

    def counts(self, capacitor: Capacitor) -> tuple[int, int]:
        """The source and the sink, rounded so as to keep their ratio."""
        source = capacitor.amps(self.source)
        return source, round(source * self.feedback_ratio)


class CurrentLoop(Loop):
    """COMP. It rises from zero in each burst, for a soft start, and falls for a soft stop."""

    CEILING = 3.875
    THRESHOLD = 1 / 32
    AHEAD = 0.25
    """Below this, COMP cannot overdrive a lamp that catches up."""
    STARTING_FARADS = 10e-9
    """With less, COMP would wind up far ahead of a starting lamp; so until RUN it has less gain."""
    SETTLING_GAIN = 2.5
    """Makes up for the time that COMP has waited for the guard, within the shortest on-time."""
    ramp_gain = RAMP_GAIN

    def __init__(
        self,
        clock: Clock,
        amplifier: Transconductor,
        *,
        farads: float,
        soft_stop_amps: float,
        overload_amps: float,
    ) -> None:
        super().__init__()
        self.amplifier = amplifier
        self.density = 1 / amplifier.feedback_ratio
        self.starting_gain = min(farads / self.STARTING_FARADS, 1)
        self.discharges = (-soft_stop_amps, -overload_amps)
        currents = (*self.discharges, -self.SETTLING_GAIN * amplifier.sink)
        self.capacitor = amplifier.capacitor(clock, farads, *currents, ceiling=self.CEILING)

    def build(self, m: Module) -> None:
        m.submodules.capacitor = comp = self.capacitor
        soft_stop, overload = map(comp.amps, self.discharges)
        source, sink = self.amplifier.counts(comp)

        def amplify(gain: float) -> None:
            error = Mux(self.current, round(gain * (source - sink)), round(gain * source))
            comp.drive(m, current=error)

        with m.If(self.overload):
            comp.drive(m, current=overload)
        with m.Elif(self.state == State.OFF):
            comp.drive(m, current=soft_stop)
        with m.Elif((self.state == State.STRIKE) & (self.restrained | self.saturated)):
            # It holds; but if it has run ahead, it comes down as the lamp's current grows.
            ahead = at_least(comp.level, volts(self.AHEAD))
            comp.drive(m, current=Mux(self.current & ahead, -sink // 4, 0))
        with m.Elif(self.saturated):
            comp.drive(m, current=Mux(self.current, -sink, 0))
        with m.Elif(self.restrained):  # Wound up, it would overdrive the lamp.
            comp.drive(m, current=0)
        with m.Elif(self.state == State.SETTLE):
            amplify(self.SETTLING_GAIN * self.starting_gain)
        with m.Elif(self.state == State.RUN):
            amplify(1)
        with m.Else():
            amplify(self.starting_gain)
        comp.drive(m, preset=~self.enable)
        m.d.comb += self.level.eq(comp.level)
        # With a small capacitor one step of discharge is large, and COMP rests that far up.
        rest = (comp.lowest >> comp.fraction_bits) + 1
        m.d.sync += self.active.eq(at_least(comp.level, max(volts(self.THRESHOLD), rest)))
