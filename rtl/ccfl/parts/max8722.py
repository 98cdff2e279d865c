"""MAX8722: resonant full bridge, dimmed by a voltage or by an external DPWM signal."""

from types import SimpleNamespace

from amaranth import Cat, Module, Mux, Signal

from .. import pins as p
from ..blocks.block import previous
from ..blocks.dimming.adc import SuccessiveApproximation
from ..blocks.dimming.dpwm import Dpwm, SyncOscillator
from ..blocks.peaks import OVERLOAD_HOLD, PeakDetector
from ..blocks.power.bridge import FullBridge
from ..blocks.power.lamp_sense import FullWaveSense
from ..blocks.power.regulator import CurrentLoop, Transconductor
from ..blocks.power.resonant import ResonantBridge
from ..blocks.power.resonant_inverter import ResonantInverter
from ..blocks.protection.latches import FaultTimer
from ..blocks.timers import Ticker
from ..parameters import Parameter
from ..part import C_TFLT, DEAD_TIME, MAX_ON_TIME, SOFT_START_FITS, Part, clock_parameter
from ..timing import Interval

MIN_OFF = Interval("minimum off-time", 340e-9, 470e-9, 600e-9)
MAX_OFF = Interval("maximum off-time", 24e-6, 33e-6, 43e-6)
BLANKING = Interval("current-limit blanking", 240e-9, 350e-9, 460e-9)


class MAX8722(Part):
    name = "max8722"
    summary = "resonant full bridge; analog or external DPWM dimming"
    parameters = (
        clock_parameter(),
        Parameter("r_freq", "Ω", 169e3, 100e3, 353e3, "Sets DPWM frequency", "the R_FREQ range"),
        C_TFLT,
        Parameter("c_comp", "F", 10e-9, 3.3e-9, 47e-9, "Loop capacitor", SOFT_START_FITS),
        DEAD_TIME,
        MAX_ON_TIME,
    )
    pins = (
        p.SHDN_N,
        p.logic_in("sync", "0: DPWM from R_FREQ. 10 to 50 kHz: 1/128 of that. 1: from `dpwm_in`"),
        p.logic_in("dpwm_in", "The DPWM pin as an input"),
        *p.STATUS,
        *p.FULL_BRIDGE,
        p.under("uvlo", "VCC", 4.2),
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

    def wire(self, m: Module, pins: SimpleNamespace) -> None:
        m.submodules.slow = slow = Ticker.slow(self.clock)
        enabled = pins.shdn_n & ~pins.uvlo
        running = self.running
        m.d.sync += running.eq(enabled & ~self.fault)
        self._dimming(m, pins, slow.tick, running)
        inverter = self._inverter(m, pins, slow.tick, running)
        self._protection(m, pins, slow.tick, enabled, running, inverter)

    def _dimming(self, m: Module, pins: SimpleNamespace, tick: Signal, running: Signal) -> None:
        hertz = 209 * 169e3 / self.values["r_freq"]
        m.submodules.oscillator = oscillator = SyncOscillator(self.clock, 128 * hertz, 10e3)
        m.submodules.chopper = dpwm = Dpwm(bits=7, floor=12)
        m.submodules.adc = adc = SuccessiveApproximation(7)
        oscillator.drive(m, restart=~running, slow_tick=tick, sync=pins.sync)
        adc.drive(m, restart=~running | dpwm.wrap, step=dpwm.every(16), over=pins.adc_over)
        dpwm.drive(m, restart=~running, step=oscillator.step, code=adc.result, unsure=~running)
        external = pins.sync & previous(m, pins.sync) & oscillator.still
        m.d.sync += self.dpwm.eq(running & Mux(external, pins.dpwm_in, dpwm.on))
        m.d.comb += self.dac.eq(adc.trial)

    def _protection(
        self,
        m: Module,
        pins: SimpleNamespace,
        tick: Signal,
        enabled: Signal,
        running: Signal,
        inverter: ResonantInverter,
    ) -> None:
        m.submodules.lamp = lamp = PeakDetector()
        m.submodules.isec = isec = PeakDetector(OVERLOAD_HOLD)
        lamp.drive(m, clear=~running, slow_tick=tick, on=inverter.burst, peak=~pins.ifb_under)
        isec.drive(m, slow_tick=tick, on=inverter.burst, peak=pins.isec_over | inverter.shorted)
        isec.drive(m, clear=~running | inverter.unloaded)
        m.submodules.timer = timer = FaultTimer(
            self.clock,
            farads=self.values["c_tflt"],
            threshold=4.1,
            slow_amps=1e-6,
            fast_amps=116e-6,
            discharge_amps=1e-6,
        )
        timer.drive(m, clear=~enabled, slow=lamp.missing, fast=isec.seen)
        m.d.comb += [self.fault.eq(timer.latched), self.tflt.eq(timer.level)]
        inverter.lamp.drive(m, shorted=isec.seen)

    def _inverter(
        self, m: Module, pins: SimpleNamespace, tick: Signal, running: Signal
    ) -> ResonantInverter:
        clock = self.clock
        gm = Transconductor(siemens=100e-6, reference=0.79, full_scale=self.volts("ifb_sd"))
        loop = CurrentLoop(
            clock, gm, farads=self.values["c_comp"], soft_stop_amps=100e-6, overload_amps=400e-6
        )
        gates = FullBridge(
            clock, dead_time=self.values["dead_time"], blanking=BLANKING, min_off=MIN_OFF
        )
        bridge = ResonantBridge(clock, gates, MAX_OFF, self.values["max_on_time"])
        lamp = FullWaveSense(clock)
        lamp.drive(m, conducting=~pins.ifb_under)
        m.submodules.inverter = inverter = ResonantInverter(clock, loop, lamp, bridge)
        inverter.drive(
            m,
            enable=running,
            slow_tick=tick,
            on=self.dpwm,
            ifb=pins.ifb_sd,
            batt=pins.batt_sd,
            vfb_over=pins.vfb_over,
            isec_over=pins.isec_over,
            lx_under=Cat(pins.lx1_under, pins.lx2_under),
            lx_over=Cat(pins.lx1_over, pins.lx2_over),
        )
        m.d.comb += Cat(self.gh1, self.gh2, self.gl1, self.gl2).eq(Cat(inverter.gh, inverter.gl))
        m.d.comb += self.comp.eq(loop.level)
        return inverter
