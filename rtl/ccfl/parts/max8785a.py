"""MAX8785A: full bridge for a piezoelectric transformer, with a PLL on its DPWM."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib.wiring import connect

from .. import features as f
from .. import pins as p
from ..blocks.dimming.adc import SuccessiveApproximation
from ..blocks.dimming.dpwm import Dpwm
from ..blocks.dimming.duty import DutyCounter
from ..blocks.dimming.pll import Pll
from ..blocks.peaks import PeakDetector
from ..blocks.power.bridge import BRAKE_TIME, FullBridge
from ..blocks.power.guard import Guard
from ..blocks.power.on_time import OnTime
from ..blocks.power.oscillator import SweptOscillator
from ..blocks.power.overtime import Overtime
from ..blocks.power.regulator import Transconductor
from ..blocks.power.sweep import SweepLoop
from ..blocks.protection.latches import FaultTimer
from ..blocks.ramp import SmoothStream
from ..blocks.timers import Deglitch, Timeout
from ..causes import Cause
from ..parameters import Parameter
from ..part import C_TFLT, DEAD_TIME, SELF_CHECK, Inputs, Part, clock_parameter
from ..timing import Interval
from .self_check import add_self_check, supply
from .wiring import connect_legs, name_the_cause

MIN_ON = Interval("minimum on-time", 240e-9, 370e-9, 420e-9)
BLANKING = Interval("current-limit blanking", 240e-9, 370e-9, 500e-9)
GLITCH = 1e-6
GROWTH = 0.5
"""The guard's rate. It is high, since one pulse adds little to what the transformer holds."""


