"""What the kernel does between an i2c-dev call and the wires. device.c sends the calls."""

import errno
import socket
import struct
import sys
from dataclasses import dataclass

from ..smbus import BLOCK_LIMIT, Message, SMBus, pec

PLAIN_I2C, SMBUS = range(2)
READ_FLAG, DMA_SAFE_FLAG = 0x0001, 0x0200
QUICK, BYTE, BYTE_DATA, WORD_DATA, PROC_CALL, BLOCK_DATA, I2C_BLOCK_BROKEN = range(7)
I2C_BLOCK_DATA = 8
DATA_SIZE = BLOCK_LIMIT + 2


@dataclass(frozen=True)
class Request:
    kind: int
    messages: list[Message]
    flags: int


def receive(link: socket.socket) -> Request:
    def take(size: int) -> bytes:
        data = b""
        while len(data) < size:
            if not (more := link.recv(size - len(data))):
                raise ConnectionResetError
            data += more
        return data

    kind, count = struct.unpack("HH", take(4))
    messages, all_flags = [], 0
    for _ in range(count):
        address, flags, size = struct.unpack("HHH", take(6))
        reads = flags & READ_FLAG
        messages.append(
            Message(address, count=size) if reads else Message(address, tuple(take(size)))
        )
        all_flags |= flags
    return Request(kind, messages, all_flags)


def answer(bus: SMBus, request: Request) -> bytes:
    """An errno, and then what was read."""
    try:
        if request.flags & ~(READ_FLAG | DMA_SAFE_FLAG):  # Ten-bit addresses, mangled protocols.
            raise OSError(errno.EOPNOTSUPP, "")
        if any(message.address > 0x7F for message in request.messages):
            raise OSError(errno.EINVAL, "")
        if request.kind == SMBUS:
            first = request.messages[0]
            data = _smbus(bus, first.address, bytes(first.data)).ljust(DATA_SIZE, b"\0")
        else:
            carried = zip(request.messages, bus.transfer(*request.messages), strict=True)
            data = b"".join(data for message, data in carried if message.count is not None)
    except OSError as error:
        return struct.pack("i", error.errno)
    return struct.pack("i", 0) + data


def _smbus(bus: SMBus, address: int, call: bytes) -> bytes:
    """Play one I2C_SMBUS call as plain I2C; return the new contents of its data union."""
    reads, command, size, checked, data = *call[:4], call[4:]
    word = int.from_bytes(data[:2], sys.byteorder).to_bytes(2, "little")
    i2c_block = size in (I2C_BLOCK_BROKEN, I2C_BLOCK_DATA)
    length = BLOCK_LIMIT if size == I2C_BLOCK_BROKEN and reads else data[0]
    if (i2c_block or size == BLOCK_DATA and not reads) and length > BLOCK_LIMIT:
        raise OSError(errno.EINVAL, "")

    payload: bytes | None
    count: int | None
    if size == PROC_CALL:
        payload, count = bytes([command]) + word, 2
    elif reads:
        counts = {QUICK: 0, BYTE: 1, BYTE_DATA: 1, WORD_DATA: 2}
        payload = None if size in (QUICK, BYTE) else bytes([command])
        count = length if i2c_block else counts.get(size, -1)
    else:
        bodies = {BYTE: b"", BYTE_DATA: data[:1], WORD_DATA: word, BLOCK_DATA: data[: length + 1]}
        body = data[1 : length + 1] if i2c_block else bodies.get(size)
        payload = b"" if body is None else bytes([command]) + body
        count = -1 if body is None and size != QUICK else None
    if count == -1:  # A block read, whose length the target gives.
        raise OSError(errno.EOPNOTSUPP, "")

    checked = checked and size != QUICK and not i2c_block
    sent = b"" if payload is None else bytes([address << 1]) + payload
    if checked and count is None:
        sent += bytes([pec(sent)])
    messages = [Message(address, tuple(sent[1:]))] if sent else []
    if count is None:
        bus.transfer(*messages)
        return b""
    got = bus.transfer(*messages, Message(address, count=count + checked))[-1]
    if checked and pec(sent + bytes([address << 1 | 1]) + got):
        raise OSError(errno.EBADMSG, "")
    if i2c_block:
        return bytes([count]) + got
    return int.from_bytes(got[:count], "little").to_bytes(count, sys.byteorder)
