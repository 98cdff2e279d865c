"""Run a tool. If it dies, say so in one line, with the path of its log."""

import os
import re
import shlex
import signal
import subprocess
import tempfile
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path

from ..errors import InputError

LONGEST_REASON = 200
_COLOUR = re.compile(r"\x1b\[[\d;]*m")


class ToolFailed(InputError):
    """`output` is all that the tool printed, for a caller that can name the cause better."""

    def __init__(self, message: str, output: str = "") -> None:
        super().__init__(message)
        self.output = output


def run(
    name: str,
    command: Sequence[str | Path],
    *,
    folder: Path | None = None,
    env: Mapping[str, str] | None = None,
    stdin: Callable[[], str] = str,
    log: Path | None = None,
    makes: Path | None = None,
    statuses: Collection[int] = (0,),
    complaint: str | None = None,
) -> str:
    """What the tool called `name` prints. It must end with one of `statuses`, and leave `makes`.

    A line that matches `complaint` is a failure too. `env` adds to the environment. `log` is
    written only on failure, and is by default a new temporary file. `stdin` makes the tool's
    input while the tool is starting.
    """
    try:
        tool = subprocess.Popen(
            command,
            cwd=folder,
            env={**os.environ, **(env or {})},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
        )
    except OSError as error:
        raise InputError(f"cannot run {command[0]}: {error.strerror}") from None
    with tool:
        try:
            stdout, stderr = tool.communicate(stdin())
        finally:
            tool.kill()
    output = stdout + stderr
    lines = _COLOUR.sub("", f"{stdout}\n{stderr}").splitlines() if complaint else []
    complaints = "; ".join(line.strip() for line in lines if re.search(complaint or "", line))
    if tool.returncode in statuses and not complaints and (makes is None or makes.exists()):
        return stdout
    reason = complaints[:LONGEST_REASON] or _reason(tool.returncode, output)
    where = save_log(f"$ {shlex.join(map(str, command))}\n{output}", log)
    raise ToolFailed(f"{name} failed: {reason}; {where}", output)


def _reason(status: int, output: str) -> str:
    if status < 0:
        return f"it was stopped by signal {-status} ({signal.strsignal(-status)})"
    lines = output.strip().splitlines()
    errors = [line for line in lines if re.search(r"error\b.*:|error:", line, re.IGNORECASE)]
    if errors or status and lines:
        return (errors[0] if errors else lines[-1]).strip()[:LONGEST_REASON]
    return f"exit status {status}" if status else "it left no output file"


def save_log(text: str, log: Path | None) -> str:
    """Returns where it went, in words."""
    try:
        if log is None:
            handle, name = tempfile.mkstemp(prefix="ccfl-", suffix=".log")
            os.close(handle)
            log = Path(name)
        log.write_text(text, encoding="utf-8")
    except OSError as error:
        return f"its log could not be written ({error.strerror})"
    return f"its log is {log}"
