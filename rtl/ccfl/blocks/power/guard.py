"""The guard, which stands between a controller and its power stage.

A lit lamp takes most of a tank's energy in every half-cycle. Without that load, one pulse of the
running width adds a kilovolt before a comparator can tell. The lamp may be open, loose, or only
weakened by a short off-time, and the guard need not know which: a pulse may be only a little wider
than the last, so a tank nears its limit in small steps. The figures are ours.
"""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...pins import BATT_FULL_SCALE
from ...timing import Clock
from ..block import Block, at_least, previous
from ..ports import DEMAND, GRANT, TIMING

FIRST_PULSE, WIDEST_PULSE = 5e-6, 500e-6
"""In volt-seconds."""


class Guard(Block):
    """Holds each pulse to an `allowance`, which is counted in ones of BATT's stream.

    After            The allowance is
    a gap            FIRST_PULSE
    a pulse          as much as that used
    a peak           a quarter less. The peak also ends its pulse, and costs the next

    It then grows by `slow` volt-seconds in each second, or by `fast` while the lamp is `loaded`.
    With `in_pairs` an even number of pulses is skipped, so that they do not bias a transformer.

    enable   the power stage runs. While it does not, no request counts
    over     a peak is over the limit
    lost     the load has gone, which counts as a gap
    suspect  it may have: so does a half-cycle that begins now
    """

    demand: In(DEMAND)
    timing: In(TIMING)
    grant: Out(GRANT)
    enable: In(1)
    batt: In(1)
    over: In(1)
    loaded: In(1)
    lost: In(1)
    suspect: In(1)

    def __init__(self, clock: Clock, *, slow: float, fast: float, in_pairs: bool = False) -> None:
        super().__init__()
        self.in_pairs = in_pairs
        one = BATT_FULL_SCALE / clock.hertz
        self.first, self.widest = max(round(FIRST_PULSE / one), 1), round(WIDEST_PULSE / one)
        self.slow_cycles, self.fast_cycles = (round(BATT_FULL_SCALE / r) for r in (slow, fast))

    def build(self, m: Module) -> None:
        demand, grant = self.demand, self.grant
        half_cycle, driving = self.timing.half_cycle, self.timing.driving
        allowance = Signal(range(self.widest + 1), init=self.first)
        used = Signal(range(self.widest + 1))
        request = demand.request & self.enable
        gap = ~request | self.lost | half_cycle & self.suspect
        pulse_ended = previous(m, driving) & ~driving

        peaked = Signal()  # In this half-cycle.
        skip_next = Signal()
        skipping = Signal()
        unpaired = Signal()
        peak = self.over & ~previous(m, self.over)
        # A tank peaks as it commutates, so the comparator may show a peak just after.
        just_begun = driving & ~at_least(used, self.first)
        forbidden = self.over | self.suspect | skip_next | unpaired
        with m.If(half_cycle):
            m.d.sync += [peaked.eq(peak), skip_next.eq(0), skipping.eq(~grant.pulse)]
            m.d.sync += unpaired.eq(forbidden & self.in_pairs & ~unpaired)
        with m.Elif(peak):
            m.d.sync += [peaked.eq(1), skip_next.eq(~just_begun)]

        waited = Signal(range(self.slow_cycles))
        slow, fast = (at_least(waited, n - 1) for n in (self.slow_cycles, self.fast_cycles))
        spent = used == allowance
        # The end of a pulse would undo an increment, and at some frequencies every one.
        ending = driving & spent | pulse_ended
        grows = Mux(self.loaded, fast, slow) & ~ending
        with m.If(gap | grows):
            m.d.sync += waited.eq(0)
        with m.Elif(~ending):
            m.d.sync += waited.eq(waited + 1)

        with m.If(gap):
            m.d.sync += allowance.eq(self.first)
        with m.Elif(pulse_ended):
            m.d.sync += allowance.eq(Mux(at_least(used, self.first), used, self.first))
        with m.Elif(half_cycle & peaked):
            quarter = (allowance >> 2) | (allowance == 3)  # Rounded down, but that of 3 is 1.
            m.d.sync += allowance.eq(allowance - quarter)
        with m.Elif(grows & ~skipping & ~at_least(allowance, self.widest)):
            m.d.sync += allowance.eq(allowance + 1)

        with m.If(gap | ~driving):
            m.d.sync += used.eq(0)
        with m.Elif(self.batt & ~spent):
            m.d.sync += used.eq(used + 1)

        m.d.comb += grant.pulse.eq(request & ~forbidden)
        m.d.comb += grant.stop.eq(demand.enough | spent | self.over | peaked | ~request | self.lost)
        with m.If(pulse_ended | half_cycle & ~grant.pulse | ~request):
            m.d.sync += demand.restrained.eq(request & ~(pulse_ended & demand.enough))
