"""Ticks, timeouts and a glitch filter. Counters run to a change of sign, which is the result."""

from amaranth import Const, Module, Mux, Shape, Signal, Value
from amaranth.lib.wiring import In, Out

from ..timing import Clock
from .block import Block, at_least

SLOW_TICK = 32e-6
"""Period of the tick that a part shares among its coarse timers."""


class Ticker(Block):
    """Raises `tick` for one cycle at `hertz`; the first comes a whole period after `restart`.

    Where no whole divisor is within `tolerance`, periods of N and N + 1 cycles alternate in a
    pattern that repeats within 128 ticks.
    """

    restart: In(1)
    tick: Out(1)
    optional = ("restart",)

    def __init__(self, clock: Clock, hertz: float, tolerance: float = 1e-3) -> None:
        super().__init__()
        ideal = clock.hertz / hertz
        for bits in range(8):
            scaled = round(ideal * 2**bits)
            if ideal >= 2 and abs(scaled / 2**bits / ideal - 1) <= tolerance:
                break
        else:
            raise clock.too_slow(f"{hertz:.0f} Hz timer")
        self.hertz = clock.hertz * 2**bits / scaled
        self.fraction_bits = bits
        self.whole, self.fraction = divmod(scaled, 2**bits)

    @classmethod
    def slow(cls, clock: Clock) -> "Ticker":
        return cls(clock, 1 / SLOW_TICK, tolerance=0.01)

    def build(self, m: Module) -> None:
        count = Signal(range(-1, self.whole), init=self.whole - 2)
        longer = Const(0)
        if self.fraction:
            remainder = Signal(self.fraction_bits)
            longer = (remainder + self.fraction)[self.fraction_bits]
            with m.If(self.restart | self.tick):
                m.d.sync += remainder.eq(Mux(self.restart, 0, remainder + self.fraction))
        m.d.comb += self.tick.eq(count[-1])
        with m.If(self.restart):
            m.d.sync += count.eq(count.init)
        with m.Elif(self.tick):
            m.d.sync += count.eq(Mux(longer, count.init + 1, count.init))
        with m.Else():
            m.d.sync += count.eq(count - 1)


class Timeout(Block):
    """`expired` rises after `ticks` cycles with `tick` high, and stays until `restart`.

    With `expired=True` it is expired after reset and `clear`, so `~expired` stretches `restart`.
    """

    clear: In(1)
    restart: In(1)
    tick: In(1, init=1)
    expired: Out(1)
    optional = ("clear", "tick")

    def __init__(self, ticks: int, *, expired: bool = False) -> None:
        super().__init__()
        self.ticks = ticks
        self.starts_expired = expired
        # It counts up from -ticks to 0, since an iCE40 spends an inverter on each bit that starts
        # at 1, and a round number has fewer that way.
        shape = Shape.cast(range(-1, ticks))
        # Starting expired differs from a restart in the sign alone, so all else shares one reset.
        self.count = Signal(shape, init=(expired << shape.width - 1) - ticks)

    def passing(self, ticks: int) -> Value:
        """High while just `ticks` have gone by since `restart`."""
        return self.count == min(ticks - self.ticks, 0)

    def past_about(self, ticks: int) -> Value:
        """High from between one and two times `ticks` after `restart`, until it has expired."""
        grain = 1 << ticks.bit_length() - 1
        left = (self.ticks - ticks) // grain * grain
        return at_least(self.count.as_unsigned(), 2 ** len(self.count) - left)

    def build(self, m: Module) -> None:
        count = self.count
        m.d.comb += self.expired.eq(~count[-1])
        with m.If(self.clear):
            m.d.sync += count.eq(count.init)
        with m.Elif(self.restart):
            m.d.sync += count.eq(-self.ticks)
        with m.Elif(self.tick & ~self.expired):
            m.d.sync += count.eq(count + 1)


class Deglitch(Block):
    """`o` follows `i`, `latency` cycles late, and ignores pulses of up to `seconds`."""

    i: In(1)
    o: Out(1)

    def __init__(self, clock: Clock, seconds: float) -> None:
        super().__init__()
        # One more sample than the longest glitch can touch.
        self.latency = clock.at_most(seconds) + 2

    def build(self, m: Module) -> None:
        left = Signal(range(-1, self.latency - 1), init=self.latency - 2)
        m.d.sync += left.eq(Mux((self.i == self.o) | left[-1], left.init, left - 1))
        with m.If(left[-1]):
            m.d.sync += self.o.eq(self.i)
