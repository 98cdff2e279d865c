"""The current and voltage loops of the parts that have CCI and CCV pins."""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...timing import Clock
from ..block import at_least
from ..capacitor import Capacitor, resolution, volts
from ..timers import SLOW_TICK, Timeout
from .loop import Loop, State
from .regulator import Transconductor

FOOT = 1.2
"""Where the PWM ramp starts, in volts: a loop at or below it asks for no drive."""


class DualLoop(Loop):
    """CCI regulates the lamp current and CCV limits the voltage; the lower one is `level`.

    The current's set point is `code` / 32 of full current, and MINDAC's share of the rest. Between
    bursts CCI holds, and CCV waits at the foot of the ramp, for a soft start. In dropout CCI
    follows the power stage down, and in an overload CCV falls fast.

    soft_start  the first steps of DPWM's on-time, through which CCI still holds
    voltage     stream of the voltage to limit
    mindac      stream of MINDAC, all ones at REF
    """

    CEILING = 3.0
    CCV_HEADROOM = 0.15
    CCI_HEADROOM = 50e-6  # Volt-seconds of pulse.
    CCV_PULL_DOWN = 400e-6
    RESTRIKE_TIME = 192e-6
    RECOVERY_TIME = 256e-6  # Into a burst, by which a lamp has most of its current.
    STRIKING_PULSE = 86e-6  # Volt-seconds.
    CODES = 32
    COUNTS_PER_CODE = 16  # Or up to twice that, which sets the gain to within 3 %.
    foot = FOOT

    soft_start: In(1)
    code: In(5)
    voltage: In(1)
    mindac: In(1)
    cci: Out(12)
    ccv: Out(12)

    def __init__(
        self,
        clock: Clock,
        *,
        current_amplifier: Transconductor,
        voltage_amplifier: Transconductor,
        c_cci: float,
        c_ccv: float,
        ramp_gain: float,
    ) -> None:
        super().__init__()
        self.ramp_gain, self.density = ramp_gain, 1 / current_amplifier.feedback_ratio
        self.cci_headroom = volts(self.CCI_HEADROOM / ramp_gain)
        self.gmi, self.gmv = current_amplifier, voltage_amplifier
        self.cci_capacitor = Capacitor(
            farads=c_cci,
            tick_seconds=1 / clock.hertz,
            volts_per_count=resolution(
                self.gmi.source, c_cci, 1 / clock.hertz, self.CODES * self.COUNTS_PER_CODE
            ),
            currents=(1.05 * self.gmi.source, -1.05 * self.gmi.sink),
            ceiling=self.CEILING,
            floor=FOOT,
            initial=FOOT,
        )
        # A lamp is not taken to be out until CCV has had the time to strike it.
        rise_time = c_ccv * self.STRIKING_PULSE / ramp_gain / self.gmv.source
        self.starting = Timeout(round((self.RESTRIKE_TIME + rise_time) / SLOW_TICK))
        self.ccv_capacitor = self.gmv.capacitor(
            clock, c_ccv, -self.CCV_PULL_DOWN, ceiling=self.CEILING, initial=FOOT
        )

    def build(self, m: Module) -> None:
        m.submodules.cci_capacitor = cci = self.cci_capacitor
        m.submodules.ccv_capacitor = ccv = self.ccv_capacitor

        # Whichever loop is not in control stays close above the other, ready to take over.
        lead = Signal(range(-volts(4), volts(4)))  # CCV - CCI.
        clamped = Signal()
        wound_up = Signal()
        m.d.sync += lead.eq(ccv.level - cci.level)
        m.d.sync += clamped.eq(~lead[-1] & at_least(lead[:-1], volts(self.CCV_HEADROOM)))
        m.d.sync += wound_up.eq(lead[-1] & at_least(~lead[:-1], self.cci_headroom))
        m.d.comb += self.regulating.eq(~lead[-1])

        share = Signal(len(self.code) + 1)  # Its carry is a stream of `code` / 32.
        m.d.sync += share.eq(share[:-1] + self.code)
        m.d.comb += self.wanted.eq(self.mindac | share[-1])
        burst = self.state != State.OFF
        m.submodules.starting = starting = self.starting
        starting.drive(m, restart=~burst, tick=self.slow_tick)
        m.d.comb += self.lamp_due.eq(starting.expired)

        # CCI would only wind up while the lamp recovers, or something else holds it back.
        m.submodules.recovery = recovery = Timeout(round(self.RECOVERY_TIME / SLOW_TICK))
        recovery.drive(m, restart=~burst, tick=self.slow_tick)
        in_charge = self.regulating & ~self.restrained
        useful = Mux(recovery.expired, in_charge | ~self.behind, in_charge & ~self.behind)
        cci_moves = burst & ~self.soft_start & (useful | wound_up)
        per_code = cci.amps(self.gmi.source / self.CODES)
        full = per_code * self.CODES
        reference = Signal(range(full + 1))
        m.d.sync += reference.eq(Mux(self.mindac, full, self.code * per_code))
        with m.If(self.saturated | wound_up):
            m.d.sync += reference.eq(0)
        sink = round(full * self.gmi.feedback_ratio)
        cci.drive(
            m,
            preset=~self.enable,
            tick=cci_moves,
            current=reference + Mux(self.current, -sink, 0),
        )

        source, sink = self.gmv.counts(ccv)
        with m.If(clamped | self.overload & self.active):
            ccv.drive(m, current=ccv.amps(-self.CCV_PULL_DOWN))
        with m.Elif(~self.restrained):  # Else it would run ahead, and lose its hold.
            ccv.drive(m, current=Mux(self.voltage, source - sink, source))
        # In the off-time CCV may fall but not rise, so that a shorted buck switch still shows.
        held = ~burst & at_least(ccv.level, volts(FOOT) + 1)
        ccv.drive(m, preset=~self.enable | held)

        m.d.comb += [self.cci.eq(cci.level), self.ccv.eq(ccv.level)]
        m.d.sync += self.level.eq(Mux(self.regulating, cci.level, ccv.level))
        m.d.sync += self.active.eq(at_least(self.level, volts(FOOT) + 4))
