"""A command's peak memory."""

import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

# The peak is over all of a process's children, so the command gets a parent of its own.
_PARENT = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def peak_memory(command: Sequence[str | Path]) -> tuple[str, int]:
    """What `command` prints, and its peak in kibibytes."""
    parent = [sys.executable, "-c", _PARENT, *command]
    done = subprocess.run(parent, check=True, capture_output=True, text=True)
    output, _, kibibytes = done.stdout.rstrip().rpartition("\n")
    return output, int(kibibytes)
