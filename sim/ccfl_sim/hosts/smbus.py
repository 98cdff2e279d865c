"""An SMBus host: `smbus2`'s method names, on top of anything that can move I2C bytes."""

import errno
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from ccfl.errors import InputError
from ccfl.units import fitted

BLOCK_LIMIT = 32


@dataclass(frozen=True)
class Message:
    """One address phase: write `data`, or read `count` bytes."""

    address: int
    data: tuple[int, ...] = ()
    count: int | None = None


@dataclass
class Transfer:
    """One address phase as it went. `acks` has one entry for each byte of `data`."""

    time: float
    address: int
    read: bool
    acked: bool
    data: list[int] = field(default_factory=list)
    acks: list[bool] = field(default_factory=list)


def spelled(address: int, read: bool, data: Sequence[int]) -> str:
    """An address phase in hexadecimal, as in `2CW 01 05`."""
    return " ".join([f"{address:02X}{'R' if read else 'W'}", *(f"{byte:02X}" for byte in data)])


def pec(data: Iterable[int]) -> int:
    """SMBus's packet error code, a CRC-8."""
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ (0x07 if crc & 0x80 else 0)) & 0xFF
    return crc


def write(address: int, *data: int) -> Message:
    return Message(fitted("address", address, 7), tuple(fitted("byte", b, 8) for b in data))


def read(address: int, count: int) -> Message:
    return Message(fitted("address", address, 7), count=fitted("length", count, 13))


class SMBus(ABC):
    """As with Linux's i2c-dev, a NACK raises OSError: ENXIO for the address, else EREMOTEIO.

    `on_transfer`, if set, is called with each address phase.
    """

    on_transfer: Callable[[Transfer], None] | None = None

    @abstractmethod
    def _start(self) -> float:
        """Send a START or repeated START, and return the time."""

    @abstractmethod
    def _stop(self) -> None: ...

    @abstractmethod
    def _byte(self, value: int, acknowledge: bool) -> tuple[int, bool]:
        """Clock out nine bits, and return the byte and the acknowledge seen on the line."""

    def transfer(self, *messages: Message) -> list[bytes]:
        """Play `messages` between one START and one STOP; return what each one carried."""
        try:
            return [self._message(message) for message in messages]
        finally:
            self._stop()

    def _message(self, message: Message) -> bytes:
        reading = message.count is not None
        time = self._start()
        _, acked = self._byte(message.address << 1 | reading, False)
        transfer = Transfer(time, message.address, reading, acked)
        outgoing = [0xFF] * message.count if message.count is not None else message.data
        for index, value in enumerate(outgoing if acked else ()):
            byte, ack = self._byte(value, reading and index < len(outgoing) - 1)
            transfer.data.append(byte)
            transfer.acks.append(ack)
            if not ack:
                break
        if self.on_transfer:
            self.on_transfer(transfer)
        if not acked:
            raise OSError(errno.ENXIO, f"no device acknowledged address 0x{message.address:02X}")
        if not reading and not all(transfer.acks):
            code = getattr(errno, "EREMOTEIO", errno.EIO)
            raise OSError(code, f"byte 0x{transfer.data[-1]:02X} was not acknowledged")
        return bytes(transfer.data)

    def write_quick(self, i2c_addr: int, force: bool | None = None) -> None:
        self.transfer(write(i2c_addr))

    def read_byte(self, i2c_addr: int, force: bool | None = None) -> int:
        return self.transfer(read(i2c_addr, 1))[0][0]

    def write_byte(self, i2c_addr: int, value: int, force: bool | None = None) -> None:
        self.transfer(write(i2c_addr, value))

    def read_byte_data(self, i2c_addr: int, register: int, force: bool | None = None) -> int:
        return self.read_i2c_block_data(i2c_addr, register, 1)[0]

    def write_byte_data(
        self, i2c_addr: int, register: int, value: int, force: bool | None = None
    ) -> None:
        self.transfer(write(i2c_addr, register, value))

    def read_word_data(self, i2c_addr: int, register: int, force: bool | None = None) -> int:
        return int.from_bytes(self.read_i2c_block_data(i2c_addr, register, 2), "little")

    def write_word_data(
        self, i2c_addr: int, register: int, value: int, force: bool | None = None
    ) -> None:
        self.transfer(write(i2c_addr, register, *fitted("word", value, 16).to_bytes(2, "little")))

    def read_i2c_block_data(
        self, i2c_addr: int, register: int, length: int, force: bool | None = None
    ) -> list[int]:
        _check_block(range(length))
        return list(self.transfer(write(i2c_addr, register), read(i2c_addr, length))[1])

    def write_i2c_block_data(
        self, i2c_addr: int, register: int, data: Sequence[int], force: bool | None = None
    ) -> None:
        _check_block(data)
        self.transfer(write(i2c_addr, register, *data))

    def write_block_data(
        self, i2c_addr: int, register: int, data: Sequence[int], force: bool | None = None
    ) -> None:
        _check_block(data)
        self.transfer(write(i2c_addr, register, len(data), *data))

    def i2c_rdwr(self, *i2c_msgs: Any) -> None:
        """Takes `smbus2.i2c_msg` objects, and fills in those that read."""
        messages = (
            read(m.addr, m.len) if m.flags & 1 else write(m.addr, *bytes(m)) for m in i2c_msgs
        )
        for message, data in zip(i2c_msgs, self.transfer(*messages), strict=True):
            for index, byte in enumerate(data if message.flags & 1 else b""):
                message.buf[index] = bytes([byte])

    def close(self) -> None:  # noqa: B027 - most hosts hold nothing to release.
        pass

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _check_block(data: Sequence[int]) -> None:
    if len(data) > BLOCK_LIMIT:
        raise InputError(f"a block has at most {BLOCK_LIMIT} bytes, not {len(data)}")
