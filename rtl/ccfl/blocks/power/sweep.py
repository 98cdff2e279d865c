"""Regulation by frequency, for a piezoelectric transformer.

Such a transformer answers slowly, and on one side of its peak only. A loop that outruns it hunts,
and one that asks for more than the peak slides down the far side.
"""

import math
from enum import IntEnum

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...timing import Clock
from ..block import Block, at_least
from ..capacitor import volts
from ..timers import Ticker, Timeout
from .regulator import Transconductor

AVERAGING_TIME = 200e-6


class Reading(IntEnum):
    OUT = 0
    FAR_LOW = 1
    LOW = 2
    RIGHT = 3
    HIGH = 4
    FAR_HIGH = 5


LEAST = {
    Reading.FAR_LOW: 0.35,
    Reading.LOW: 0.8,
    Reading.RIGHT: 0.97,
    Reading.HIGH: 1.03,
    Reading.FAR_HIGH: 1.2,
}
"""The fraction of the set point at which each reading begins."""


class CurrentGauge(Block):
    """Compares a stream's average with its set point, once in each `AVERAGING_TIME`.

    measured  strobe: `reading` is valid
    """

    restart: In(1)
    stream: In(1)
    measured: Out(1)
    reading: Out(Reading)

    def __init__(self, clock: Clock, density: float) -> None:
        super().__init__()
        self.window = Ticker(clock, 1 / AVERAGING_TIME, tolerance=0.005)
        self.most = clock.cycles(AVERAGING_TIME * 1.1)
        self.ones = clock.cycles(AVERAGING_TIME * density)

    def build(self, m: Module) -> None:
        m.submodules.window = window = self.window
        window.drive(m, restart=self.restart)
        ones = Signal(range(self.most))
        m.d.sync += ones.eq(Mux(window.tick | self.restart, 0, ones + self.stream))
        m.d.sync += [self.measured.eq(window.tick), self.reading.eq(Reading.OUT)]
        for reading, fraction in LEAST.items():
            with m.If(at_least(ones, round(fraction * self.ones))):
                m.d.sync += self.reading.eq(reading)


class SweepLoop(Block):
    """COMP. It climbs slowly until the lamp is `lit`, and then regulates the lamp current.

    The amplifier is weakened, as if COMP had about `CALM_FARADS`. An error that outlasts any swing
    of the transformer meets four times that gain, and a large one that lasts longer, all of it.
    With less than `RETRY_FARADS`, a sweep may outrun the transformer. If one fails, the sweep and
    the discharge slow down to what that capacitor would give.

    settled     the lamp conducts, and the transformer has rung up
    sustained   this on-time has lasted long enough for any transformer. Until then COMP only
                regulates, and rises little above where the last such on-time left it
    overload    the secondary is over its limit: discharge
    exhausted   strobe: the sweep reached its end, and starts again
    regulating  the current has settled at its set point since the sweep began
    """

    CALM_FARADS = 1.5e-6
    RETRY_FARADS = 47e-9
    PATIENCE = 2.6e-3
    HEADROOM = 1 / 16

    enable: In(1)
    settled: In(1)
    sustained: In(1)
    lit: In(1)
    ifb: In(1)
    overload: In(1)
    comp: Out(12)
    exhausted: Out(1)
    regulating: Out(1)

    def __init__(
        self,
        clock: Clock,
        amplifier: Transconductor,
        *,
        farads: float,
        sweep_amps: float,
        overload_amps: float,
        ceiling: float,
    ) -> None:
        super().__init__()
        self.calming = 2 ** max(round(math.log2(self.CALM_FARADS / farads)), 0)
        self.calm_amplifier = amplifier.weakened(self.calming)
        self.currents = (sweep_amps, -overload_amps)
        self.retry_scale = min(farads / self.RETRY_FARADS, 1)
        full_currents = (1.01 * amplifier.source, -1.02 * amplifier.sink)
        self.capacitor = self.calm_amplifier.capacitor(
            clock, farads, *self.currents, *full_currents, ceiling=ceiling
        )
        self.gauge = CurrentGauge(clock, 1 / amplifier.feedback_ratio)

    def build(self, m: Module) -> None:
        m.submodules.gauge = gauge = self.gauge
        gauge.drive(m, restart=~self.enable, stream=self.ifb)
        windows = round(self.PATIENCE / AVERAGING_TIME)
        afresh = ~self.enable | self.exhausted

        # A lamp on a slow transformer swings after it strikes, and may all but go out.
        m.submodules.out = out = Timeout(windows, expired=True)
        out.drive(
            m, clear=afresh | self.overload & ~self.lit, restart=self.lit, tick=gauge.measured
        )

        low, high = gauge.reading <= Reading.LOW, gauge.reading >= Reading.HIGH
        far = (gauge.reading <= Reading.FAR_LOW) | (gauge.reading == Reading.FAR_HIGH)
        was_low = Signal()
        with m.If(gauge.measured):
            m.d.sync += was_low.eq(low)
        same_error = Mux(was_low, low, high)
        # A lamp that is out says nothing of the error. One that is merely dim does.
        unlit = ~self.lit & (gauge.reading == Reading.OUT)
        no_verdict = ~self.sustained | gauge.measured & unlit
        m.submodules.drifting = drifting = Timeout(windows)
        m.submodules.astray = astray = Timeout(windows)
        drifting.drive(m, restart=no_verdict | gauge.measured & ~same_error, tick=gauge.measured)
        astray.drive(m, restart=~drifting.expired | gauge.measured & ~far, tick=gauge.measured)

        m.submodules.settling = settling = Timeout(windows)
        unsettled = afresh | out.expired | gauge.measured & (gauge.reading <= Reading.FAR_LOW)
        settling.drive(m, restart=unsettled, tick=gauge.measured & ~low)
        m.d.sync += self.regulating.eq(
            self.enable & ~self.exhausted & (self.regulating | settling.expired)
        )

        ceiling = Signal.like(self.comp)
        capped = Signal()
        m.d.sync += capped.eq(self.comp > ceiling)
        with m.If(self.sustained):
            m.d.sync += ceiling.eq(self.comp + volts(self.HEADROOM))

        retrying = Signal()
        burning = Signal()
        m.d.sync += burning.eq(self.enable & ~out.expired)
        went_out = burning & out.expired
        m.d.sync += retrying.eq(self.enable & (retrying | self.exhausted | went_out))

        m.submodules.capacitor = comp = self.capacitor
        sweep, overload = (
            Mux(retrying, comp.amps(amps * self.retry_scale), comp.amps(amps))
            for amps in self.currents
        )
        source, sink = self.calm_amplifier.counts(comp)
        with m.If(self.sustained & self.overload):
            comp.drive(m, current=overload)
        with m.Elif(self.sustained & out.expired):
            comp.drive(m, current=sweep)
        for lasting, gain in ((astray, self.calming), (drifting, min(4, self.calming))):
            with m.Elif(self.settled & lasting.expired):
                comp.drive(m, current=Mux(self.ifb, gain * (source - sink), gain * source))
        with m.Elif(self.settled):
            comp.drive(m, current=Mux(self.ifb, source - sink, Mux(capped, 0, source)))
        m.d.sync += self.exhausted.eq(comp.full & ~self.exhausted)
        comp.drive(m, preset=~self.enable | self.exhausted)
        m.d.comb += self.comp.eq(comp.level)
