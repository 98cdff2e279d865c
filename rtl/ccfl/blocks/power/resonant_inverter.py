"""A resonant full bridge under a COMP loop: the power path of the MAX8759A and MAX8722."""

from amaranth import Module, Signal
from amaranth.lib.wiring import In, Out

from ...timing import Clock
from ..block import Block
from ..ramp import Ramp
from ..timers import Timeout
from .regulator import CurrentLoop
from .resonant import ResonantBridge

RAMP_GAIN = 128e-6
"""Volt-seconds in a pulse for each volt of COMP. The datasheets give no figure; this one settles
a soft start within the shortest on-time with 10 nF."""
SILENCE = 4e-6
"""Longer than the gap in IFB's stream at a zero crossing of the lamp current."""


class ResonantInverter(Block):
    """Regulates the lamp current while `on`, within the secondary's voltage and current limits.

    `shorted` is the held verdict on ISEC; the other inputs are the pins of the same names.
    """

    enable: In(1)
    on: In(1)
    ifb: In(1)
    batt: In(1)
    ifb_under: In(1)
    vfb_over: In(1)
    isec_over: In(1)
    shorted: In(1)
    delay: In(9)
    lx_under: In(2)
    lx_over: In(2)
    gh: Out(2)
    gl: Out(2)
    comp: Out(12)

    def __init__(self, clock: Clock, loop: CurrentLoop, bridge: ResonantBridge) -> None:
        super().__init__()
        self.loop = loop
        self.bridge = bridge
        self.ramp = Ramp.for_capacitor(clock, RAMP_GAIN)
        self.silence = Timeout(clock.cycles(SILENCE) + bridge.longest_delay)

    def build(self, m: Module) -> None:
        m.submodules.loop = loop = self.loop
        m.submodules.ramp = ramp = self.ramp
        m.submodules.bridge = bridge = self.bridge

        # An unloaded tank rings up by kilovolts in one pulse, before VFB can tell. So without lamp
        # current COMP only creeps, and losing the current acts as an overvoltage.
        m.submodules.silence = silence = self.silence
        silence.drive(m, restart=self.ifb)
        was_lit = Signal()
        lost = Signal()
        m.d.sync += was_lit.eq(self.on & (~self.ifb_under | was_lit & ~silence.expired))
        m.d.sync += lost.eq(was_lit & silence.expired & self.ifb_under)

        overcurrent = Signal()  # ISEC's peak, held to the end of the half-cycle.
        m.d.sync += overcurrent.eq(self.isec_over | overcurrent & ~bridge.commutated & self.enable)
        loop.drive(
            m,
            enable=self.enable,
            on=self.on,
            ifb=self.ifb,
            unloaded=silence.expired & ~self.shorted,
            overload=bridge.inhibited | overcurrent,
            saturated=bridge.saturated,
        )
        ramp.drive(m, run=bridge.driving, batt=self.batt, level=loop.comp)
        bridge.drive(
            m,
            enable=self.enable,
            pulse=loop.active,
            stop=ramp.done,
            inhibit=self.vfb_over | lost,
            delay=self.delay,
            lx_under=self.lx_under,
            lx_over=self.lx_over,
        )
        m.d.comb += [self.gh.eq(bridge.gh), self.gl.eq(bridge.gl), self.comp.eq(loop.comp)]
