"""Regulation by frequency, for a piezoelectric transformer.

Such a transformer answers slowly, and on one side of its peak only. A loop that outruns it hunts,
and one that asks for more than the peak slides down the far side.
"""

import math
from enum import Enum

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...timing import Clock
from ..block import Block
from ..capacitor import volts
from ..timers import Timeout
from .gauge import PERSISTENCE, CurrentGauge, Error, ErrorWatch, Reading
from .regulator import Transconductor


class State(Enum):
    SWEEP = 0  # COMP climbs. Waits for the lamp to conduct.
    RETRY = 1  # The same, after a sweep that failed.
    SETTLE = 2  # Waits for the current to stay at its set point.
    RUN = 3  # DPWM may chop.
    RESTRIKE = 4  # A lamp that ran has gone out. COMP climbs as in RETRY, but DPWM goes on.


class SweepLoop(Block):
    """COMP. It climbs slowly until the lamp is `lit`, and then regulates the lamp current.

    The amplifier is weakened, as if COMP had about `CALM_FARADS`. A lasting error meets `BRISK`
    times that gain, and so does the start of a burst; a large one meets all of it.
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
    BRISK = 4
    RETRY_FARADS = 47e-9
    HEADROOM = 1 / 16

    enable: In(1)
    settled: In(1)
    sustained: In(1)
    lit: In(1)
    ifb: In(1)
    overload: In(1)
    state: Out(State)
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
        m.submodules.watch = watch = ErrorWatch()
        gauge.drive(m, restart=~self.enable, stream=self.ifb)
        watch.drive(m, restart=~self.sustained, lit=self.lit)
        watch.drive(m, measured=gauge.measured, reading=gauge.reading)
        self._sequence(m)
        self._charge(m, watch.error)

    def _sequence(self, m: Module) -> None:
        state, gauge = self.state, self.gauge
        # A lamp on a slow transformer swings after it strikes, and may all but go out.
        m.submodules.absence = absence = Timeout(PERSISTENCE)
        absence.drive(m, restart=self.lit, tick=gauge.measured)
        gone = ~self.lit & (absence.expired | self.overload)

        m.submodules.settling = settling = Timeout(PERSISTENCE)
        faint = gauge.measured & (gauge.reading <= Reading.FAR_LOW)
        at_set_point = gauge.measured & (gauge.reading >= Reading.RIGHT)
        settling.drive(m, restart=(state != State.SETTLE) | faint, tick=at_set_point)

        with m.Switch(state):
            with m.Case(State.SWEEP, State.RETRY), m.If(self.lit):
                m.d.sync += state.eq(State.SETTLE)
            with m.Case(State.SETTLE):
                with m.If(gone):
                    m.d.sync += state.eq(State.RETRY)
                with m.Elif(settling.expired):
                    m.d.sync += state.eq(State.RUN)
            with m.Case(State.RUN), m.If(gone):
                m.d.sync += state.eq(State.RESTRIKE)
            with m.Case(State.RESTRIKE), m.If(self.lit):
                m.d.sync += state.eq(State.RUN)
        with m.If(~self.enable):
            m.d.sync += state.eq(State.SWEEP)
        with m.Elif(self.exhausted):
            m.d.sync += state.eq(State.RETRY)
        m.d.comb += self.regulating.eq((state == State.RUN) | (state == State.RESTRIKE))

    def _charge(self, m: Module, error: Signal) -> None:
        m.submodules.capacitor = comp = self.capacitor
        ceiling = Signal.like(self.comp)
        capped = Signal()
        m.d.sync += capped.eq(self.comp > ceiling)
        with m.If(self.sustained):
            m.d.sync += ceiling.eq(self.comp + volts(self.HEADROOM))

        source, sink = self.calm_amplifier.counts(comp)

        def regulate(gain: int) -> None:
            rising = Mux(capped, 0, gain * source)
            comp.drive(m, current=Mux(self.ifb, gain * (source - sink), rising))

        retrying = (self.state == State.RETRY) | (self.state == State.RESTRIKE)
        sweep, overload = (
            Mux(retrying, comp.amps(amps * self.retry_scale), comp.amps(amps))
            for amps in self.currents
        )
        with m.If(self.sustained & self.overload):
            comp.drive(m, current=overload)
        with m.Elif(self.sustained & (retrying | (self.state == State.SWEEP))):
            comp.drive(m, current=sweep)
        with m.Elif(self.settled):
            with m.If(error == Error.LARGE):
                regulate(self.calming)
            with m.Elif((error == Error.LASTING) | ~self.sustained):
                regulate(min(self.BRISK, self.calming))
            with m.Else():
                regulate(1)
        m.d.sync += self.exhausted.eq(comp.full & ~self.exhausted)
        comp.drive(m, preset=~self.enable | self.exhausted)
        m.d.comb += self.comp.eq(comp.level)
