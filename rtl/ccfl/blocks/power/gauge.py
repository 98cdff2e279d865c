"""How far the lamp current is from its set point, and for how long it has been."""

from enum import Enum, IntEnum

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...timing import Clock
from ..block import Block, at_least
from ..timers import Ticker, Timeout

AVERAGING_TIME = 200e-6
PERSISTENCE = round(2.6e-3 / AVERAGING_TIME)
"""Readings that outlast any swing of a piezoelectric transformer."""


class Reading(IntEnum):
    OUT = 0
    FAR_LOW = 1
    LOW = 2
    RIGHT = 3
    HIGH = 4
    FAR_HIGH = 5


LEAST = {
    Reading.FAR_LOW: 0.35,
    Reading.LOW: 0.8,
    Reading.RIGHT: 0.97,
    Reading.HIGH: 1.03,
    Reading.FAR_HIGH: 1.2,
}
"""The fraction of the set point at which each reading begins."""


class CurrentGauge(Block):
    """Compares a stream's average with its set point, once in each `AVERAGING_TIME`.

    measured  strobe: `reading` is valid
    """

    restart: In(1)
    stream: In(1)
    measured: Out(1)
    reading: Out(Reading)

    def __init__(self, clock: Clock, density: float) -> None:
        super().__init__()
        self.window = Ticker(clock, 1 / AVERAGING_TIME, tolerance=0.005)
        self.most = clock.cycles(AVERAGING_TIME * 1.1)
        self.ones = clock.cycles(AVERAGING_TIME * density)

    def build(self, m: Module) -> None:
        m.submodules.window = window = self.window
        window.drive(m, restart=self.restart)
        ones = Signal(range(self.most))
        m.d.sync += ones.eq(Mux(window.tick | self.restart, 0, ones + self.stream))
        m.d.sync += [self.measured.eq(window.tick), self.reading.eq(Reading.OUT)]
        for reading, fraction in LEAST.items():
            with m.If(at_least(ones, round(fraction * self.ones))):
                m.d.sync += self.reading.eq(reading)


class Error(Enum):
    PASSING = 0  # It may be a swing. Waits for it to keep its sign.
    LASTING = 1  # Waits for it to stay large as well.
    LARGE = 2


class ErrorWatch(Block):
    """Judges the gauge's readings. Each step up in `error` takes PERSISTENCE of them.

    lit  the lamp conducts. One that is out says nothing of the error; one that is dim does
    """

    restart: In(1)
    measured: In(1)
    reading: In(Reading)
    lit: In(1)
    error: Out(Error)

    def build(self, m: Module) -> None:
        error, reading = self.error, self.reading
        low, high = reading <= Reading.LOW, reading >= Reading.HIGH
        far = (reading <= Reading.FAR_LOW) | (reading == Reading.FAR_HIGH)
        was_low = Signal()
        with m.If(self.measured):
            m.d.sync += was_low.eq(low)
        persists = Mux(was_low, low, high) & (self.lit | (reading != Reading.OUT))

        m.submodules.persistence = persistence = Timeout(PERSISTENCE)
        persistence.drive(m, tick=self.measured)

        def enter(judged: Error) -> None:
            m.d.sync += error.eq(judged)
            persistence.drive(m, restart=1)

        with m.If(self.restart | self.measured & ~persists):
            enter(Error.PASSING)
        with m.Elif(error == Error.PASSING):
            with m.If(persistence.expired):
                enter(Error.LASTING)
        with m.Elif(self.measured & ~far):
            enter(Error.LASTING)
        with m.Elif(persistence.expired):
            enter(Error.LARGE)
