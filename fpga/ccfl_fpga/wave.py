"""A square wave for a logic input, at a frequency and duty that the PC sets."""

from amaranth import Cat, Module, Signal
from amaranth.lib.wiring import In, Out

from ccfl.blocks.block import Block

from .protocol import PHASE_BITS, WaveSetting


class WaveSource(Block):
    """`shift` takes a `digit` of the setting. A period begins when `run` rises."""

    run: In(1)
    slow_step: In(1)
    shift: In(1)
    digit: In(4)
    away: Out(1)

    def build(self, m: Module) -> None:
        setting = Signal(WaveSetting, reset_less=True)
        phase = Signal(PHASE_BITS, reset_less=True)
        with m.If(self.shift):
            m.d.sync += setting.eq(Cat(self.digit, setting))
        with m.If(~self.run):
            m.d.sync += phase.eq(0)
        with m.Elif(setting.fast | self.slow_step):
            m.d.sync += phase.eq(phase + setting.step)
        width = len(setting.away)
        m.d.sync += self.away.eq((phase[-width:] + setting.away)[width])
