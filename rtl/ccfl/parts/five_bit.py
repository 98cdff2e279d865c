"""What the MAX1895, MAX1995, MAX1739 and MAX1839 share: all but the power stage."""

from types import SimpleNamespace

from amaranth import Cat, Const, Module, Mux, Signal, Value

from .. import pins as p
from ..blocks.bus.register_file import RegisterFile
from ..blocks.dimming.adc import TrackingAdc
from ..blocks.dimming.dpwm import Dpwm, SyncOscillator
from ..blocks.peaks import PeakDetector
from ..blocks.power.dual_loop import DualLoop
from ..blocks.protection.latches import PeriodLatch
from ..blocks.timers import Ticker
from ..part import Part

CONTROL_PINS = (
    p.logic_in("sh_sus", "0 shuts down; in SMBus mode, the SHMD bits say what it does"),
    p.logic_in("mode_sync", "The AC signal on MODE, squared up; DPWM is 1/128 of it"),
    *p.STATUS,
    p.under("uvlo", "VCC", 4.2),
    p.under("mode_positive", "MODE's average", 1.0),
    p.over("mindac_over", "MINDAC", 3.2),
    *p.stream("mindac", "MINDAC", 2.0),
    *p.BATT,
    *p.adc("CTL", 33, None),
    p.monitor("cci"),
    p.monitor("ccv"),
)
BUS_PINS = (*p.BUS, p.under("mode_analog", "MODE's average", 3.7))


class FiveBitPart(Part):
    """A 5-bit brightness code, from SMBus or from CTL, sets both lamp current and DPWM duty."""

    first_period_is_dark = False
    """A turn-on delay covers it, so that a stale code does no harm there."""

    def control(
        self, m: Module, pins: SimpleNamespace, loops: DualLoop, *, conducting: Value
    ) -> SimpleNamespace:
        """Wire the interface, DPWM and lamp-out timer to `loops`.

        The power stage drives `burst` and `limited` in the result, and reads the rest.
        """
        m.submodules.slow = slow = Ticker.slow(self.clock)
        m.submodules.oscillator = oscillator = SyncOscillator(self.clock, 128 * 220, 32e3)
        m.submodules.chopper = dpwm = Dpwm(bits=7, floor=12)
        m.submodules.lamp = lamp = PeakDetector()
        m.submodules.lamp_out = lamp_out = PeriodLatch(512)

        enabled = Signal()
        powered = Signal()
        on = Signal()
        settled = Signal()
        code = Signal(5)
        burst = Signal()
        limited = Signal()
        limited_now = Signal()
        limited_before = Signal()
        self._interface(
            m, pins, dpwm, enabled, powered, code, Cat(~limited_before, ~lamp_out.latched)
        )
        m.d.sync += powered.eq(enabled & ~pins.uvlo)

        last_slot = Signal(5)  # Of 32, each four steps long. Duty is code / 32, but 31 is 100 %.
        m.d.sync += last_slot.eq(Mux(code.all() | ~code.any(), code, code - 1))
        oscillator.drive(m, restart=~powered, slow_tick=slow.tick, sync=pins.mode_sync)
        dpwm.drive(m, restart=~powered, step=oscillator.step, code=Cat(Const(3, 2), last_slot))
        m.d.sync += on.eq(powered & (dpwm.on | pins.mindac_over))
        with m.If(~on | oscillator.step & dpwm.phase[:2].all()):
            m.d.sync += settled.eq(on)

        loops.drive(m, soft_start=on & ~settled)
        loops.drive(m, code=code, mindac=pins.mindac_sd & ~pins.mindac_over)
        m.d.comb += [self.cci.eq(loops.cci), self.ccv.eq(loops.ccv)]

        lamp.drive(m, clear=~powered, slow_tick=slow.tick, on=burst, peak=conducting)
        lamp_out.drive(m, clear=~enabled, period=dpwm.wrap, fault=lamp.missing)
        m.d.sync += limited_now.eq(limited | limited_now & ~dpwm.wrap)
        with m.If(dpwm.wrap):
            m.d.sync += limited_before.eq(limited_now)
        with m.If(~powered):
            m.d.sync += [limited_now.eq(0), limited_before.eq(0)]

        return SimpleNamespace(
            enabled=enabled,
            powered=powered,
            on=on,
            period=dpwm.wrap,
            slow_tick=slow.tick,
            lamp_out=lamp_out.latched,
            burst=burst,
            limited=limited,
        )

    def _interface(
        self,
        m: Module,
        pins: SimpleNamespace,
        dpwm: Dpwm,
        enabled: Signal,
        powered: Signal,
        code: Signal,
        status: Value,
    ) -> None:
        analog = pins.mode_analog if self.registers else Const(1)
        m.submodules.adc = adc = TrackingAdc()
        adc.drive(m, step=dpwm.every(8), over=pins.adc_over, negative=~pins.mode_positive)
        adc.drive(m, doubt=~(powered & analog))
        m.d.comb += self.dac.eq(adc.trial)
        dim_for_now = adc.too_high & (powered | (not self.first_period_is_dark))
        m.d.sync += code.eq(Mux(dim_for_now, 0, adc.code))
        m.d.comb += enabled.eq(pins.sh_sus)
        if self.registers is None:
            return

        m.submodules.regs = regs = RegisterFile(self.clock, self.registers, self.values["address"])
        regs.drive(m, scl_i=self.scl_i, sda_i=self.sda_i, enable=~pins.mode_analog)
        regs.drive(m, status0=status[0], status1=status[1])
        m.d.comb += self.sda_oe.eq(regs.sda_oe)
        with m.If(~pins.mode_analog):
            m.d.sync += code.eq(regs.bright)
            m.d.comb += enabled.eq(~regs.shmd2 & ~Mux(pins.sh_sus, regs.shmd1, regs.shmd0))
