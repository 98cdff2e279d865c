"""Open a recording, by what is in it rather than by its name."""

import re
import stat
from pathlib import Path

from ccfl import InputError

from .recording import FILE_LIMIT, Recording, open_text
from .saleae import MARK, SaleaeExport
from .sessions import Session
from .table import Table
from .vcd import Vcd


def open_recording(path: Path, sample_rate: float | None = None) -> Recording:
    """Errors do not name the file; the caller does."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            hint = "; name one of the files in it" * stat.S_ISDIR(status.st_mode)
            raise InputError(f"is not a regular file{hint}")
        if status.st_size > FILE_LIMIT:
            raise InputError(f"is larger than the limit of {FILE_LIMIT >> 30} GiB")
        with open_text(path) as file:
            start = file.read(4096)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if not start.strip():
        raise InputError("is empty")
    if start.startswith("PK"):
        return Session(path, sample_rate)
    if start.startswith(MARK.decode()):
        return SaleaeExport(path, sample_rate)
    if re.search(r"^\s*\$(date|version|comment|timescale|scope|var)\b", start, re.I | re.M):
        return Vcd(path, sample_rate)
    return Table(path, sample_rate)
