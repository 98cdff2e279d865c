"""The gate sequence of a full bridge."""

from enum import Enum

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...errors import InputError
from ...timing import Clock, Interval
from ...units import render
from ..block import SYNCHRONISER, Block, at_least
from ..ports import GRANT, LEGS, TIMING

RING_DOWN = 600e-9
"""For the ringing on LX to die, and for a slow comparator to show that."""
BRAKE_TIME = 2.5e-6
"""Long enough for the supply to stop the transformer's current. Much longer, and the tank's charge
would pass into the magnetising inductance."""


class State(Enum):
    RECOVER = 0  # Dead time before the low side comes on. A disabled bridge waits here.
    FREEWHEEL = 1  # Both low sides on.
    BREAK = 2  # Dead time before the high side comes on.
    DRIVE = 3


class FullBridge(Block):
    """Half-cycles of alternate polarity: a high-side pulse, then both low sides on.

    While one leg pulses, the other's low side carries the current and senses it. `timing.driving`
    rises a cycle before the gate.

    enable      0 turns all four switches off
    brake       so does 1, once a pulse has had its minimum on-time. The body diodes then return
                the transformer's current to the supply
    commutate   held high until the next half-cycle has begun
    overdue     ends the pulse, as having run too long
    side        the leg whose half-cycle this is
    ended       strobe: the pulse has ended
    sensing     the blanking time is over
    ringing     a pulse or the brake has only just ended
    limited     strobe: the current limit ended the pulse
    overcurrent the current is over that limit, in a pulse, or either way after it
    saturated   the last pulse was cut short by something other than the guard
    """

    enable: In(1)
    brake: In(1)
    commutate: In(1)
    overdue: In(1)
    grant: In(GRANT)
    timing: Out(TIMING)
    legs: Out(LEGS)
    side: Out(1)
    ended: Out(1)
    sensing: Out(1)
    ringing: Out(1)
    limited: Out(1)
    overcurrent: Out(1)
    saturated: Out(1)

    def __init__(
        self,
        clock: Clock,
        *,
        dead_time: float,
        blanking: Interval,
        min_on: Interval | None = None,
        min_off: Interval | None = None,
    ) -> None:
        super().__init__()
        self.dead = clock.at_least(dead_time)
        self.blanking = clock.within(blanking) + SYNCHRONISER
        self.ring_down = clock.cycles(RING_DOWN) + SYNCHRONISER
        self.min_on = clock.within(min_on) if min_on else 1
        shortest_off = 2 * self.dead + 1
        if min_off and shortest_off > clock.at_most(min_off.maximum):
            raise InputError(
                f"dead_time: two of {render(self.dead / clock.hertz, 's')} and a clock cycle "
                f"exceed the {min_off.name}, at most {render(min_off.maximum, 's')}"
            )
        self.min_off = clock.within(min_off, fewest=shortest_off) if min_off else shortest_off

    def build(self, m: Module) -> None:
        grant, timing, legs = self.grant, self.timing, self.legs
        state = Signal(State)
        longest = max(self.blanking, self.ring_down, self.min_on, self.min_off)
        age = Signal(range(longest + 1))  # Cycles since the last change, less one.
        with m.If(~at_least(age, longest)):
            m.d.sync += age.eq(age + 1)

        def lasted(cycles: int) -> Signal:
            return at_least(age, cycles - 1)

        def enter(next_state: State) -> None:
            m.d.sync += [state.eq(next_state), age.eq(0)]

        own = Mux(self.side, 0b10, 0b01)
        over = Mux(self.side, legs.lx_over[0], legs.lx_over[1])
        m.d.comb += timing.driving.eq(state == State.DRIVE)
        with m.If((state != State.BREAK) & lasted(self.blanking - 1)):
            m.d.sync += self.sensing.eq(1)

        m.d.comb += self.ringing.eq((state != State.DRIVE) & ~lasted(self.ring_down))
        # Driven below its resonance, a tank peaks between the pulses, and against them.
        either_way = over | (state == State.FREEWHEEL) & legs.lx_over.any()
        m.d.comb += self.overcurrent.eq(self.sensing & either_way & ~self.ringing)

        with m.Switch(state):
            with m.Case(State.RECOVER), m.If(lasted(self.dead)):
                m.d.sync += [state.eq(State.FREEWHEEL), legs.gl.eq(0b11)]
            with m.Case(State.FREEWHEEL), m.If(self.commutate & lasted(self.min_off - self.dead)):
                m.d.comb += timing.half_cycle.eq(1)
                m.d.sync += [self.side.eq(~self.side), self.sensing.eq(0), age.eq(0)]
                with m.If(grant.pulse):
                    m.d.sync += [state.eq(State.BREAK), legs.gl.eq(own)]
                with m.Else():
                    m.d.sync += self.saturated.eq(0)
            with m.Case(State.BREAK), m.If(lasted(self.dead)):
                enter(State.DRIVE)
                m.d.comb += timing.driving.eq(1)
                m.d.sync += legs.gh.eq(own)
            with m.Case(State.DRIVE):
                m.d.comb += self.limited.eq(self.sensing & over)
                with m.If(
                    self.limited
                    | lasted(self.min_on) & (grant.stop | self.overdue | self.commutate)
                ):
                    enter(State.RECOVER)
                    m.d.comb += self.ended.eq(1)
                    m.d.sync += [legs.gh.eq(0), self.saturated.eq(~grant.stop)]

        too_short = (state == State.DRIVE) & ~lasted(self.min_on)
        with m.If(~self.enable | self.brake & ~too_short):
            enter(State.RECOVER)
            m.d.sync += [legs.gh.eq(0), legs.gl.eq(0), self.sensing.eq(0), self.saturated.eq(0)]
