"""A command's peak memory."""

import sys
from collections.abc import Sequence
from pathlib import Path

from ccfl.tooling import process

# The peak is over all of a process's children, so the command gets a parent of its own.
_PARENT = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def peak_memory(command: Sequence[str | Path]) -> tuple[str, int]:
    """What `command` prints, and its peak in kibibytes."""
    parent = [sys.executable, "-c", _PARENT, *map(str, command)]
    printed = process.run(Path(command[0]).name, parent)
    output, _, kibibytes = printed.rstrip().rpartition("\n")
    return output, int(kibibytes)
