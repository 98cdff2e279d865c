"""From the serial port to SMBus edges."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ccfl.blocks.block import Block, synchronise
from ccfl.blocks.timers import Ticker
from ccfl.timing import Clock

from .protocol import BAUD, Symbol


class Transponder(Block):
    """A UART that sends `reply` in step with each byte that it receives, half a bit behind.

    After `stream` it sends on its own, `streaming`, until `rx` falls. One more byte then covers the
    time that the PC's takes, which is ignored.
    """

    rx: In(1, init=1)
    tx: Out(1, init=1)
    reply: In(8)
    stream: In(1)
    streaming: Out(1)
    byte: Out(8)
    received: Out(1)

    def __init__(self, clock: Clock) -> None:
        super().__init__()
        self.ticker = Ticker(clock, 2 * BAUD, tolerance=0.01)
        self.baud = self.ticker.hertz / 2

    def build(self, m: Module) -> None:
        m.submodules.ticker = ticker = self.ticker
        rx = synchronise(m, self.rx, init=True)
        busy = Signal()
        wanted = Signal()  # A stream is asked for, and the PC has been silent since.
        unasked = Signal()  # This frame is the stream's, and answers no byte.
        halves = Signal(5)  # Half bits since the start bit began; a bit's middle follows each even.
        bit = halves[1:]
        ticker.drive(m, restart=~busy & ~self.streaming)
        m.d.sync += [self.received.eq(0), wanted.eq((wanted | self.stream) & rx)]
        with m.If(~busy):
            m.d.sync += [self.streaming.eq(wanted), unasked.eq(wanted | self.streaming)]
            m.d.sync += [busy.eq(~rx | wanted | self.streaming), halves.eq(0)]
        with m.Elif(ticker.tick):
            m.d.sync += halves.eq(halves + 1)
            no_start = rx & ~unasked
            with m.If(~halves[0]):
                m.d.sync += self.tx.eq(Cat(no_start, self.reply, 1).bit_select(bit, 1))
                with m.If(bit == 9):
                    m.d.sync += [busy.eq(unasked), self.received.eq(no_start)]
                with m.Elif((bit == 0) & no_start):  # A glitch.
                    m.d.sync += busy.eq(0)
                with m.Else():
                    m.d.sync += self.byte.eq(Cat(self.byte[1:], rx))
            with m.Elif(bit == 9):  # With no PC to pace it, the stop bit must be timed here.
                m.d.sync += busy.eq(0)


class SymbolPlayer(Block):
    """Plays a bit, a START or a STOP. SCL rests high, so that a slow PC causes no timeout."""

    STEP = 5e-6

    play: In(1)
    symbol: In(Symbol)
    scl: Out(1, init=1)
    sda: Out(1, init=1)

    def __init__(self, clock: Clock) -> None:
        super().__init__()
        self.ticker = Ticker(clock, 1 / self.STEP, tolerance=0.03)

    def build(self, m: Module) -> None:
        m.submodules.ticker = self.ticker
        steps = Signal(4)  # One-hot.
        held = Signal(Symbol)
        with m.If(self.play):
            m.d.sync += [steps.eq(1), held.eq(self.symbol)]
        with m.Elif(self.ticker.tick):
            m.d.sync += steps.eq(steps << 1)
            before = (held == Symbol.ONE) | (held == Symbol.START)
            after = (held == Symbol.ONE) | (held == Symbol.STOP)
            with m.If(steps[0] | steps[2]):
                m.d.sync += self.scl.eq(steps[2])
            with m.If(steps[1] | steps[3]):
                m.d.sync += self.sda.eq(Mux(steps[1], before, after))
