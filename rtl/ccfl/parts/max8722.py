"""MAX8722: resonant full bridge, dimmed by a voltage or by an external DPWM signal."""

from amaranth import Module, Mux, Signal

from .. import features as f
from .. import pins as p
from ..blocks.block import previous
from ..blocks.dimming.adc import SuccessiveApproximation
from ..blocks.dimming.dpwm import Dpwm, SyncOscillator
from ..blocks.power.bridge import FullBridge
from ..blocks.power.lamp_sense import FullWaveSense
from ..blocks.power.regulator import CurrentLoop, Transconductor
from ..blocks.power.resonant import ResonantBridge
from ..blocks.power.resonant_inverter import ResonantInverter
from ..blocks.protection.latches import FaultTimer
from ..parameters import Parameter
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
from ..timing import Interval
from .self_check import add_self_check
from .wiring import add_fault_timer, add_resonant_inverter

MIN_OFF = Interval("minimum off-time", 340e-9, 470e-9, 600e-9)
MAX_OFF = Interval("maximum off-time", 24e-6, 33e-6, 43e-6)
BLANKING = Interval("current-limit blanking", 240e-9, 350e-9, 460e-9)


class MAX8722(Part):
    name = "max8722"
    summary = "resonant full bridge; analog or external DPWM dimming"
    features = f.Features(
        stage=f.RESONANT,
        loop=f.COMP_LOOP,
        shutdown=f.SHDN,
        dimming=(f.CNTL, f.SYNC),
        protections=(f.TFLT, f.ISEC),
    )
    parameters = (
        clock_parameter(),
        Parameter("r_freq", "Ω", 169e3, 100e3, 353e3, "Sets DPWM frequency", "the R_FREQ range"),
        C_TFLT,
        Parameter("c_comp", "F", 10e-9, 3.3e-9, 47e-9, "Loop capacitor", SOFT_START_FITS),
        DEAD_TIME,
        MAX_ON_TIME,
        SELF_CHECK,
    )
    pins = (
        p.SHDN_N,
        p.logic_in("sync", "0: DPWM from R_FREQ. 10 to 50 kHz: 1/128 of that. 1: from `dpwm_in`"),
        p.logic_in("dpwm_in", "The DPWM pin as an input"),
        *p.STATUS,
        *p.FULL_BRIDGE,
        p.lockout(4.2),
        *p.zero_crossing(6e-3),
        *p.current_limit(0.2),
        p.under("ifb_under", "rectified IFB", 0.6),
        p.over("vfb_over", "rectified VFB", 2.3),
        p.over("isec_over", "rectified ISEC", 1.21),
        *p.stream("ifb", "rectified IFB", 2.0),
        *p.BATT,
        *p.adc("CNTL", 128, 2.0, offset=1),
        p.monitor("comp"),
        p.monitor("tflt", 13),
    )

    def wire(self, m: Module, pins: Inputs) -> None:
        enabled = pins.shdn_n & ~pins.uvlo
        m.d.sync += self.running.eq(enabled & ~self.fault)
        self._dimming(m, pins)
        self._protection(m, pins, enabled, self._inverter(m, pins))

    def _dimming(self, m: Module, pins: Inputs) -> None:
        running = self.running
        hertz = 209 * 169e3 / self.values["r_freq"]
        m.submodules.oscillator = oscillator = SyncOscillator(self.clock, 128 * hertz, 10e3)
        m.submodules.chopper = dpwm = Dpwm(bits=7, floor=12)
        m.submodules.adc = adc = SuccessiveApproximation(7)
        oscillator.drive(m, restart=~running, slow_tick=self.slow_tick, sync=pins.sync)
        adc.drive(m, restart=~running | dpwm.wrap, step=dpwm.every(16), over=pins.adc_over)
        dpwm.drive(m, restart=~running, step=oscillator.step, code=adc.result, unsure=~running)
        external = pins.sync & previous(m, pins.sync) & oscillator.still
        m.d.sync += self.dpwm.eq(running & Mux(external, pins.dpwm_in, dpwm.on))
        m.d.comb += self.dac.eq(adc.trial)

    def _protection(
        self, m: Module, pins: Inputs, enabled: Signal, inverter: ResonantInverter
    ) -> None:
        timer = FaultTimer(
            self.clock,
            farads=self.values["c_tflt"],
            threshold=4.1,
            slow_amps=1e-6,
            fast_amps=116e-6,
            discharge_amps=1e-6,
        )
        trips = add_self_check(self, m, pins, inverter.swapped)
        _, shorted = add_fault_timer(self, m, pins, inverter, timer, trips)
        timer.drive(m, clear=~enabled)
        inverter.lamp.drive(m, shorted=shorted, one_gone=0, vfb_under=0)

    def _inverter(self, m: Module, pins: Inputs) -> ResonantInverter:
        clock = self.clock
        gm = Transconductor(siemens=100e-6, reference=0.79, full_scale=self.volts("ifb_sd"))
        loop = CurrentLoop(
            clock, gm, farads=self.values["c_comp"], soft_stop_amps=100e-6, overload_amps=400e-6
        )
        gates = FullBridge(
            clock, dead_time=self.values["dead_time"], blanking=BLANKING, min_off=MIN_OFF
        )
        bridge = ResonantBridge(clock, gates, MAX_OFF, self.values["max_on_time"])
        inverter = ResonantInverter(clock, loop, FullWaveSense(clock), bridge)
        add_resonant_inverter(self, m, pins, inverter, on=self.dpwm)
        m.d.comb += self.comp.eq(loop.level)
        return inverter
