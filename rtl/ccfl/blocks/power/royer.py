"""The gate sequence of a buck converter that feeds a Royer oscillator."""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...timing import Clock, Interval
from ..block import SYNCHRONISER, Block, at_least, previous

TOGGLE_DELAY = 120e-9
FREE_PERIOD = Interval("minimum DH switching frequency", 1 / 64e3, 1 / 56e3, 1 / 49e3)
MIN_OFF = Interval("DH minimum off-time", 250e-9, 375e-9, 500e-9)
HOLD_OFF = 2.5e-6
"""SYNC rings after a toggle, so it is ignored for half the shortest period that it may have."""
OVERLAP = 20e-9


class BuckRoyer(Block):
    """Each falling edge of `sync` swaps the Royer switches and starts a buck pulse.

    Without edges it runs free. One of `dl` is always on, so that the buck inductor has a path.

    enable     0 turns `dh` off and stops the commutation
    pulse      whether to start a buck pulse
    stop       ends the pulse
    inhibit    ends this pulse and skips the next
    inhibited  `inhibit` has been high since the last pulse was due
    cs_over    the current limit
    limited    strobe: the current limit ended the pulse
    saturated  the last pulse was cut short by something other than `stop`
    """

    enable: In(1)
    sync: In(1)
    pulse: In(1)
    stop: In(1)
    inhibit: In(1)
    inhibited: Out(1)
    cs_over: In(1)
    dh: Out(1)
    dl: Out(2, init=0b01)
    limited: Out(1)
    saturated: Out(1)

    def __init__(self, clock: Clock) -> None:
        super().__init__()
        if (SYNCHRONISER + 1) / clock.hertz >= TOGGLE_DELAY:
            raise clock.too_slow("SYNC to DL toggle delay, 120 ns, which needs more than 25 MHz")
        self.free_period = clock.within(FREE_PERIOD)
        self.min_off = clock.within(MIN_OFF)
        self.hold_off = clock.cycles(HOLD_OFF)
        self.overlap = clock.at_least(OVERLAP)

    def build(self, m: Module) -> None:
        age = Signal(range(self.free_period))  # Cycles since the toggle, less one.
        side = Signal()
        listening = Signal()
        overdue = Signal()
        m.d.sync += [age.eq(age + 1), overdue.eq(age == self.free_period - 2)]
        with m.If(at_least(age, self.hold_off)):
            m.d.sync += listening.eq(1)

        with m.If(age == self.overlap - 1):
            m.d.sync += self.dl.eq(Mux(side, 0b10, 0b01))
        with m.If(self.inhibit):
            m.d.sync += self.inhibited.eq(1)
        with m.If(age == self.min_off - 1):
            pulse = self.pulse & ~self.inhibited
            m.d.sync += [self.dh.eq(pulse), self.inhibited.eq(self.inhibit)]
            with m.If(~pulse):
                m.d.sync += self.saturated.eq(0)

        sync_fell = ~self.sync & previous(m, self.sync)
        toggle = listening & sync_fell | overdue
        m.d.comb += self.limited.eq(self.dh & self.cs_over)
        with m.If(self.dh & (self.stop | self.inhibit | self.cs_over | toggle)):
            m.d.sync += [self.dh.eq(0), self.saturated.eq(~self.stop & ~self.inhibit)]
        with m.If(toggle & self.enable):
            m.d.sync += [side.eq(~side), self.dl.eq(0b11)]
            m.d.sync += [age.eq(0), listening.eq(0), overdue.eq(0)]

        with m.If(~self.enable):
            m.d.sync += [self.dh.eq(0), self.saturated.eq(0), self.dl.eq(Mux(side, 0b10, 0b01))]
            m.d.sync += [age.eq(0), listening.eq(0), overdue.eq(0)]
