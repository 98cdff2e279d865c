"""Find a wire that has come loose, by holding the inputs against each other.

A lit lamp moves every one of a part's senses in every cycle of its tank. So one that stands still
while all the others move has failed. Where two stand still, nothing is concluded: the lamp is out,
which the datasheet's timers are for, or the inputs are tied off on a bench. The figures are ours.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise

from amaranth import Cat, Module, Signal, Value
from amaranth.lib.wiring import In, Out

from ...timing import Clock
from ..block import Block, previous
from ..timers import Timeout

ROUND = 4
"""Half-cycles: two whole cycles, so that even a half-wave sense has moved."""
ROUNDS = 4
PATIENT_ROUNDS = 1024
"""About 35 ms, in which a loop has long recovered from the surge of a strike."""


class RollCall(Block):
    """A sense answers a round by showing each of its `signs` at some time in it.

    `senses` says how many signs each has, from the lowest bit. Only rounds in which a lamp is
    `conducting` count, since a fault may leave it dark for most of the time.

    witnesses  a round must show these too, or its silence proves nothing
    excuse     the silence may pass by itself, so the count of ROUNDS starts again
    silent     for each sense, it has not yet answered this round
    failed     strobe: in ROUNDS rounds in a row, all but one have answered; or, with an
               excuse, in PATIENT_ROUNDS, of which excused dark ones count too
    """

    def __init__(self, senses: Sequence[int], witnesses: int = 1) -> None:
        super().__init__(
            {
                "enable": In(1),
                "half_cycle": In(1),
                "conducting": In(1),
                "witnesses": In(witnesses),
                "excuse": In(1),
                "signs": In(sum(senses)),
                "silent": Out(len(senses)),
                "failed": Out(1),
            }
        )
        self.senses = senses

    def build(self, m: Module) -> None:
        m.submodules.round = this_round = Timeout(ROUND)
        ended = this_round.expired
        this_round.drive(m, restart=ended | ~self.enable, tick=self.half_cycle)

        def in_this_round(sign: Value, name: str) -> Signal:
            seen = Signal(name=name)
            with m.If(~self.enable):
                m.d.sync += seen.eq(0)
            with m.Elif(ended | ~seen):
                m.d.sync += seen.eq(sign)
            return seen

        shown = Cat(in_this_round(sign, f"shown_{n}") for n, sign in enumerate(self.signs))
        spans = pairwise(accumulate(self.senses, initial=0))
        m.d.comb += self.silent.eq(Cat(~shown[start:stop].all() for start, stop in spans))
        just_one = self.silent.matches(*(1 << place for place in range(len(self.senses))))
        witnessed = Cat(in_this_round(w, f"witnessed_{n}") for n, w in enumerate(self.witnesses))
        contradiction = just_one & witnessed.all()

        counts = ended & in_this_round(self.conducting, "conducted")
        is_over = counts & ~contradiction | ~self.enable
        m.submodules.rounds = rounds = Timeout(ROUNDS - 1)
        rounds.drive(m, restart=is_over | self.excuse, tick=counts)
        m.submodules.patience = patience = Timeout(PATIENT_ROUNDS - 1)
        patience.drive(m, restart=is_over, tick=counts | ended & self.excuse)
        m.d.comb += self.failed.eq(counts & contradiction & (rounds.expired | patience.expired))


class Dither(Block):
    """`seen` is a strobe at the end of a short run of ones, which a modulator gives at each zero
    crossing of its input. One that has lost its feedback is a comparator, and gives long runs.

    So does one that is overloaded. But that is `wound_up`: a run goes on when the lamp is `dark`.
    """

    SHORT, LATENCY = 500e-9, 4  # Seconds; and the cycles round a modulator's loop.

    stream: In(1)
    dark: In(1)
    seen: Out(1)
    wound_up: Out(1)

    def __init__(self, clock: Clock) -> None:
        super().__init__()
        self.run = Timeout(clock.cycles(self.SHORT) + self.LATENCY)

    def build(self, m: Module) -> None:
        m.submodules.run = run = self.run
        run.drive(m, restart=~self.stream)
        m.d.comb += self.seen.eq(previous(m, self.stream) & ~self.stream & ~run.expired)
        m.d.comb += self.wound_up.eq(run.expired & self.dark)


class SupplyBackstop(Block):
    """`o` is BATT's stream; but while that is silent, it is all ones, as for the highest supply.

    The guard measures pulses by this stream, and one pulse that it cannot measure is too many to
    wait for a roll call. A supply that is not locked out gives a one in every eight cycles.

    dark  no lamp conducts. A real circuit starts so; inputs that are tied low never are
    """

    SILENCE = 32
    """Cycles. A modulator's ones come in bursts of about three."""

    i: In(1)
    dark: In(1)
    o: Out(1)

    def build(self, m: Module) -> None:
        m.submodules.silence = silence = Timeout(self.SILENCE)
        silence.drive(m, restart=self.i)
        has_a_circuit = Signal()
        m.d.sync += has_a_circuit.eq(has_a_circuit | self.dark)
        m.d.comb += self.o.eq(self.i | silence.expired & has_a_circuit)
