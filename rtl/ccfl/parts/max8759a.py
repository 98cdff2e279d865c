"""MAX8759A: resonant full bridge, dimmed over SMBus, by a PWM input or by ambient light."""

from amaranth import Cat, Module, Mux, Signal

from .. import features as f
from .. import pins as p
from ..blocks.block import SYNCHRONISER, previous
from ..blocks.bus.register_file import RegisterFile
from ..blocks.dimming.adc import SuccessiveApproximation
from ..blocks.dimming.als import AlsFollower
from ..blocks.dimming.dpwm import Dpwm
from ..blocks.dimming.duty import DutyScaler
from ..blocks.power.bridge import FullBridge
from ..blocks.power.delay import AdaptiveDelay
from ..blocks.power.lamp_sense import FullWaveSense, LampPair
from ..blocks.power.regulator import CurrentLoop, Transconductor
from ..blocks.power.resonant import ResonantBridge
from ..blocks.power.resonant_inverter import ResonantInverter
from ..blocks.protection.latches import FaultTimer
from ..blocks.timers import Ticker, Timeout
from ..causes import Cause
from ..parameters import Address, Parameter
from ..part import (
    C_TFLT,
    DEAD_TIME,
    MAX_ON_TIME,
    SELF_CHECK,
    SOFT_START_FITS,
    Inputs,
    Part,
    clock_parameter,
)
from ..registers import Register
from ..timing import Interval
from .max8759a_registers import ALS_DELAYS, REGISTERS
from .self_check import add_self_check
from .wiring import add_fault_timer, add_registers, add_resonant_inverter

MIN_ON = Interval("minimum on-time", 350e-9, 500e-9, 700e-9)
MAX_OFF = Interval("maximum off-time", 40e-6, 60e-6, 80e-6)
BLANKING = Interval("current-limit blanking", 250e-9, 350e-9, 450e-9)
R_DEL = Parameter(
    "r_del", "Ω", 30e3, 0.0, 150e3, "Sets the zero-crossing delay; 0 disables it", ours=True
)
SLOW = 0.11
"""The guard's slow rate. The typical circuit has a high limit, and needs wide pulses at 7.5 V."""


