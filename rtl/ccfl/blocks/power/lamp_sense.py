"""Tell within microseconds that a lamp has gone, from what the parts can see of its current."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out, connect, flipped

from ...timing import Clock
from ..block import Block, at_least
from ..ports import TIMING
from ..timers import Timeout

A_CYCLE = 3
"""Commutations that are sure to have a whole cycle between them."""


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
    one_gone: Out(1)
    two_lamps: Out(1)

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


class LampSense(Block):
    """The lamp's state, for the guard and the controller.

    current     stream of its current
    conducting  that is over the lamp-out threshold
    over        the secondary is over its voltage limit

    dark        no current has been seen for a cycle
    lit         it conducts in every cycle
    loaded      and takes a real share of the tank's energy
    lost        strobe: its current has stopped
    suspect     it may have
    """

    current: In(1)
    conducting: In(1)
    over: In(1)
    timing: In(TIMING)
    dark: Out(1, init=1)
    lit: Out(1)
    loaded: Out(1)
    lost: Out(1)
    suspect: Out(1)

    def _glowed(self, m: Module, ones: int) -> Value:
        """Whether one of the last two half-cycles had that many ones of `current`."""
        m.submodules.glow = glow = Timeout(ones)
        glow.drive(m, restart=self.timing.half_cycle, tick=self.current)
        glowed = Signal(2)
        with m.If(self.lost | self.timing.half_cycle):
            m.d.sync += glowed.eq(Mux(self.lost, 0, Cat(glow.expired, glowed[0])))
        return glowed.any()


class FullWaveSense(LampSense):
    """A lit lamp's stream is never silent for long. A faint one's is not as the bridge commutates,
    which is at the peak of its voltage.

    one_gone   one of two lamps has stopped conducting
    shorted    the secondary is seen to have some other load, which ISEC is to find soon
    vfb_under  it has next to no voltage. Then too, a lack of lamp current is no danger to it
    """

    SILENCE = 3e-6
    """Longer than the gap at a zero crossing of a lit lamp's current, and no longer than a tank
    that has lost its lamp takes to ask for the next pulse."""
    GLOW = 0.75e-6
    """Of ones in a half-cycle: about a quarter of the set current."""
    CATCHING_UP = 8
    """Half-cycles in a row, with a peak of current and none over the limit, until it is a load."""

    one_gone: In(1)
    shorted: In(1)
    vfb_under: In(1)

    def __init__(self, clock: Clock, longest_delay: int = 0) -> None:
        super().__init__()
        # A delayed commutation draws out the zero crossing, by about half as much.
        self.silence = Timeout(clock.cycles(self.SILENCE) + longest_delay // 2)
        self.glow = clock.cycles(self.GLOW)

    def build(self, m: Module) -> None:
        m.submodules.darkness = darkness = Timeout(A_CYCLE, expired=True)
        darkness.drive(m, restart=self.current, tick=self.timing.half_cycle)
        m.d.comb += self.dark.eq(darkness.expired)

        m.submodules.silence = silence = self.silence
        silence.drive(m, restart=self.current | self.conducting)
        silent = silence.expired & ~(self.conducting | self.shorted | self.vfb_under)
        # A lamp that lags in every half-cycle has a leak, which ISEC must be left to find.
        m.submodules.paired = paired = Timeout(2)
        paired.drive(m, restart=self.one_gone, tick=self.timing.half_cycle)
        vanished = silent | self.one_gone & paired.expired & ~self.conducting
        armed = Signal()  # The lamp has conducted, and has not been reported lost.
        m.d.comb += self.lost.eq(armed & vanished)
        m.d.sync += armed.eq(self.conducting | armed & ~vanished)
        m.d.sync += self.lit.eq(self.conducting | self.lit & ~silence.expired & ~self.one_gone)

        m.d.comb += self.suspect.eq(self._glowed(m, self.glow) & silent)

        conducted = Signal()  # In this half-cycle.
        m.d.sync += conducted.eq(self.conducting | conducted & ~self.timing.half_cycle)
        m.submodules.run = run = Timeout(self.CATCHING_UP)
        broken = ~self.lit | self.over | self.timing.half_cycle & ~conducted
        run.drive(m, restart=broken, tick=self.timing.half_cycle)
        m.d.comb += self.loaded.eq(run.expired | self.shorted)


class HalfWaveSense(LampSense):
    """Weighs the streams of a lamp's current and `voltage`, which show the same half of each cycle.

    A lamp at its set current, and at half the voltage limit, gives two ones for each of VFB's. It
    is a load while it gives as many, and is lost if there is voltage with no current.
    """

    SILENCE = 8  # Ones of the voltage. The streams come in bursts of about three.
    SILENCE_IF_LOADED = 3  # So that the brake comes while the voltage is still low.
    BALANCE = 16
    GLOW = 1e-6
    """Of ones in a half-cycle. With fewer, a lamp may well miss SILENCE."""

    voltage: In(1)

    def __init__(self, clock: Clock, longest_half_cycle: float) -> None:
        super().__init__()
        self.crossing = EarlyCrossing(clock, longest_half_cycle, pulled=True)
        self.glow = clock.cycles(self.GLOW)

    def build(self, m: Module) -> None:
        m.submodules.faded = faded = Timeout(A_CYCLE, expired=True)
        faded.drive(m, clear=self.lost, restart=self.conducting, tick=self.timing.half_cycle)
        m.d.comb += self.lit.eq(~faded.expired)

        balance = Signal(range(-self.BALANCE, self.BALANCE), init=-self.BALANCE)
        room = Mux(self.current, balance != self.BALANCE - 1, balance != -self.BALANCE)
        with m.If(~self.lit):
            m.d.sync += balance.eq(balance.init)
        with m.Elif((self.current != self.voltage) & room):
            m.d.sync += balance.eq(balance + Mux(self.current, 1, -1))
        m.d.comb += self.loaded.eq(self.lit & (balance >= 0))

        armed = (self._glowed(m, self.glow) | self.loaded) & ~self.conducting
        m.submodules.silence = silence = Timeout(self.SILENCE)
        silence.drive(m, restart=self.current | self.conducting, tick=self.voltage)
        too_quiet = silence.expired | self.loaded & silence.passing(self.SILENCE_IF_LOADED)
        m.d.comb += self.lost.eq(armed & too_quiet)
        m.submodules.crossing = crossing = self.crossing
        connect(m, flipped(self.timing), crossing.timing)
        m.d.comb += self.suspect.eq(armed & crossing.early)


class EarlyCrossing(Block):
    """`early` is high while this half-cycle is still well short of the last, after a steady run.

    A tank that loses its lamp rings faster. In a Royer, and in the half of the cycle that a
    half-wave sense cannot see, that is the first sign of it.

    A bridge's tank is `pulled`: a narrower pulse also shortens its half-cycle. A quarter of each
    pulse is then left out of the count.
    """

    MARGIN = 170e-9
    """On top of a sixteenth, for the jitter of the crossings."""
    STEADY_RUN = 4
    """Half-cycles with a pulse and no early crossing. A skipped pulse upsets the next few."""

    timing: In(TIMING)
    early: Out(1)

    def __init__(self, clock: Clock, longest: float, *, pulled: bool = False) -> None:
        super().__init__()
        self.pulled = pulled
        self.longest = clock.cycles(longest)
        self.margin = clock.cycles(self.MARGIN)

    def build(self, m: Module) -> None:
        commutated = self.timing.half_cycle
        length = Signal(range(self.longest + 1))
        left = Signal(range(-self.margin - 1, self.longest))
        pulsed = Signal()
        m.submodules.steady = steady = Timeout(self.STEADY_RUN)
        upset = ~pulsed | (left >= 0) | (length == self.longest)
        steady.drive(m, restart=commutated & upset, tick=commutated)
        m.d.sync += pulsed.eq(pulsed | self.timing.driving)
        beat = Signal(2)
        m.d.sync += beat.eq(Mux(self.timing.driving, beat + 1, 0))
        counts = beat != 3 if self.pulled else 1
        with m.If(counts & (length != self.longest)):
            m.d.sync += length.eq(length + 1)
        with m.If(counts & (left >= 0)):
            m.d.sync += left.eq(left - 1)
        with m.If(commutated):
            due = length - (length >> 4) - self.margin - 1
            m.d.sync += [left.eq(due), length.eq(0), pulsed.eq(0)]
        m.d.comb += self.early.eq(steady.expired & pulsed & (left >= 0))
