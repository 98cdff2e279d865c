"""Files that are slow to make, kept under a digest of all that went into them."""

import contextlib
import hashlib
import os
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import platformdirs
from filelock import FileLock

from ..errors import InputError

ABANDONED_AFTER = 3600.0


class CacheUnusable(InputError):
    pass


def folder() -> Path:
    return Path(os.environ.get("CCFL_CACHE") or platformdirs.user_cache_dir("ccfl")).absolute()


def digest(*parts: bytes | str) -> str:
    hasher = hashlib.sha256()
    for part in parts:
        hasher.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return hasher.hexdigest()[:20]


def lock(name: str) -> FileLock:
    """Held by one process at a time, and let go if that is killed."""
    (folder() / "locks").mkdir(parents=True, exist_ok=True)
    return FileLock(folder() / "locks" / name)


def cached(name: str, make: Callable[[Path], None]) -> Path:
    """The file `name`. If it is not there, `make` is given a path to write it to.

    One process makes it while any others wait. It is made in a folder of its own and renamed into
    place whole, so a killed run cannot spoil it. Its name gains a digest of the content, so a
    file that was damaged later is not used either.
    """
    root = folder()
    stem, suffix = os.path.splitext(name)  # noqa: PTH122 - a name, not a path.

    def intact() -> Path | None:
        files = root.glob(f"{stem}-*{suffix}")
        return next((f for f in files if f.stem == f"{stem}-{digest(f.read_bytes())}"), None)

    try:
        if found := intact():
            return found
        with lock(stem):
            if found := intact():
                return found
            _sweep(root)
            with tempfile.TemporaryDirectory(prefix="building-", dir=root) as workshop:
                made = Path(workshop, f"made{suffix}")
                make(made)
                return made.replace(root / f"{stem}-{digest(made.read_bytes())}{suffix}")
    except OSError as error:
        raise CacheUnusable(
            f"cannot build in {root}: {error.strerror}; set CCFL_CACHE to another folder"
        ) from None


def _sweep(root: Path) -> None:
    """Remove what killed builds left behind."""
    for workshop in root.glob("building-*"):
        with contextlib.suppress(OSError):
            if time.time() - workshop.stat().st_mtime > ABANDONED_AFTER:
                shutil.rmtree(workshop)
