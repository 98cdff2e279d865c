"""The gate sequence of a buck converter that feeds a Royer oscillator."""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...timing import Clock, Interval
from ..block import SYNCHRONISER, Block, previous
from ..ports import GRANT, TIMING

TOGGLE_DELAY = 120e-9
FREE_PERIOD = Interval("minimum DH switching frequency", 1 / 64e3, 1 / 56e3, 1 / 49e3)
MIN_OFF = Interval("DH minimum off-time", 250e-9, 375e-9, 500e-9)
HOLD_OFF = 2.5e-6
"""SYNC rings after a toggle, so it is ignored for half the shortest period that it may have."""
OVERLAP = 20e-9


class BuckRoyer(Block):
    """Each falling edge of `sync` swaps the Royer switches and starts a buck pulse.

    Without edges it runs free. One of `dl` is always on, so that the buck inductor has a path.
    A half-cycle is counted from the minimum off-time after the swap, when its pulse would start.

    enable     0 turns `dh` off and stops the commutation
    stall      SYNC is ignored until the next free toggle. A body diode then clamps the tank, and
               takes some of its energy
    cs_over    the current limit
    limited    strobe: the current limit ended the pulse
    saturated  the last pulse was cut short by something other than the guard
    """

    enable: In(1)
    sync: In(1)
    stall: In(1)
    cs_over: In(1)
    grant: In(GRANT)
    timing: Out(TIMING)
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
        grant, half_cycle = self.grant, self.timing.half_cycle
        m.d.comb += self.timing.driving.eq(self.dh)
        age = Signal(range(self.free_period))  # Cycles since the toggle, less one.
        side = Signal()
        listening = Signal()
        overdue = Signal()
        m.d.sync += [age.eq(age + 1), overdue.eq(age == self.free_period - 2)]
        with m.If(age == self.hold_off):
            m.d.sync += listening.eq(1)
        with m.If(self.stall):
            m.d.sync += listening.eq(0)

        with m.If(age == self.overlap - 1):
            m.d.sync += self.dl.eq(Mux(side, 0b10, 0b01))
        m.d.sync += half_cycle.eq(self.enable & (age == self.min_off - 2))
        with m.If(half_cycle):
            m.d.sync += self.dh.eq(grant.pulse)
            with m.If(~grant.pulse):
                m.d.sync += self.saturated.eq(0)

        sync_fell = ~self.sync & previous(m, self.sync)
        toggle = listening & sync_fell | overdue
        m.d.comb += self.limited.eq(self.dh & self.cs_over)
        with m.If(self.dh & (grant.stop | self.cs_over | toggle)):
            m.d.sync += [self.dh.eq(0), self.saturated.eq(~grant.stop)]
        with m.If(toggle & self.enable):
            m.d.sync += [side.eq(~side), self.dl.eq(0b11)]
            m.d.sync += [age.eq(0), listening.eq(0), overdue.eq(0)]

        with m.If(~self.enable):
            m.d.sync += [self.dh.eq(0), self.saturated.eq(0), self.dl.eq(Mux(side, 0b10, 0b01))]
            m.d.sync += [age.eq(0), listening.eq(0), overdue.eq(0)]
