"""The PWM comparator, with feed-forward."""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ..pins import BATT_FULL_SCALE
from ..timing import Clock
from .block import Block, at_least
from .capacitor import volts


class Ramp(Block):
    """While `run`, climbs from `foot` by `rate` on each one of the BATT stream.

    `done` rises as it passes `level`, so a pulse has the same volt-seconds at any supply. A
    `fixed_level` takes the place of the input. `rate` has `fraction_bits` more bits than `level`.
    """

    optional = ("rate", "level")

    def __init__(
        self,
        width: int,
        *,
        foot: int = 0,
        rate: int = 0,
        fixed_level: int = 0,
        fraction_bits: int = 0,
    ) -> None:
        super().__init__(
            {
                "run": In(1),
                "batt": In(1),
                "rate": In(width, init=rate),
                "level": In(width),
                "done": Out(1),
            }
        )
        self.foot = foot
        self.fraction_bits = fraction_bits
        self.fixed_level = fixed_level

    @classmethod
    def for_capacitor(cls, clock: Clock, volt_seconds_per_volt: float, foot: float = 0) -> "Ramp":
        step = BATT_FULL_SCALE / clock.hertz / volt_seconds_per_volt
        bits = next(bits for bits in range(8) if volts(step * 2**bits) >= 6)
        return cls(12, foot=volts(foot), rate=volts(step * 2**bits), fraction_bits=bits)

    def build(self, m: Module) -> None:
        ramp = Signal(
            len(self.level) + 1 + self.fraction_bits, init=self.foot << self.fraction_bits
        )
        whole = ramp[self.fraction_bits :]
        passed = at_least(whole, self.fixed_level) if self.fixed_level else whole >= self.level
        m.d.sync += self.done.eq(self.run & passed)
        with m.If(~self.run):
            m.d.sync += ramp.eq(ramp.init)
        with m.Elif(self.batt & ~ramp[-1]):
            m.d.sync += ramp.eq(ramp + self.rate)


class SmoothStream(Block):
    """`i` without its bursts, a few cycles late.

    The synchroniser is inside the modulator's loop, so its ones come in threes. That would make a
    short pulse uncertain by a quarter. Here they queue, and leave at a rate that follows the queue.
    """

    BITS = 3

    i: In(1)
    o: Out(1)

    def build(self, m: Module) -> None:
        queued = Signal(self.BITS + 1)
        phase = Signal(self.BITS + 1)
        m.d.sync += phase.eq(phase[:-1] + queued)
        m.d.comb += self.o.eq(phase[-1])
        with m.If(self.i != self.o):
            m.d.sync += queued.eq(queued + Mux(self.i, 1, -1))


class EvenStream(Block):
    """A stream of the same density as `i`, with its ones evenly spaced from `restart` on.

    A modulator's bursts can fall into step with a fixed oscillator, and then bias its pulses.
    """

    BITS = 8

    i: In(1)
    restart: In(1)
    o: Out(1)

    def build(self, m: Module) -> None:
        window = Signal(self.BITS)
        ones = Signal(self.BITS)
        density = Signal(self.BITS)
        m.d.sync += [window.eq(window + 1), ones.eq(ones + (self.i & ~ones.all()))]
        with m.If(window.all()):
            m.d.sync += [density.eq(ones), ones.eq(self.i)]

        total = Signal(self.BITS + 1)
        m.d.sync += total.eq(Mux(self.restart, density, total[:-1] + density))
        m.d.comb += self.o.eq(total[-1])
