"""The lamp-current loop of the parts that have one COMP pin."""

from copy import copy

from amaranth import Module, Mux
from amaranth.lib.wiring import In, Out

from ...timing import Clock
from ..block import Block, at_least
from ..capacitor import Capacitor, resolution, volts
from .ignition import Pace, paced_currents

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


class CurrentLoop(Block):
    """COMP. It rises from zero in each on-time, for a soft start, and falls for a soft stop.

    ifb        stream of the rectified lamp current
    pace       `Ignition`'s, until the lamp is lit
    ready      its leave to pulse
    overload   the secondary is over a limit: discharge at `overload_amps`
    saturated  the bridge can give no more: stop charging
    active     COMP is high enough to ask for a pulse
    """

    CEILING = 3.875
    THRESHOLD = 1 / 32

    enable: In(1)
    on: In(1)
    ifb: In(1)
    pace: In(Pace)
    ready: In(1)
    overload: In(1)
    saturated: In(1)
    comp: Out(12)
    active: Out(1)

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
        self.discharges = (-soft_stop_amps, -overload_amps)
        self.paced = paced_currents(RAMP_GAIN, farads)
        self.capacitor = amplifier.capacitor(
            clock, farads, *self.discharges, *self.paced.values(), ceiling=self.CEILING
        )

    def build(self, m: Module) -> None:
        m.submodules.capacitor = comp = self.capacitor
        soft_stop, overload = map(comp.amps, self.discharges)
        source, sink = self.amplifier.counts(comp)
        with m.If(self.overload):
            comp.drive(m, current=overload)
        with m.Elif(~self.on):
            comp.drive(m, current=soft_stop)
        with m.Elif(self.saturated):
            comp.drive(m, current=Mux(self.ifb, -sink, 0))
        for pace, amps in self.paced.items():
            with m.Elif(self.pace == pace):
                comp.drive(m, current=comp.amps(amps))
        with m.Else():
            comp.drive(m, current=Mux(self.ifb, source - sink, source))
        comp.drive(m, preset=~self.enable)
        m.d.comb += self.comp.eq(comp.level)
        # With a small capacitor one step of discharge is large, and COMP rests that far up.
        rest = (comp.lowest >> comp.fraction_bits) + 1
        threshold = max(volts(self.THRESHOLD), rest)
        m.d.sync += self.active.eq(self.ready & at_least(comp.level, threshold))
