"""An SMBus target that speaks in bytes: a command, then one register's worth of data."""

from dataclasses import replace
from enum import Enum

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...timing import Clock, Interval
from ..block import SYNCHRONISER, Block, previous, synchronise
from ..ports import BUS
from .line import LineFilter

DATA_SETUP = 100e-9
SCL_FALL = 300e-9
START_HOLD = 450e-9
"""Of the 600 ns that fast mode gives, what is left after slow edges."""
CHATTER = 400e-9
DATA_VALID = Interval("SMBus data-valid time", 300e-9, 700e-9, 900e-9)
TIMEOUT = Interval("SMBus timeout", 25.5e-3, 30e-3, 34.5e-3)
TIMER_RESTART = 1
"""Cycles from an edge until the timer has started again from 0."""


class Phase(Enum):
    """The byte that is on the wires."""

    IDLE = 0
    ADDRESS = 1
    COMMAND = 2
    DATA = 3
    SECOND_DATA = 4
    READ = 5


def _drive_count(clock: Clock, filter_latency: int) -> int:
    """From the filtered SCL falling until SDA follows: the data-valid time, less the way here."""
    # An edge waits to be sampled: half a cycle on average, and a whole one at worst.
    cycle = 1 / clock.hertz
    from_sampling = replace(
        DATA_VALID, typical=DATA_VALID.typical - cycle / 2, maximum=DATA_VALID.maximum - cycle
    )
    spent = SYNCHRONISER + filter_latency + TIMER_RESTART
    return clock.within(from_sampling, fewest=spent + 1) - spent


