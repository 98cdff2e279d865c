"""Find a compiler, and make a shared library or a program with it."""

import importlib.util
import os
import shlex
import shutil
import sys
from pathlib import Path

from ccfl import InputError
from ccfl.tooling import process

SYSTEM_COMPILERS = ("g++", "clang++", "c++")
MISSING = (
    "no C++ compiler found: install g++ or clang++, set CXX, "
    "or run `pip install -e '.[compiler]'` in the ccfl checkout"
)


def find() -> list[str]:
    """The command in CXX, or else the system's compiler, or else the one from PyPI."""
    if chosen := shlex.split(os.environ.get("CXX", "")):
        if not shutil.which(chosen[0]):
            raise InputError(f"CXX names the compiler {chosen[0]!r}, which was not found")
        return chosen
    for name in SYSTEM_COMPILERS:
        if shutil.which(name):
            return [name]
    if importlib.util.find_spec("ziglang"):
        # Zig's `c++` would first spend minutes on a C++ library, which nothing here uses.
        return [sys.executable, "-m", "ziglang", "cc"]
    raise InputError(MISSING)


def shared_library(command: list[str], arguments: list[str], output: Path) -> None:
    _compile(command, ["-shared", "-fPIC", *arguments], output, "a shared library")


def program(command: list[str], arguments: list[str], output: Path) -> None:
    _compile(command, arguments, output, "a program")


def _compile(command: list[str], arguments: list[str], output: Path, kind: str) -> None:
    whole = [*command, "-O2", *arguments, "-o", output.name]
    process.run(f"the compiler {command[0]!r}", whole, folder=output.parent, makes=output)
    if output.read_bytes()[:4] != b"\x7fELF":
        raise InputError(f"what the compiler {command[0]!r} made is not {kind}")
