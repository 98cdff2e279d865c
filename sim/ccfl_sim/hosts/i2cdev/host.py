"""Run a command with the shim preloaded, and serve it for as long as it lives."""

import contextlib
import os
import platform
import select
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from ccfl import InputError
from ccfl.tooling.cache import cached, digest

from ...engine import compiler
from ..smbus import SMBus
from . import adapter

BUS_NUMBERS = range(1 << 20)
NODES = "/dev"
REAL_BUSES = ("/dev/i2c-{}", "/dev/i2c/{}", "/sys/bus/i2c/devices/i2c-{}")
SLICE = 2e-3
LONGEST_FOLDER = 80
"""A socket's path has room for 107 bytes."""
_HEADER = Path(__file__).with_name("shim.h")
_SOURCES = sorted(_HEADER.parent.glob("*.c"))


def check_bus(number: int) -> None:
    if sys.platform != "linux":
        raise InputError("`ccfl exec` needs Linux")
    if number not in BUS_NUMBERS:
        raise InputError(f"--bus: {number} is outside 0 to {BUS_NUMBERS[-1]}")
    for pattern in REAL_BUSES:
        if os.path.lexists(path := pattern.format(number)):
            raise InputError(f"{path} exists on this machine; choose another number with --bus")


def _shim() -> Path:
    def make(output: Path) -> None:
        as_c = [word for source in _SOURCES for word in ("-x", "c", str(source))]
        compiler.shared_library(compiler.find(), [*as_c, "-ldl"], output)

    texts = (path.read_bytes() for path in (_HEADER, *_SOURCES))
    return cached(f"i2cdev-{digest(*texts, platform.machine())}.so", make)


@contextlib.contextmanager
def _sealed_file() -> Iterator[str]:
    """The path of an empty file that nobody can write to, not even root."""
    import fcntl  # Only Unix has it.

    fd = os.memfd_create("ccfl-i2c", os.MFD_ALLOW_SEALING | os.MFD_CLOEXEC)
    try:
        os.fchmod(fd, 0o660)
        fcntl.fcntl(fd, fcntl.F_ADD_SEALS, fcntl.F_SEAL_WRITE | fcntl.F_SEAL_GROW)
        yield f"{Path('/proc/self').resolve()}/fd/{fd}"
    finally:
        os.close(fd)


def run(
    command: Sequence[str], number: int, name: str, bus: SMBus, advance: Callable[[float], None]
) -> tuple[int, float]:
    """Offer `bus` as the adapter `number`, called `name`; `advance` lets the chip's time pass.

    Returns the command's exit status, and the seconds by which the chip is still behind it.
    """
    shim = _shim()
    usual = tempfile.gettempdir()
    usable = len(os.fsencode(usual)) < LONGEST_FOLDER and not set(usual) & set(" :")
    with (
        tempfile.TemporaryDirectory(prefix="ccfl-", dir=usual if usable else "/tmp") as folder,
        socket.socket(socket.AF_UNIX) as server,
        _sealed_file() as device,
    ):
        Path(folder, "listing").write_text(f"i2c-{number}\ti2c\tccfl {name}\tI2C adapter\n")
        Path(folder, "shim.so").symlink_to(shim.resolve())  # LD_PRELOAD cannot hold a space.
        server.bind(f"{folder}/socket")
        server.listen(socket.SOMAXCONN)
        preload = f"{folder}/shim.so {os.environ.get('LD_PRELOAD', '')}".strip()
        extra = {"LD_PRELOAD": preload, "CCFL_I2C_FOLDER": folder, "CCFL_I2C_BUS": str(number)}
        extra |= {"CCFL_I2C_FILE": device, "CCFL_I2C_NODES": NODES}
        # AddressSanitizer would refuse to start behind another preloaded library.
        extra["ASAN_OPTIONS"] = f"verify_asan_link_order=0:{os.environ.get('ASAN_OPTIONS', '')}"
        try:
            child = subprocess.Popen(command, env=os.environ | extra)
        except OSError as error:
            raise InputError(f"cannot run {command[0]!r}: {error.strerror}") from None
        try:
            owed = _serve(server, child, bus, advance)
        finally:
            _stop(child)
    return (child.returncode if child.returncode >= 0 else 128 - child.returncode), owed


def _serve(
    server: socket.socket, child: subprocess.Popen, bus: SMBus, advance: Callable[[float], None]
) -> float:
    """The chip is owed all the time that the program spends between its calls.

    A call waits until that has been simulated, so a simulator that is slower than real time
    delays the program but never shortens its sleeps. Returns what is still owed.
    """
    owed, counted = 0.0, time.monotonic()
    while child.poll() is None:
        called = select.select([server], [], [], 0 if owed > SLICE else SLICE)[0]
        now = time.monotonic()
        owed, counted = owed + now - counted, now
        paid = owed if called else min(owed, SLICE)
        advance(paid)
        owed -= paid
        if called:
            link, _ = server.accept()
            with link, contextlib.suppress(ConnectionError):  # The caller may have been killed.
                link.sendall(adapter.answer(bus, adapter.receive(link)))
            counted = time.monotonic()
    return owed + time.monotonic() - counted


def _stop(child: subprocess.Popen) -> None:
    child.terminate()
    try:
        child.wait(1)
    except subprocess.TimeoutExpired:
        child.kill()
        child.wait()
