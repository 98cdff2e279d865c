"""Tell within microseconds that a lamp has gone, from what the parts can see of its current."""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...timing import Clock
from ..block import Block, at_least
from ..timers import Timeout


class LampPair(Block):
    """One of two lamps has gone, which the stream of the brighter cannot show.

    The sign is one lamp over the lamp-out threshold without the other. Unequal lamps do that in
    every half-cycle, so once one has been seen to lag the other, the pair is given longer.

    under    for each lamp, its current is below the threshold. With one lamp, the second is low
    restart  forgets that the pair is unequal
    """

    UNEQUAL = 0.67e-6
    GONE = 1e-6
    GONE_IF_UNEQUAL = 2.67e-6

    restart: In(1)
    under: In(2)
    two_lamps: Out(1)
    one_gone: Out(1)

    def __init__(self, clock: Clock) -> None:
        super().__init__()
        self.counts = [clock.cycles(t) for t in (self.UNEQUAL, self.GONE, self.GONE_IF_UNEQUAL)]

    def build(self, m: Module) -> None:
        two_lamps = self.two_lamps
        equal = Signal(init=1)
        apart = Signal(range(max(self.counts) + 1))
        unequal, gone, gone_if_unequal = (at_least(apart, count) for count in self.counts)
        m.d.sync += two_lamps.eq(two_lamps | self.under[1])
        with m.If(~(two_lamps & self.under.xor())):
            both_lit = ~self.under.any()
            m.d.sync += [apart.eq(0), equal.eq(self.restart | equal & ~(unequal & both_lit))]
        with m.Elif(~gone_if_unequal):
            m.d.sync += apart.eq(apart + 1)
        m.d.comb += self.one_gone.eq(Mux(equal, gone, gone_if_unequal))


class HalfWaveLoad(Block):
    """Weighs the streams of a lamp's current and voltage, which show the same half of each cycle.

    A lamp at its set current, and at half the voltage limit, gives two ones for each of VFB's.

    dark     there has been voltage, and no current with it
    glowing  there has been some current, within a slow tick or two
    strong   the current has been keeping up with the voltage
    """

    PATIENCE = 8  # Ones of the voltage. The streams come in bursts of about three.
    BALANCE = 16

    clear: In(1)
    slow_tick: In(1)
    current: In(1)
    voltage: In(1)
    dark: Out(1)
    glowing: Out(1)
    strong: Out(1)

    def build(self, m: Module) -> None:
        m.submodules.silence = silence = Timeout(self.PATIENCE, expired=True)
        silence.drive(m, clear=self.clear & ~self.current, restart=self.current, tick=self.voltage)
        m.submodules.faded = faded = Timeout(2, expired=True)
        faded.drive(m, clear=self.clear & ~self.current, restart=self.current, tick=self.slow_tick)
        m.d.comb += self.glowing.eq(~faded.expired)
        balance = Signal(range(-self.BALANCE, self.BALANCE), init=-self.BALANCE)
        room = Mux(self.current, balance != self.BALANCE - 1, balance != -self.BALANCE)
        with m.If(self.clear):
            m.d.sync += balance.eq(balance.init)
        with m.Elif((self.current != self.voltage) & room):
            m.d.sync += balance.eq(balance + Mux(self.current, 1, -1))
        m.d.comb += [self.dark.eq(silence.expired), self.strong.eq(balance >= 0)]


class EarlyCrossing(Block):
    """`early` is high while this half-cycle is still well short of the last, after a steady run.

    A tank that loses its lamp rings faster. In the half of the cycle that a half-wave sense cannot
    see, that is the only sign of it.
    """

    MARGIN = 170e-9
    """On top of a sixteenth, for the jitter of the crossings."""
    STEADY_RUN = 4
    """Half-cycles with a pulse and no early crossing. A skipped pulse upsets the next few."""

    commutated: In(1)
    driving: In(1)
    early: Out(1)

    def __init__(self, clock: Clock, longest: float) -> None:
        super().__init__()
        self.longest = clock.cycles(longest)
        self.margin = clock.cycles(self.MARGIN)

    def build(self, m: Module) -> None:
        length = Signal(range(self.longest + 1))
        left = Signal(range(-self.margin - 1, self.longest))
        pulsed = Signal()
        m.submodules.steady = steady = Timeout(self.STEADY_RUN)
        upset = ~pulsed | (left >= 0) | (length == self.longest)
        steady.drive(m, restart=self.commutated & upset, tick=self.commutated)
        m.d.sync += pulsed.eq(pulsed | self.driving)
        with m.If(length != self.longest):
            m.d.sync += length.eq(length + 1)
        with m.If(left >= 0):
            m.d.sync += left.eq(left - 1)
        with m.If(self.commutated):
            due = length - (length >> 4) - self.margin - 1
            m.d.sync += [left.eq(due), length.eq(0), pulsed.eq(0)]
        m.d.comb += self.early.eq(steady.expired & pulsed & (left >= 0))
