"""The PC's end of a desk build's serial port."""

import errno
import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Self

import serial

from ccfl import Cause
from ccfl.errors import InputError, choose
from ccfl.parameters import Parameter
from ccfl.parts import all_parts, find_part
from ccfl.timing import Clock
from ccfl_sim.hosts.smbus import SMBus

from . import commands
from . import protocol as p
from .commands import command
from .dimming import Dimming, DimmingMeter
from .serial_bridge import Transponder

PATIENCE = 1.0
DURATION = Parameter("duration", "s", 0.0, 0.0, 3600.0, "")
BITS_IN_A_FRAME = 10
CHUNK = 1024


def _is_status(byte: int) -> bool:
    return bool(p.Status.from_bits(byte).mark == p.MARK)


class Board:
    """A desk build on the serial port `port`, with those of `Bench`'s methods that suit it."""

    def __init__(self, port: str) -> None:
        self._name = port
        try:
            self._port = serial.Serial(port, p.BAUD, timeout=PATIENCE)
        except (serial.SerialException, ValueError) as error:
            number = getattr(error, "errno", None)
            reason = os.strerror(number) if number else "it is not a serial port"
            raise InputError(f"cannot open {port}: {reason}") from None
        self._opened = time.monotonic()
        try:
            if not _is_status(self._talk([command(p.Operation.STATUS)])[0]):
                time.sleep(PATIENCE / 10)  # A program that was killed may have left it sending.
                self._port.reset_input_buffer()
            self.part = self._ask_part()
            self._clock = p.CLOCK_UNIT * self._ask_number(p.CLOCK_QUERIES) or None
        except InputError:
            self.close()
            raise

    @property
    def now(self) -> float:
        """Seconds since the port was opened."""
        return time.monotonic() - self._opened

    @property
    def cause(self) -> Cause | None:
        """Of the fault that is latched now. A build from an earlier release cannot tell."""
        if not self.pin("fault"):
            return Cause.NONE
        code = (self._ask(p.Query.OUTPUTS) or 0) >> p.CAUSE_BITS.start
        return Cause.with_code(code) if code else None

    def smbus(self, frequency: float | str | None = None) -> SMBus:
        """`frequency` is for scripts that `Bench` runs too: here the serial port sets the pace."""
        if find_part(self.part).registers is None:
            raise InputError(f"the {self.part} has no SMBus")
        return _BridgeHost(self)

    def set(self, **settings: object) -> None:
        """Takes `lamp`, the part's logic inputs, and its `als`, `cntl` or `ctl`."""
        self._exchange(commands.for_settings(find_part(self.part), self._clock, settings))

    def run(self, duration: float | str) -> Dimming | None:
        """Let `duration` pass, and measure DPWM. A build from an earlier release cannot."""
        seconds = DURATION.parse(duration)
        if self._clock is None:
            time.sleep(seconds)
            return None
        baud = Transponder(Clock(self._clock)).baud
        meter, frames = DimmingMeter(baud), round(seconds * baud / BITS_IN_A_FRAME)
        with self._streaming():
            for done in range(0, frames, CHUNK):
                meter.add(self._talk([], min(frames - done, CHUNK)))
        return meter.result()

    def pin(self, name: str) -> int:
        outputs = p.outputs(find_part(self.part))
        name = choose("pin", name, outputs)
        if name in ("dpwm", "fault"):
            return int(self._exchange([])[0][name])
        levels = self._ask(p.Query.OUTPUTS)
        if levels is None:
            raise commands.too_old(name)
        return levels >> outputs.index(name) & 1

    def close(self) -> None:
        self._port.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def _streaming(self) -> Iterator[None]:
        self._talk([command(p.Operation.STATUS, p.Query.DPWM.value)])
        try:
            yield
        finally:
            byte = self._talk([command(p.Operation.STATUS)])[0]
            while byte & 1:
                byte = self._talk([], 1)[0]

    def _ask(self, query: p.Query) -> int | None:
        reply = self._talk(command(p.Operation.STATUS, q.value) for q in (query, p.Query.STATUS))[1]
        return reply >> 1 if reply & 1 else None

    def _ask_number(self, queries: Iterable[p.Query]) -> int:
        return sum((self._ask(query) or 0) << 7 * n for n, query in enumerate(queries))

    def _ask_part(self) -> str:
        if (place := self._exchange([])[0].part) != p.ANOTHER_PART:
            return p.NUMBERED_PARTS[place]
        code = self._ask_number(p.NAME_QUERIES)
        names = [n for n in all_parts() if n not in p.NUMBERED_PARTS and p.name_code(n) == code]
        if len(names) != 1:
            cure = "name its file, and no other, in CCFL_PARTS"
            raise InputError(f"cannot tell which part of your own is on {self._name}; {cure}")
        return names[0]

    def _exchange(self, sent: Iterable[int]) -> list[Any]:
        """The status once each command has had its effect; with none, the status now."""
        replies = self._talk([*sent, command(p.Operation.STATUS)])
        if not all(map(_is_status, replies)):
            raise InputError(f"what answers on {self._name} is not a desk build")
        return [p.Status.from_bits(byte) for byte in replies[1:] or replies]

    def _talk(self, sent: Iterable[int], more: int = 0) -> bytes:
        """The reply to each byte, and `more` besides."""
        data, replies = bytes(sent), b""
        try:
            self._port.write(data)
            while (left := len(data) + more - len(replies)) and (part := self._port.read(left)):
                replies += part
        except serial.SerialException as error:
            raise InputError(f"lost {self._name}: {error}") from None
        if len(replies) < len(data) + more:
            raise InputError(
                f"no answer on {self._name}: is a desk build flashed, and is this its UART?"
            )
        return replies


class _BridgeHost(SMBus):
    def __init__(self, board: Board) -> None:
        self._board = board

    def _play(self, *symbols: p.Symbol) -> list[int]:
        sent = (command(p.Operation.SYMBOL, symbol.value) for symbol in symbols)
        return [status.sda for status in self._board._exchange(sent)]

    def _start(self) -> float:
        self._play(p.Symbol.START)
        return self._board.now

    def _stop(self) -> None:
        # After a read of no bytes the core may be sending a 0, which hides the STOP.
        if not any(self._play(p.Symbol.STOP)[0] for _ in range(10)):
            raise OSError(errno.EBUSY, "SDA is stuck low")

    def _byte(self, value: int, acknowledge: bool) -> tuple[int, bool]:
        bits = [value >> shift & 1 for shift in range(7, -1, -1)] + [int(not acknowledge)]
        *seen, refused = self._play(*map(p.Symbol, bits))
        return sum(bit << 7 - index for index, bit in enumerate(seen)), not refused
