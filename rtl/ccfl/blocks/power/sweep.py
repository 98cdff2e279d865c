"""Regulation by frequency, for a piezoelectric transformer."""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...pins import BATT_FULL_SCALE, VOLT
from ...timing import Clock
from ..block import Block, at_least
from ..ramp import EvenStream, Ramp
from ..timers import Ticker
from .regulator import Transconductor


class SweepLoop(Block):
    """COMP. It climbs slowly until the lamp is `lit`, and then regulates the lamp current.

    settled     on-time, after the transformer has rung up. Otherwise COMP holds
    overload    the secondary is over its limit: discharge
    exhausted   strobe: the sweep reached its end, and starts again
    regulating  the current has reached its set point since the sweep began
    """

    AVERAGING_TIME = 200e-6
    NEARLY = 0.97

    enable: In(1)
    settled: In(1)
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
        self.amplifier = amplifier
        self.currents = (sweep_amps, -overload_amps)
        self.capacitor = amplifier.capacitor(clock, farads, *self.currents, ceiling=ceiling)
        self.window = Ticker(clock, 1 / self.AVERAGING_TIME, tolerance=0.005)
        self.ones = clock.cycles(self.AVERAGING_TIME * self.NEARLY / amplifier.feedback_ratio)

    def build(self, m: Module) -> None:
        m.submodules.capacitor = comp = self.capacitor
        sweep, overload = map(comp.amps, self.currents)
        source, sink = self.amplifier.counts(comp)
        with m.If(self.overload):
            comp.drive(m, current=overload)
        with m.Elif(self.settled & self.lit):
            comp.drive(m, current=Mux(self.ifb, source - sink, source))
        with m.Elif(self.settled):
            comp.drive(m, current=sweep)
        m.d.sync += self.exhausted.eq(comp.full & ~self.exhausted)
        comp.drive(m, preset=~self.enable | self.exhausted)
        m.d.comb += self.comp.eq(comp.level)

        m.submodules.window = self.window
        wanted = Signal(range(-1, self.ones), init=self.ones - 1)
        with m.If(self.window.tick | ~self.enable):
            m.d.sync += wanted.eq(wanted.init)
        with m.Elif(self.ifb & ~wanted[-1]):
            m.d.sync += wanted.eq(wanted - 1)
        m.d.sync += self.regulating.eq(
            self.enable & ~self.exhausted & (self.regulating | wanted[-1])
        )


class SweptOscillator(Block):
    """Times a bridge: `highest` hertz, less the fraction `droop` for each volt of `comp`.

    Each switch's duty is `duty_volts` / BATT, and at most `max_duty`.

    side     changes at each half-cycle
    driving  the bridge's pulse is on
    stop     it should end
    """

    STEP_BITS = 12  # Resolves the frequency far more finely than the transformer's bandwidth.

    comp: In(12)
    batt: In(1)
    driving: In(1)
    side: Out(1)
    stop: Out(1)

    def __init__(
        self, clock: Clock, *, highest: float, droop: float, duty_volts: float, max_duty: float
    ) -> None:
        super().__init__()
        half_cycles_per_cycle = 2 * highest / clock.hertz
        self.width = self.STEP_BITS + int(1 / half_cycles_per_cycle).bit_length()
        half_cycle = 1 << self.width
        self.fastest = round(half_cycles_per_cycle * half_cycle)
        # COMP to frequency takes a multiplier; five bits of it are within 2 %.
        per_count = self.fastest * droop / VOLT
        self.gain_shift = next(shift for shift in range(16) if per_count * 2**shift >= 24)
        self.gain = round(per_count * 2**self.gain_shift)
        # The ramp passes its level in steps, so on average by half a step.
        self.pulse_area = round(2 * duty_volts / BATT_FULL_SCALE * half_cycle - self.fastest / 2)
        # A pulse outlasts the phase that stops it by up to two cycles.
        self.latest_stop = int(2 * max_duty * half_cycle - self.fastest) >> self.width - 8

    def build(self, m: Module) -> None:
        drop = Signal(range(self.fastest))
        step = Signal(range(self.fastest + 1), init=self.fastest)
        self._multiply(m, drop)
        m.d.sync += step.eq(self.fastest - drop)

        phase = Signal(self.width + 1)
        m.d.sync += phase.eq(phase + step)
        m.d.comb += self.side.eq(phase[-1])

        # The ramp climbs at the phase's own rate, so the duty does not change with frequency.
        coarse = 6
        area = min(self.pulse_area, (1 << self.width) - 1) >> coarse
        m.submodules.ramp = ramp = Ramp(self.width - coarse, fixed_level=area)
        m.submodules.supply = supply = EvenStream()
        supply.drive(m, i=self.batt, restart=~self.driving)
        ramp.drive(m, run=self.driving, batt=supply.o, rate=step[coarse:])
        capped = Signal()
        m.d.sync += capped.eq(at_least(phase[-9:-1], self.latest_stop))
        m.d.comb += self.stop.eq(ramp.done | capped)

    def _multiply(self, m: Module, product: Signal) -> None:
        """`comp` times the gain, one adder for each cycle of delay. COMP moves slowly."""
        total = self.comp * 0
        for bit in range(self.gain.bit_length()):
            if self.gain >> bit & 1:
                partial = Signal(len(self.comp) + bit + 1, name=f"partial_{bit}")
                m.d.sync += partial.eq(total + (self.comp << bit))
                total = partial
        m.d.comb += product.eq(total >> self.gain_shift)
