"""The oscillator that drives a piezoelectric transformer."""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...pins import BATT_FULL_SCALE, VOLT
from ...timing import Clock
from ..block import Block, at_least
from ..ramp import EvenStream, Ramp


class SweptOscillator(Block):
    """Times a bridge: `highest` hertz, less the fraction `droop` for each volt of `comp`.

    Each switch's duty is `duty_volts` / BATT, and at most `max_duty`.

    hold     waits at the very end of a half-cycle
    side     changes at each half-cycle
    driving  the bridge's pulse is on
    stop     it should end
    """

    STEP_BITS = 12  # Resolves the frequency far more finely than the transformer's bandwidth.

    hold: In(1)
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
        m.d.sync += phase.eq(Mux(self.hold, -1, phase + step))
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
