"""What the MAX1895, MAX1995, MAX1739 and MAX1839 share: all but the power stage."""

from dataclasses import dataclass

from amaranth import Cat, Const, Module, Mux, Signal, Value

from .. import features as f
from .. import pins as p
from ..blocks.dimming.adc import TrackingAdc
from ..blocks.dimming.dpwm import Dpwm, SyncOscillator
from ..blocks.peaks import PeakDetector
from ..blocks.power.dual_loop import DualLoop
from ..blocks.protection.latches import PeriodLatch
from ..causes import Cause
from ..part import Inputs, Part
from .self_check import add_self_check
from .wiring import add_registers

CONTROL_PINS = (
    p.logic_in("sh_sus", "0 shuts down; in SMBus mode, the SHMD bits say what it does", rests=1),
    p.logic_in("mode_sync", "The AC signal on MODE, squared up; DPWM is 1/128 of it"),
    *p.STATUS,
    p.lockout(4.2),
    p.strap(p.under("mode_positive", "MODE's average", 1.0)),
    p.strap(p.over("mindac_over", "MINDAC", 3.2)),
    *p.stream("mindac", "MINDAC", 2.0),
    *p.BATT,
    *p.adc("CTL", 33, None),
    p.monitor("cci"),
    p.monitor("ccv"),
)
BUS_PINS = (*p.BUS, p.strap(p.under("mode_analog", "MODE's average", 3.7)))


@dataclass(frozen=True)
class Control:
    """What the shared half tells the power stage, which drives the last three in return."""

    enabled: Signal  # Not shut down.
    powered: Signal  # Nor locked out.
    on: Signal  # DPWM's on-time.
    period: Signal  # Strobe: one of DPWM's ends.
    lamp_out: Signal  # Latched, by its timer or by the self-check.
    causes: dict[Cause, Value]  # What works toward that.
    burst: Signal
    limited: Signal
    half_cycle: Signal


class FiveBitPart(Part):
    """A 5-bit brightness code, from SMBus or from CTL, sets both lamp current and DPWM duty."""

    has_turn_on_delay = False
    """By its end the code is known, so the first period need not start at the floor."""

    def control(self, m: Module, pins: Inputs, loops: DualLoop, *, conducting: Value) -> Control:
        """Wire the interface, DPWM and lamp-out timer to `loops`."""
        m.submodules.oscillator = oscillator = SyncOscillator(self.clock, 128 * 220, 32e3)
        m.submodules.chopper = dpwm = Dpwm(bits=7, floor=12)
        m.submodules.lamp = lamp = PeakDetector()
        m.submodules.lamp_out = lamp_out = PeriodLatch(512)

        enabled = Signal()
        powered = Signal()
        on = Signal()
        burst = Signal()
        limited = Signal()
        half_cycle = Signal()
        trips = add_self_check(self, m, pins, half_cycle)
        causes = {Cause.LAMP_OUT: dpwm.wrap & lamp.missing, **trips}
        control = Control(
            enabled, powered, on, dpwm.wrap, lamp_out.latched, causes, burst, limited, half_cycle
        )
        code = Signal(5)
        if self.has(f.CTL):
            self._analog_interface(m, pins, control, dpwm, code)
        if self.has(f.SMBUS):
            self._bus_interface(m, pins, control, code)
        m.d.sync += powered.eq(enabled & ~pins.uvlo)

        last_slot = Signal(5)  # Of 32, each four steps long. Duty is code / 32, but 31 is 100 %.
        m.d.sync += last_slot.eq(Mux(code.all() | ~code.any(), code, code - 1))
        oscillator.drive(m, restart=~powered, slow_tick=self.slow_tick, sync=pins.mode_sync)
        dpwm.drive(m, restart=~powered, step=oscillator.step, code=Cat(Const(3, 2), last_slot))
        dpwm.drive(m, delayed=~self.running if self.has_turn_on_delay else 0)
        m.d.sync += on.eq(powered & (dpwm.on | pins.mindac_over))
        m.d.sync += self.dpwm.eq(on & self.running)

        settled = Signal()
        with m.If(~on | oscillator.step & dpwm.phase[:2].all()):
            m.d.sync += settled.eq(on)
        loops.drive(m, soft_start=on & ~settled)
        loops.drive(m, code=code, mindac=pins.mindac_sd & ~pins.mindac_over)
        m.d.comb += [self.cci.eq(loops.cci), self.ccv.eq(loops.ccv)]

        lamp.drive(m, clear=~powered, slow_tick=self.slow_tick, on=burst, peak=conducting)
        lamp_out.drive(m, clear=~enabled, period=dpwm.wrap, fault=lamp.missing)
        lamp_out.drive(m, trip=Cat(trips.values()).any())
        return control

    def _analog_interface(
        self, m: Module, pins: Inputs, control: Control, dpwm: Dpwm, code: Signal
    ) -> None:
        selected = pins.mode_analog if self.has(f.SMBUS) else 1
        m.submodules.adc = adc = TrackingAdc()
        adc.drive(m, step=dpwm.every(8), over=pins.adc_over, negative=~pins.mode_positive)
        adc.drive(m, unwatched=~(control.powered & selected))
        m.d.comb += self.dac.eq(adc.trial)
        dim_for_now = adc.too_high & (control.powered | (not self.has_turn_on_delay))
        m.d.sync += code.eq(Mux(dim_for_now, 0, adc.code))
        m.d.comb += control.enabled.eq(pins.sh_sus)

    def _bus_interface(self, m: Module, pins: Inputs, control: Control, code: Signal) -> None:
        """While it is selected, it overrides the analog one."""
        selected = ~pins.mode_analog if self.has(f.CTL) else 1
        regs = add_registers(self, m, selected)
        with m.If(selected):
            m.d.sync += code.eq(regs.bright)
            shut_down = regs.shmd2 | Mux(pins.sh_sus, regs.shmd1, regs.shmd0)
            m.d.comb += control.enabled.eq(~shut_down)

        limited_now = Signal()  # In this period.
        limited_before = Signal()  # In the last.
        m.d.sync += limited_now.eq(control.limited | limited_now & ~control.period)
        with m.If(control.period):
            m.d.sync += limited_before.eq(limited_now)
        with m.If(~control.powered):
            m.d.sync += [limited_now.eq(0), limited_before.eq(0)]
        regs.drive(m, status0=~limited_before, status1=~control.lamp_out)
