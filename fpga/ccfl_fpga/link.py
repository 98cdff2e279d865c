"""The PC's end of a desk build's serial port."""

import errno
import os
import time
from collections.abc import Iterable
from typing import Any, Self

import serial

from ccfl import PARTS
from ccfl.errors import InputError, choose, shown
from ccfl.parameters import Parameter, by_name
from ccfl_sim.hosts.smbus import SMBus

from .protocol import BAUD, LEVELS, MARK, PART_CODES, Command, Operation, Status, Switch, Symbol

PATIENCE = 1.0
CRF = 5.0
DURATION = Parameter("duration", "s", 0.0, 0.0, 3600.0, "")


def _command(operation: Operation, argument: int = 0) -> int:
    return int(Command.const({"operation": operation, "argument": argument}).as_bits())


class Board:
    """A desk build on the serial port `port`, with those of `Bench`'s methods that suit it."""

    def __init__(self, port: str) -> None:
        self._name = port
        try:
            self._port = serial.Serial(port, BAUD, timeout=PATIENCE)
        except (serial.SerialException, ValueError) as error:
            number = getattr(error, "errno", None)
            reason = os.strerror(number) if number else "it is not a serial port"
            raise InputError(f"cannot open {port}: {reason}") from None
        self._opened = time.monotonic()
        try:
            self.part = PART_CODES[self._exchange([])[0].part]
        except InputError:
            self.close()
            raise

    @property
    def now(self) -> float:
        """Seconds since the port was opened."""
        return time.monotonic() - self._opened

    def smbus(self) -> SMBus:
        if PARTS[self.part].registers is None:
            raise InputError(f"the {self.part} has no SMBus")
        return _BridgeHost(self)

    def set(self, **settings: object) -> None:
        """Takes `lamp`, and the part's `pwmi`, `shdn_n`, `sh_sus`, `als`, `cntl` or `ctl`."""
        part = PARTS[self.part]
        pins = {pin.name for pin in part.pins}
        analog = "als" if "vals" in pins else "ctl" if "cci" in pins else "cntl"
        known = ["lamp", analog, *sorted(pins & {"pwmi", "shdn_n", "sh_sus"})]
        commands = []
        for name, value in by_name("desk setting", settings, known).items():
            if name == analog:
                volts = Parameter(name, "V", 0.0, 0.0, 6.0, "").parse(value)
                fraction = min(volts / (part.pin("dac").volts or CRF), 1)
                commands.append(_command(Operation.LEVEL, round(fraction * (LEVELS - 1))))
                continue
            if name == "lamp":
                switch, on = Switch.LAMP_OPEN, choose("lamp state", value, ("ok", "open")) == "open"
            elif str(value) in ("0", "1", "False", "True"):
                switch = Switch.PWMI_LOW if name == "pwmi" else Switch.SHUTDOWN
                on = str(value) in ("0", "False")
            else:
                raise InputError(f"{name}: a desk build takes 0 or 1, not {shown(value)}")
            commands.append(_command(Operation.SWITCH, switch.value << 1 | on))
        self._exchange(commands)

    def run(self, duration: float | str) -> None:
        """Let `duration` pass. A board measures nothing."""
        time.sleep(DURATION.parse(duration))

    def pin(self, name: str) -> int:
        return int(self._exchange([])[0][choose("pin", name, ("dpwm", "fault"))])

    def close(self) -> None:
        self._port.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _exchange(self, commands: Iterable[int]) -> list[Any]:
        """The status once each command has had its effect; with none, the status now."""
        sent = bytes([*commands, _command(Operation.STATUS)])
        try:
            self._port.write(sent)
            replies = [Status.from_bits(byte) for byte in self._port.read(len(sent))]
        except serial.SerialException as error:
            raise InputError(f"lost {self._name}: {error}") from None
        if len(replies) < len(sent):
            raise InputError(
                f"no answer on {self._name}: is a desk build flashed, and is this its UART?"
            )
        if any(reply.mark != MARK or reply.part >= len(PART_CODES) for reply in replies):
            raise InputError(f"what answers on {self._name} is not a desk build")
        return replies[1:] or replies


class _BridgeHost(SMBus):
    def __init__(self, board: Board) -> None:
        self._board = board

    def _play(self, *symbols: Symbol) -> list[int]:
        commands = (_command(Operation.SYMBOL, symbol.value) for symbol in symbols)
        return [status.sda for status in self._board._exchange(commands)]

    def _start(self) -> float:
        self._play(Symbol.START)
        return self._board.now

    def _stop(self) -> None:
        # After a read of no bytes the core may be sending a 0, which hides the STOP.
        if not any(self._play(Symbol.STOP)[0] for _ in range(10)):
            raise OSError(errno.EBUSY, "SDA is stuck low")

    def _byte(self, value: int, acknowledge: bool) -> tuple[int, bool]:
        bits = [value >> shift & 1 for shift in range(7, -1, -1)] + [int(not acknowledge)]
        *seen, refused = self._play(*map(Symbol, bits))
        return sum(bit << 7 - index for index, bit in enumerate(seen)), not refused
