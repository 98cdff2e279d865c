"""The current and voltage loops of the parts that have CCI and CCV pins."""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...timing import Clock
from ..block import Block, at_least, previous
from ..capacitor import Capacitor, resolution, volts
from ..timers import SLOW_TICK, Timeout
from .ignition import Pace, paced_currents
from .overtime import Overtime
from .regulator import Transconductor

FOOT = 1.2
"""Where the PWM ramp starts, in volts: a loop at or below it asks for no drive."""


class DualLoop(Block):
    """CCI regulates the lamp current and CCV limits the voltage; the lower one is `control`.

    The current's set point is `code` / 32 of full current, and MINDAC's share of the rest.

    on         DPWM on-time. `burst` is `Overtime`'s. Between bursts CCV waits at the
               foot of the ramp, for a soft start
    settled    on-time, after the soft start. Otherwise CCI holds
    current    stream of the lamp current
    voltage    stream of the voltage to limit
    mindac     stream of MINDAC, all ones at REF
    saturated  the power stage can give no more: CCI follows it down (the dropout clamp)
    pace       `Ignition`'s, if there is one; `ready` and `restart` are its too. They act on CCV
    overload   a peak is over the limit: CCV falls fast
    caught_up  CCV has reached CCI
    """

    CEILING = 3.0
    CCV_HEADROOM = 0.15
    CCI_HEADROOM = 50e-6  # Volt-seconds of pulse.
    CCV_PULL_DOWN = 400e-6
    SOFT_START = 64e-6  # What a lamp that lights at once loses at the start of a burst.
    RESTRIKE_TIME = 192e-6
    STRIKING_RISE = 1.0  # Volts on CCV.
    CODES = 32
    COUNTS_PER_CODE = 16  # Or up to twice that, which sets the gain to within 3 %.

    enable: In(1)
    on: In(1)
    settled: In(1)
    slow_tick: In(1)
    code: In(5)
    current: In(1)
    voltage: In(1)
    mindac: In(1)
    saturated: In(1)
    pace: In(Pace)
    ready: In(1, init=1)
    restart: In(1)
    overload: In(1)
    cci: Out(12)
    ccv: Out(12)
    control: Out(12)
    burst: Out(1)
    active: Out(1)
    caught_up: Out(1)

    def __init__(
        self,
        clock: Clock,
        *,
        current_amplifier: Transconductor,
        voltage_amplifier: Transconductor,
        c_cci: float,
        c_ccv: float,
        ramp_gain: float,
        paced: bool = False,
    ) -> None:
        super().__init__()
        self.overtime = Overtime(clock, 1 / current_amplifier.feedback_ratio, self.SOFT_START)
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
        self.paced = paced_currents(ramp_gain, c_ccv) if paced else {}
        # A lamp is not given up for lost until CCV has had the time to strike it.
        rise_time = 0 if paced else c_ccv * self.STRIKING_RISE / self.gmv.source
        self.starting = Timeout(round((self.RESTRIKE_TIME + rise_time) / SLOW_TICK))
        self.ccv_capacitor = self.gmv.capacitor(
            clock,
            c_ccv,
            -self.CCV_PULL_DOWN,
            *self.paced.values(),
            ceiling=self.CEILING,
            initial=FOOT,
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

        m.submodules.overtime = overtime = self.overtime
        share = Signal(len(self.code) + 1)  # Its carry is a stream of `code` / 32.
        m.d.sync += share.eq(share[:-1] + self.code)
        overtime.drive(m, on=self.on, current=self.current, wanted=self.mindac | share[-1])
        m.submodules.starting = starting = self.starting
        starting.drive(m, restart=~overtime.burst, tick=self.slow_tick)
        overtime.drive(m, enable=self.enable, roll_call=self.slow_tick & starting.expired)
        m.d.comb += self.burst.eq(overtime.burst)
        # While a lamp is starting, or the soft start holds it back, CCI would only wind up. Only
        # if bursts are too short for that does CCI make do with their start.
        long_bursts = Signal()
        with m.If(previous(m, overtime.burst) & ~overtime.burst):
            m.d.sync += long_bursts.eq(starting.expired)
        started = starting.expired | ~long_bursts
        in_charge = started & (~overtime.owing | self.caught_up) | wound_up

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
            tick=Mux(self.on, self.settled, self.burst) & in_charge,
            current=reference + Mux(self.current, -sink, 0),
        )

        source, sink = self.gmv.counts(ccv)
        with m.If(clamped | self.overload & self.active):
            ccv.drive(m, current=ccv.amps(-self.CCV_PULL_DOWN))
        for pace, amps in self.paced.items():
            with m.Elif(self.pace == pace):  # Above CCI, it would have no hold on the pulses.
                ccv.drive(
                    m, current=ccv.amps(amps) if amps < 0 else Mux(lead[-1], ccv.amps(amps), 0)
                )
        with m.Else():
            ccv.drive(m, current=Mux(self.voltage, source - sink, source))
        # In the off-time CCV may fall but not rise, so that a shorted buck switch still shows.
        held = ~self.burst & at_least(ccv.level, volts(FOOT) + 1)
        ccv.drive(m, preset=~self.enable | self.restart | held)
        m.d.comb += self.caught_up.eq(~lead[-1])

        m.d.comb += [self.cci.eq(cci.level), self.ccv.eq(ccv.level)]
        m.d.sync += self.control.eq(Mux(lead[-1], ccv.level, cci.level))
        m.d.sync += self.active.eq(self.ready & at_least(self.control, volts(FOOT) + 4))