def _condition_counts(clock: Clock) -> tuple[int, int]:
    """For which SCL must stay high after SDA has moved, to make that a START or STOP.

    Data may lead a falling SCL by its fall time, and a START leads it by its hold time. The line is
    drawn half way. Just above 10 MHz the two can give the same count of samples. That is a START
    while the bus is free, which the first result is for, and data during a transfer.
    """
    data, start = clock.at_least(SCL_FALL), clock.at_most(START_HOLD)
    samples = max((data + start + 1) // 2, data + 1)
    spent = TIMER_RESTART + 2  # The verdict is registered, and then meets the last sample.
    return min(samples, start) - spent, samples - spent


def _timeout_count(clock: Clock) -> int:
    """The legal count with the fewest ones, since each is an input of the gate that detects it."""
    shortest, longest = clock.at_least(TIMEOUT.minimum), clock.at_most(TIMEOUT.maximum)
    # Below the first bit in which the two differ, `longest` can lose its ones and stay in range.
    free_bits = (shortest ^ longest).bit_length() - 1
    return longest - longest % 2**free_bits


class SmbusTarget(Block):
    """Oversamples the bus and never stretches SCL.

    enable     0 ignores the bus
    byte       the last byte received
    known      1 if `byte` is a command to acknowledge
    select     strobe: `byte` is an acknowledged command
    write      strobe: a STOP or repeated START has completed a write of `byte`
    read_data  taken at the start of a read; further bytes read as 0xFF
    """

    bus: Out(BUS)
    enable: In(1, init=1)
    byte: Out(8)
    known: In(1)
    select: Out(1)
    write: Out(1)
    read_data: In(8)

    def __init__(self, clock: Clock, address: int, *, word_writes: bool = False) -> None:
        super().__init__()
        self.address = address
        self.word_writes = word_writes
        self.scl_filter = LineFilter(clock, CHATTER)
        self.sda_filter = LineFilter(clock)
        if clock.at_most(DATA_SETUP) < 1:
            raise clock.too_slow("SMBus data setup time at 400 kHz, 100 ns")

        self.drive_count = _drive_count(clock, self.scl_filter.latency)
        self.condition_counts = _condition_counts(clock)
        self.timeout_count = _timeout_count(clock)

    def build(self, m: Module) -> None:
        m.submodules.scl_filter = self.scl_filter
        m.submodules.sda_filter = self.sda_filter
        self.scl_filter.drive(m, i=synchronise(m, self.bus.scl_i))
        self.sda_filter.drive(m, i=synchronise(m, self.bus.sda_i))
        scl = Signal()
        sda = Signal()
        m.d.comb += [scl.eq(self.scl_filter.o), sda.eq(self.sda_filter.o)]
        scl_before, sda_before = previous(m, scl), previous(m, sda)
        scl_rose = scl & ~scl_before
        scl_fell = ~scl & scl_before
        sda_moved = scl & scl_before & (sda != sda_before)

        # One timer serves all three waits, since only one of them runs at a time.
        timer = Signal(range(self.timeout_count + 1))
        pending = Signal()  # SDA has moved under a high SCL: a START or STOP, if SCL stays high.
        with m.If(scl_fell | sda_moved):
            m.d.sync += timer.eq(0)
        with m.Elif(~scl | pending):
            m.d.sync += timer.eq(timer + 1)

        def reached(count: int) -> Signal:
            """Looks at the ones of `count` alone: no smaller number has them all."""
            return (timer & count) == count

        bits = Signal(4, init=15)  # Falling edges into the byte: 8 is the acknowledge bit.
        held = Signal()
        condition = Signal()
        bus_is_free = bits.all()
        held_long = pending & scl & Mux(bus_is_free, *map(reached, self.condition_counts))
        m.d.sync += pending.eq(sda_moved | pending & scl & ~held_long)
        m.d.sync += held.eq(held_long & ~sda_moved)
        m.d.comb += condition.eq(held & scl)

        phase = Signal(Phase)
        sampled = Signal()
        pull = Signal()
        due = Signal()  # SCL has fallen and SDA has yet to follow.
        complete = Signal()  # A data byte is acknowledged, and nothing has undone that.
        ack_slot = bits == 8

        with m.If(scl_rose):
            m.d.sync += sampled.eq(sda)

        accept = Signal()
        with m.Switch(phase):
            with m.Case(Phase.ADDRESS):
                m.d.sync += accept.eq(self.byte[1:] == self.address)
            with m.Case(Phase.COMMAND):
                m.d.sync += accept.eq(self.known)
            with m.Case(Phase.DATA, Phase.SECOND_DATA):
                m.d.sync += accept.eq(1)
            with m.Default():
                m.d.sync += accept.eq(0)
        m.d.comb += pull.eq(ack_slot & accept | ~ack_slot & (phase == Phase.READ) & ~self.byte[7])

        # Bits shift in as SCL falls, so the clock pulse of a STOP leaves `byte` whole.
        with m.If(scl_fell):
            m.d.sync += due.eq(1)
            with m.If(~ack_slot):
                m.d.sync += bits.eq(bits + 1)
                # After the only data byte, a clock short of another whole byte is a stray one.
                # But a repeated START too brief to be seen, and our address, look just the same.
                may_be_start = self.byte == 0x80 | self.address
                with m.If(self.word_writes | ~complete | may_be_start):
                    m.d.sync += [self.byte.eq(Cat(sampled, self.byte)), complete.eq(0)]
            with m.Else():
                m.d.sync += [bits.eq(0), phase.eq(Phase.IDLE), complete.eq(0)]
                with m.If(self.bus.sda_oe):
                    self._next_byte(m, phase, complete)
        with m.Elif(due & reached(self.drive_count)):
            m.d.sync += [due.eq(0), self.bus.sda_oe.eq(pull)]

        with m.If(condition):
            m.d.comb += self.write.eq(complete)
            # The fall that ends a START brings the count to 0.
            m.d.sync += [
                bits.eq(-1),
                complete.eq(0),
                phase.eq(Phase.ADDRESS),
                self.bus.sda_oe.eq(0),
            ]
            with m.If(sda_before):
                m.d.sync += phase.eq(Phase.IDLE)

        # A clock pulse that comes before SDA could follow is far outside any mode of the bus.
        abandon = Signal()
        timed_out = ~scl_before & reached(self.timeout_count)
        m.d.comb += abandon.eq(~self.enable | timed_out | due & scl)
        with m.If(abandon):
            m.d.sync += [phase.eq(Phase.IDLE), complete.eq(0), self.bus.sda_oe.eq(0)]
            m.d.sync += [accept.eq(0), due.eq(0)]

    def _next_byte(self, m: Module, phase: Signal, complete: Signal) -> None:
        """What follows a byte that we acknowledged."""
        with m.Switch(phase):
            with m.Case(Phase.ADDRESS):
                m.d.sync += phase.eq(Phase.COMMAND)
                with m.If(self.byte[0]):
                    m.d.sync += [phase.eq(Phase.READ), self.byte.eq(self.read_data)]
            with m.Case(Phase.COMMAND):
                m.d.comb += self.select.eq(1)
                m.d.sync += phase.eq(Phase.DATA)
            with m.Case(Phase.DATA):
                m.d.sync += complete.eq(1)
                if self.word_writes:
                    m.d.sync += phase.eq(Phase.SECOND_DATA)
            with m.Case(Phase.SECOND_DATA):
                m.d.sync += complete.eq(1)