class MAX8785A(Part):
    name = "max8785a"
    summary = "full bridge for a piezoelectric transformer; analog or LSYNC dimming"
    features = f.Features(
        stage=f.PIEZO,
        loop=f.SWEEP_LOOP,
        shutdown=f.SHDN,
        dimming=(f.CNTL, f.LSYNC),
        protections=(f.TFLT, f.FLT, f.UNDERVOLTAGE, f.ARC),
    )
    parameters = (
        clock_parameter(),
        Parameter("r_hf", "Ω", 100e3, 75e3, 150e3, "Sets the top of the sweep", "the R_HF range"),
        Parameter("r_lf", "Ω", 150e3, 103e3, 315e3, "Sets DPWM frequency", "the R_LF range"),
        Parameter("r_rate", "Ω", 190e3, 50e3, 1e6, "Sets the bridge's duty"),
        C_TFLT,
        Parameter("c_comp", "F", 47e-9, 10e-9, 1e-6, "Loop capacitor"),
        DEAD_TIME,
        SELF_CHECK,
    )
    pins = (
        p.SHDN_N,
        p.logic_in("lsync", "DPWM locks to its rising edges, 120 to 280 Hz"),
        p.logic_in("sel", "0 takes the duty from CNTL, 1 from `lsync`"),
        p.logic_out("lock", "1 while DPWM is locked to `lsync`"),
        p.logic_out("flt", "The FLT pin: 0 while a fault is latched"),
        *p.STATUS,
        *p.FULL_BRIDGE,
        p.lockout(4.12),
        *p.current_limit(0.4),
        p.under("ifb_under", "rectified IFB", 0.8),
        p.over("vfb_over", "rectified VFB", 2.25),
        p.under("vfb_under", "rectified VFB", 0.23),
        p.over("olf_over", "rectified OLF", 1.2),
        *p.stream("ifb", "rectified IFB", 2.0),
        *p.BATT,
        *p.adc("CNTL", 256, 2.0, offset=1),
        p.monitor("comp"),
        p.monitor("tflt", 13),
    )

    def wire(self, m: Module, pins: Inputs) -> None:
        running = self.running
        m.d.sync += running.eq(pins.shdn_n & ~pins.uvlo & ~self.fault)

        gm = Transconductor(siemens=100e-6, reference=0.8, full_scale=self.volts("ifb_sd"))
        m.submodules.loop = loop = SweepLoop(
            self.clock,
            gm,
            farads=self.values["c_comp"],
            sweep_amps=9e-6,
            overload_amps=1e-3,
            ceiling=3.25,
        )
        burst = Signal()
        m.submodules.ifb_filter = conducting = Deglitch(self.clock, GLITCH)
        m.submodules.on_time = on_time = OnTime()
        conducting.drive(m, i=~pins.ifb_under)
        on_time.drive(m, slow_tick=self.slow_tick, on=burst, conducting=conducting.o)
        on_time.drive(m, voltage=~pins.vfb_under)
        loop.drive(m, enable=running, ifb=pins.ifb_sd, settled=on_time.settled)
        loop.drive(m, sustained=on_time.sustained | self.dpwm & ~loop.regulating)
        m.d.comb += self.comp.eq(loop.comp)

        chopping = self._dimming(m, pins)
        m.d.sync += self.dpwm.eq(running & (chopping | ~loop.regulating))
        m.submodules.overtime = overtime = Overtime(
            self.clock, 1 / gm.feedback_ratio, 0, long_tail=True
        )
        overtime.drive(m, on=self.dpwm, current=pins.ifb_sd, counting=~on_time.sustained)
        overtime.drive(m, enable=running, wanted=1, check_lamp=0)
        # As at start-up, a burst lasts until the lamp conducts.
        m.d.sync += burst.eq(running & (overtime.burst | burst & ~on_time.struck))
        m.submodules.bridge = bridge = FullBridge(
            self.clock, dead_time=self.values["dead_time"], blanking=BLANKING, min_on=MIN_ON
        )
        quiet = self._protection(m, pins, loop, on_time, bridge)
        self._inverter(m, pins, loop, bridge, burst, quiet, conducting.o)

    def _dimming(self, m: Module, pins: Inputs) -> Signal:
        hertz = 208 * 150e3 / self.values["r_lf"]
        m.submodules.lsync_filter = lsync = Deglitch(self.clock, GLITCH)
        m.submodules.pll = pll = Pll.for_range(self.clock, free=hertz, lowest=120, highest=280)
        m.submodules.chopper = dpwm = Dpwm(bits=8, floor=26)
        m.submodules.adc = adc = SuccessiveApproximation(8)
        m.submodules.duty = duty = DutyCounter()
        lsync.drive(m, i=pins.lsync)
        pll.drive(m, reference=lsync.o, wrap=dpwm.wrap)
        adc.drive(m, restart=pll.align, step=dpwm.every(32), over=pins.adc_over)
        duty.drive(
            m, pwm=lsync.o, sample=pll.middle, wrap=dpwm.wrap, restart=pll.align, locked=pll.lock
        )
        dpwm.drive(m, restart=pll.align, step=pll.step, code=Mux(pins.sel, duty.code, adc.result))
        m.d.comb += [self.dac.eq(adc.trial), self.lock.eq(pll.lock)]
        return dpwm.on

    def _protection(
        self, m: Module, pins: Inputs, loop: SweepLoop, on_time: OnTime, bridge: FullBridge
    ) -> Signal:
        """Returns whether the secondary is quiet."""
        running, tick = self.running, self.slow_tick
        m.submodules.lamp = lamp = PeakDetector()
        m.submodules.overvoltage = overvoltage = PeakDetector()
        # A short burst may end while the lamp's current is still swinging.
        lit = on_time.conducting | on_time.struck & ~on_time.sustained
        lamp.drive(m, clear=~running, slow_tick=tick, on=on_time.on, peak=lit)
        # A lamp may touch the limit as it restrikes.
        over = pins.vfb_over & loop.sustained
        overvoltage.drive(m, clear=~running, slow_tick=tick, on=on_time.on, peak=over)
        loop.drive(m, lit=lamp.seen)

        # These two charge TFLT in a quarter of a millisecond, so they hold a peak only until the
        # next is due: half a period at the bottom of the sweep, and a margin.
        hold = self.clock.cycles(0.7 / self._highest_frequency)
        m.submodules.vfb_low = vfb_low = Timeout(hold)
        m.submodules.olf_quiet = olf_quiet = Timeout(hold, expired=True)
        vfb_low.drive(m, restart=~pins.vfb_under)
        olf_quiet.drive(m, restart=pins.olf_over)

        # VFB is also low far from resonance. It is a short if the lamp was regulating, or if a
        # whole sweep has failed to raise it.
        raised = Signal()
        m.d.sync += raised.eq(running & ~loop.exhausted & (raised | ~pins.vfb_under))
        vfb_expected = Signal()
        with m.If(~running | pins.vfb_over):
            m.d.sync += vfb_expected.eq(0)
        with m.Elif(loop.exhausted):
            m.d.sync += vfb_expected.eq(~raised)
        with m.Elif(on_time.conducting & loop.regulating):
            m.d.sync += vfb_expected.eq(1)
        short = vfb_expected & on_time.voltage_due & vfb_low.expired

        m.submodules.timer = timer = FaultTimer(
            self.clock,
            farads=self.values["c_tflt"],
            threshold=3.0,
            slow_amps=0.75e-6,
            fast_amps=2.8e-3,
            discharge_amps=0.75e-6,
        )
        # A supply that is still rising does not latch: only one that fails while running.
        trips = {Cause.LOCKOUT: running & pins.uvlo}
        trips |= add_self_check(self, m, pins, bridge.timing.half_cycle)
        slow = {Cause.OVERVOLTAGE: overvoltage.seen, Cause.LAMP_OUT: lamp.missing}
        fast = {Cause.UNDERVOLTAGE: short, Cause.ARC: running & ~olf_quiet.expired}
        timer.drive(m, clear=~pins.shdn_n, trip=Cat(trips.values()).any())
        timer.drive(m, slow=Cat(slow.values()).any(), fast=Cat(fast.values()).any())
        timed = {cause: timer.moves & charges for cause, charges in (slow | fast).items()}
        name_the_cause(self, m, timed | trips)
        m.d.comb += [self.fault.eq(timer.latched), self.tflt.eq(timer.level)]
        m.d.comb += self.flt.eq(~timer.latched)
        return vfb_low.expired

    def _inverter(
        self,
        m: Module,
        pins: Inputs,
        loop: SweepLoop,
        bridge: FullBridge,
        burst: Signal,
        quiet: Signal,
        conducting: Signal,
    ) -> None:
        m.submodules.oscillator = oscillator = SweptOscillator(
            self.clock,
            highest=self._highest_frequency,
            droop=(1 - 50 / 60) / 3.0,
            duty_volts=self.values["r_rate"] / self.values["r_hf"],
            max_duty=0.45,
        )
        batt = supply(self, m, pins)
        overload = Signal()  # VFB's peak, held to the end of the half-cycle.
        m.d.sync += overload.eq(pins.vfb_over | overload & ~bridge.timing.half_cycle & self.running)
        loop.drive(m, overload=overload)
        oscillator.drive(m, comp=loop.comp, batt=batt, driving=bridge.timing.driving)
        # Bursts are alike if each starts at one phase; but a ringing transformer keeps its own.
        oscillator.drive(m, hold=~burst & quiet & ~bridge.timing.driving)
        m.submodules.supply = smoothed = SmoothStream()
        smoothed.drive(m, i=batt)
        # A transformer that has rung up unloaded holds more energy than a lit lamp needs. So the
        # pulses start afresh as the lamp takes over, and its current overshoots less.
        unloaded = Signal(init=1)
        m.d.sync += unloaded.eq(~burst | pins.vfb_over | unloaded & ~conducting)
        m.submodules.guard = guard = Guard(self.clock, slow=GROWTH, fast=GROWTH)
        m.d.comb += [guard.demand.request.eq(burst), guard.demand.enough.eq(oscillator.stop)]
        guard.drive(m, batt=smoothed.o, over=pins.vfb_over | bridge.overcurrent, loaded=0)
        guard.drive(m, enable=self.running, lost=unloaded & conducting & ~pins.vfb_over, suspect=0)
        connect(m, guard.grant, bridge.grant)
        connect(m, bridge.timing, guard.timing)
        bridge.drive(m, enable=self.running, commutate=oscillator.side != bridge.side)
        # A shorted transformer rings on through the low sides, however narrow the pulses are.
        m.submodules.braking = braking = Timeout(self.clock.cycles(BRAKE_TIME), expired=True)
        shorted = bridge.overcurrent & quiet
        braking.drive(m, restart=shorted)
        bridge.drive(m, brake=shorted | ~braking.expired, overdue=0)
        connect_legs(self, m, pins, bridge)

    @property
    def _highest_frequency(self) -> float:
        return float(60e3 * 100e3 / self.values["r_hf"])
