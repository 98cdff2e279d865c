"""A resonant full bridge under a COMP loop: the power path of the MAX8759A and MAX8722."""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...timing import Clock
from ..block import Block
from ..ramp import Ramp, SmoothStream
from ..timers import Timeout
from .ignition import Ignition
from .overtime import Overtime
from .regulator import RAMP_GAIN, CurrentLoop
from .resonant import ResonantBridge

SOFT_START = 64e-6
"""What a lamp that lights at once loses at the start of a burst."""
SILENCE = 3e-6
"""Longer than the gap in IFB's stream at a zero crossing of the lamp current, and no longer than
a tank that has lost its lamp takes to ask for the next pulse."""


class ResonantInverter(Block):
    """Regulates the lamp current while `on`, within the secondary's voltage and current limits.

    conducting  every lamp's current is over the lamp-out threshold
    one_gone    one of `two_lamps` has stopped conducting
    shorted     the secondary has been seen to be loaded. Then, or while `vfb_under`, a lack of
                lamp current is no danger to it
    unloaded    the secondary is at its voltage limit before the lamp has caught up, so what ISEC
                saw was the tank's own current, and no short
    burst       the lamp's on-time, which outlasts `on` if the lamp was slow to light

    The other ports are the pins of the same names.
    """

    enable: In(1)
    slow_tick: In(1)
    on: In(1)
    ifb: In(1)
    batt: In(1)
    conducting: In(1)
    two_lamps: In(1)
    one_gone: In(1)
    vfb_over: In(1)
    isec_over: In(1)
    vfb_under: In(1)
    shorted: In(1)
    delay: In(9)
    lx_under: In(2)
    lx_over: In(2)
    gh: Out(2)
    gl: Out(2)
    comp: Out(12)
    burst: Out(1)
    unloaded: Out(1)

    def __init__(self, clock: Clock, loop: CurrentLoop, bridge: ResonantBridge) -> None:
        super().__init__()
        self.loop = loop
        self.bridge = bridge
        self.ramp = Ramp.for_capacitor(clock, RAMP_GAIN)
        self.ignition = Ignition(clock, RAMP_GAIN)
        self.overtime = Overtime(clock, 1 / loop.amplifier.feedback_ratio, SOFT_START)
        # A delayed commutation draws out the zero crossing, by about half as much.
        self.silence = Timeout(clock.cycles(SILENCE) + bridge.longest_delay // 2)

    def build(self, m: Module) -> None:
        m.submodules.loop = loop = self.loop
        m.submodules.supply = supply = SmoothStream()
        m.submodules.ramp = ramp = self.ramp
        m.submodules.bridge = bridge = self.bridge
        m.submodules.ignition = ignition = self.ignition
        m.submodules.silence = silence = self.silence
        m.submodules.overtime = overtime = self.overtime

        silence.drive(m, restart=self.ifb)
        overtime.drive(m, on=self.on, current=self.ifb, counting=~ignition.steady)
        overtime.drive(m, enable=self.enable, roll_call=self.slow_tick)
        loaded = self.shorted | self.vfb_under
        ignition.drive(
            m,
            on=overtime.burst & ~self.shorted,
            level=loop.comp,
            driven=loop.active,
            dark=silence.expired,
            two_lamps=self.two_lamps,
            strong=self.conducting,
            vanished=silence.expired & ~self.conducting & ~loaded | self.one_gone,
            skipping=bridge.skipping,
            cut=bridge.cut,
            half_cycle=bridge.commutated,
        )
        overcurrent = Signal()  # ISEC's peak, held to the end of the half-cycle.
        m.d.sync += overcurrent.eq(self.isec_over | overcurrent & ~bridge.commutated & self.enable)
        loop.drive(
            m,
            enable=self.enable & ~ignition.restart,
            on=overtime.burst,
            ifb=self.ifb,
            pace=ignition.pace,
            ready=ignition.ready,
            overload=self.vfb_over & ignition.steady | overcurrent,
            saturated=bridge.saturated,
        )
        supply.drive(m, i=self.batt)
        ramp.drive(m, run=bridge.driving, batt=supply.o, level=loop.comp)
        bridge.drive(
            m,
            enable=self.enable,
            pulse=loop.active,
            stop=ramp.done,
            inhibit=self.vfb_over,
            brake=ignition.brake,
            # A delayed pulse meets an unloaded tank at its current peak and rings it up hardest.
            delay=Mux(ignition.lit, self.delay, 0),
            lx_under=self.lx_under,
            lx_over=self.lx_over,
        )
        m.d.comb += [self.gh.eq(bridge.gh), self.gl.eq(bridge.gl), self.comp.eq(loop.comp)]
        m.d.comb += self.burst.eq(overtime.burst)
        at_limit = Signal(2)  # Within the last slow tick or two.
        with m.If(self.vfb_over | self.slow_tick):
            m.d.sync += at_limit.eq(Mux(self.vfb_over, 0b11, at_limit >> 1))
        m.d.sync += self.unloaded.eq(at_limit[0] & ~ignition.steady)