class MAX8759A(Part):
    name = "max8759a"
    summary = "resonant full bridge; SMBus, PWM and ambient-light dimming"
    features = f.Features(
        stage=f.RESONANT,
        loop=f.COMP_LOOP,
        shutdown=f.LAMP_CTL,
        dimming=(f.EIGHT_BIT_REGISTER, f.PWMI, f.ALS),
        protections=(f.TFLT, f.ISEC, f.UNDERVOLTAGE),
        second_lamp=f.PARALLEL_LAMPS,
    )
    registers = REGISTERS
    parameters = (
        clock_parameter(),
        Address(0x2C),
        Parameter("revision", "", 1, 0, 7, "REV field of the ID register"),
        Parameter("r_freq", "Ω", 169e3, 100e3, 350e3, "Sets DPWM frequency", "the R_FREQ range"),
        C_TFLT,
        Parameter(
            "c_comp", "F", 10e-9, 3.3e-9, 47e-9, "Loop capacitor", SOFT_START_FITS, ours=True
        ),
        R_DEL,
        DEAD_TIME,
        MAX_ON_TIME,
        SELF_CHECK,
    )
    pins = (
        *p.BUS,
        p.logic_in("pwmi", "PWM brightness input, 5 to 50 kHz", rests=1),
        p.logic_out("vals", "1 powers the light sensor"),
        *p.STATUS,
        *p.FULL_BRIDGE,
        p.lockout(4.0),
        *p.zero_crossing(8e-3),
        *p.current_limit(0.43),
        p.under("ifb1_under", "rectified IFB1", 0.6),
        p.under("ifb2_under", "rectified IFB2 (tie low for one lamp)", 0.6),
        p.over("vfb_over", "rectified VFB", 2.3),
        p.under("vfb_under", "rectified VFB", 0.24),
        p.over("isec_over", "rectified ISEC", 1.21),
        *p.stream("ifb", "the larger of rectified IFB1 and 785/800 of IFB2", 2.0),
        *p.BATT,
        *p.adc("ALS", 256, 1.8),
        p.monitor("comp"),
        p.monitor("tflt", 13),
    )

    def reset_value(self, register: Register) -> int:
        return self.values["revision"] if register.name == "ID" else register.reset

    def wire(self, m: Module, pins: Inputs) -> None:
        regs = add_registers(self, m)
        regs.drive(m, mfg=0, rev=self.values["revision"])
        m.d.comb += self.vals.eq(regs.lamp_ctl)

        # The write that turns the lamp on may set the mode too, which takes a cycle.
        lamp_on = regs.lamp_ctl & previous(m, regs.lamp_ctl)
        m.d.sync += self.running.eq(lamp_on & ~pins.uvlo & ~self.fault)
        self._dimming(m, pins, regs)
        m.submodules.pair = pair = LampPair(self.clock)
        pair.drive(m, restart=~self.running, under=Cat(pins.ifb1_under, pins.ifb2_under))
        self._protection(m, pins, regs, self._inverter(m, pins, pair), pair)

    def _dimming(self, m: Module, pins: Inputs, regs: RegisterFile) -> None:
        hertz = 210 * 169e3 / self.values["r_freq"]
        m.submodules.oscillator = oscillator = Ticker(self.clock, 256 * hertz)
        m.submodules.chopper = dpwm = Dpwm(bits=8, floor=26)
        m.submodules.adc = adc = SuccessiveApproximation(8)
        m.submodules.als = als = AlsFollower(ALS_DELAYS)
        m.submodules.dpst = dpst = DutyScaler(self.clock, slowest=5e3)

        pwm_mode = regs.pwm_sel & ~regs.als_ctl
        smbus_mode = ~regs.pwm_sel & ~regs.als_ctl
        brightness = Signal(8)
        scaling = Signal()  # By PWMI. It lags the mode by a cycle, to show the change.
        m.d.sync += scaling.eq(~regs.pwm_md | pwm_mode)
        first_period = Signal(init=1)
        m.d.sync += first_period.eq(~regs.lamp_ctl | first_period & ~dpwm.wrap)

        adc.drive(m, restart=~regs.lamp_ctl | dpwm.wrap, step=dpwm.every(32), over=pins.adc_over)
        # `level` is the brightness before PWMI scales it, in every mode. ALS slews from there; or
        # from the scaled brightness, if the scaling has just ended; or from its first reading.
        from_scaled = scaling & regs.pwm_md
        start = Mux(first_period, adc.result, brightness)
        als.drive(m, start=Mux(regs.als_ctl, start, Mux(regs.pwm_sel, 0xFF, regs.brt)))
        als.drive(m, enable=regs.als_ctl & ~first_period & ~from_scaled)
        als.drive(m, period=dpwm.wrap, delay=regs.alsdel, reading=adc.result)
        als.drive(m, low=regs.alsll, high=regs.alshl)
        dpst.drive(m, slow_tick=self.slow_tick, pwm=pins.pwmi, code=als.level)
        m.d.comb += brightness.eq(Mux(scaling, dpst.scaled, als.level))
        regs.drive(m, als=adc.result, brt_live=~smbus_mode, brt_value=brightness)

        # The period starts with the inverter, so the first pulse is whole and comes at once.
        # It runs on through a fault or lockout, to keep the ALS reading fresh.
        restart = Signal()
        m.d.comb += restart.eq(~self.running & ~self.fault & (~regs.lamp_ctl | ~pins.uvlo))
        oscillator.drive(m, restart=restart)
        dpwm.drive(m, restart=restart, step=oscillator.tick, code=brightness)
        # The reading and the scaling each take a period to catch up with a new mode.
        dpwm.drive(m, unsure=first_period & (regs.als_ctl | scaling & ~dpst.exact))
        m.d.sync += self.dpwm.eq(dpwm.on & self.running)
        m.d.comb += self.dac.eq(adc.trial)

    def _protection(
        self,
        m: Module,
        pins: Inputs,
        regs: RegisterFile,
        inverter: ResonantInverter,
        pair: LampPair,
    ) -> None:
        delay = 250e-6 * self.values["r_freq"] / 169e3
        m.submodules.undervoltage = undervoltage = Timeout(self.clock.cycles(delay))
        undervoltage.drive(m, restart=~self.dpwm | ~pins.vfb_under | inverter.resting)

        timer = FaultTimer(
            self.clock,
            farads=self.values["c_tflt"],
            threshold=4.0,
            slow_amps=1e-6,
            fast_amps=135e-6,
            discharge_amps=1.2e-6,
        )
        trips = {Cause.UNDERVOLTAGE: undervoltage.expired}
        trips |= add_self_check(self, m, pins, inverter.swapped, pair.two_lamps)
        lit, shorted = add_fault_timer(self, m, pins, inverter, timer, trips)
        timer.drive(m, clear=~regs.lamp_ctl)
        regs.drive(m, fault=timer.latched, ov_curr=timer.was_fast, lamp_stat=lit)
        # The first two pulses would have raised VFB, if the secondary had no load.
        collapsed = undervoltage.past_about(self.clock.cycles(70e-6))
        inverter.lamp.drive(m, shorted=shorted | collapsed, vfb_under=pins.vfb_under)

    def _inverter(self, m: Module, pins: Inputs, pair: LampPair) -> ResonantInverter:
        clock = self.clock
        # The two tables give the same limits, one at 120 kΩ and one at 100 kΩ.
        scale = self.values["r_del"] / 110e3
        # They give 0.15 µs at 9 V. A slow clock takes more than that to see a crossing.
        slope = 0.55e-6
        knee = 9 + ((SYNCHRONISER + 0.5) / clock.hertz - 0.15e-6) / slope
        m.submodules.delay = delay = AdaptiveDelay(
            clock, knee=knee, slope=slope * scale, longest=3.8e-6 * scale
        )
        delay.drive(m, batt=pins.batt_sd)
        gm = Transconductor(siemens=100e-6, reference=0.785, full_scale=self.volts("ifb_sd"))
        loop = CurrentLoop(
            clock, gm, farads=self.values["c_comp"], soft_stop_amps=110e-6, overload_amps=1e-3
        )
        gates = FullBridge(
            clock, dead_time=self.values["dead_time"], blanking=BLANKING, min_on=MIN_ON
        )
        bridge = ResonantBridge(clock, gates, MAX_OFF, self.values["max_on_time"], delay.longest)
        lamp = FullWaveSense(clock, delay.longest)
        lamp.drive(m, one_gone=pair.one_gone)
        inverter = ResonantInverter(clock, loop, lamp, bridge, SLOW)
        add_resonant_inverter(self, m, pins, inverter, on=self.dpwm)
        inverter.drive(m, delay=delay.delay)
        m.d.comb += self.comp.eq(loop.level)
        return inverter
