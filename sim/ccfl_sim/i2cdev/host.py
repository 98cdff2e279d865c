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
from collections.abc import Callable, Sequence
from pathlib import Path

from ccfl import InputError

from ..engine import build
from ..scenario.player import Player
from ..scenario.results import StepResult
from . import adapter

BUS_NUMBERS = range(1 << 20)
REAL_BUSES = ("/dev/i2c-{}", "/dev/i2c/{}", "/sys/bus/i2c/devices/i2c-{}")
SLICE = 2e-3
LONGEST_FOLDER = 80
"""A socket's path has room for 107 bytes."""
_SHIM = Path(__file__).with_name("shim.c")


def check_bus(number: int) -> None:
    if sys.platform != "linux":
        raise InputError("`ccfl exec` needs Linux")
    if number not in BUS_NUMBERS:
        raise InputError(f"--bus: {number} is outside 0 to {BUS_NUMBERS[-1]}")
    for pattern in REAL_BUSES:
        if os.path.lexists(path := pattern.format(number)):
            raise InputError(f"{path} exists on this machine; choose another number with --bus")


def _shim() -> Path:
    def make(folder: Path) -> None:
        flags = ["-O2", "-shared", "-fPIC", "-x", "c", str(_SHIM), "-o", "built", "-ldl"]
        build.compile_in(folder, [*build.compiler(), *flags])

    return build.cached(f"i2cdev-{build.digest(_SHIM.read_bytes(), platform.machine())}", make)


class Timeline:
    """Lets time pass, with the scenario's steps beginning and ending as it does."""

    def __init__(self, player: Player, on_step: Callable[[StepResult], None]) -> None:
        self._player, self._on_step = player, on_step
        self._waiting = iter(player.scenario.steps)
        self._begin_next()
        self.advance(0)

    def _begin_next(self) -> None:
        self._step = next(self._waiting, None)
        if self._step:
            self._result = self._player.begin(self._step)
            self._ends = self._player.rig.now + (self._step.seconds or 0)

    def advance(self, seconds: float) -> None:
        rig = self._player.rig
        end = rig.now + seconds
        while self._step and self._ends <= end:
            rig.wait(max(self._ends - rig.now, 0))
            self._on_step(self._player.end(self._step, self._result))
            self._begin_next()
        rig.wait(max(end - rig.now, 0))


def run(
    player: Player,
    command: Sequence[str],
    bus: int,
    on_step: Callable[[StepResult], None],
    play_to_end: bool,
) -> int:
    """The command's exit status. With `play_to_end`, the chip then catches up with it."""
    shim = _shim()
    usual = tempfile.gettempdir()
    usable = len(os.fsencode(usual)) < LONGEST_FOLDER and not set(usual) & set(" :")
    with (
        tempfile.TemporaryDirectory(prefix="ccfl-", dir=usual if usable else "/tmp") as folder,
        socket.socket(socket.AF_UNIX) as server,
    ):
        Path(folder, "device").touch()
        Path(folder, "listing").write_text(
            f"i2c-{bus}\ti2c\tccfl {player.results.part}\tI2C adapter\n"
        )
        Path(folder, "shim.so").symlink_to(shim.resolve())  # LD_PRELOAD cannot hold a space.
        server.bind(f"{folder}/socket")
        server.listen(socket.SOMAXCONN)
        preload = f"{folder}/shim.so {os.environ.get('LD_PRELOAD', '')}".strip()
        extra = {"LD_PRELOAD": preload, "CCFL_I2C_FOLDER": folder, "CCFL_I2C_BUS": str(bus)}
        timeline = Timeline(player, on_step)
        try:
            child = subprocess.Popen(command, env=os.environ | extra)
        except OSError as error:
            raise InputError(f"cannot run {command[0]!r}: {error.strerror}") from None
        try:
            owed = _serve(server, child, player, timeline)
        finally:
            _stop(child)
    if play_to_end:
        timeline.advance(owed)
    return child.returncode if child.returncode >= 0 else 128 - child.returncode


def _serve(
    server: socket.socket, child: subprocess.Popen, player: Player, timeline: Timeline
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
        timeline.advance(paid)
        owed -= paid
        if called:
            link, _ = server.accept()
            with link, contextlib.suppress(ConnectionError):  # The caller may have been killed.
                link.sendall(adapter.answer(player.bus, adapter.receive(link)))
            counted = time.monotonic()
    return owed + time.monotonic() - counted


def _stop(child: subprocess.Popen) -> None:
    child.terminate()
    try:
        child.wait(1)
    except subprocess.TimeoutExpired:
        child.kill()
        child.wait()
