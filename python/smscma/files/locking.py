"""Keeps two programs from working on one file at once, where each would undo the other's work."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .writing import make_folder


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Holds a lock beside `path`, or refuses at once. A program that dies loses its lock."""
    import filelock

    target = Path(os.path.realpath(path))
    make_folder(target.parent)
    mark = target.with_name(f".{target.name[:200]}.lock")
    lock = filelock.FileLock(mark, timeout=0)
    try:
        with suppress(NotImplementedError):  # some clusters' disks have no locks
            lock.acquire()
    except filelock.Timeout:
        raise ValueError(
            f"another program is writing {path}: wait for it, or give each a file of its own"
        ) from None
    try:
        yield
    finally:
        mark.unlink(missing_ok=True)
        lock.release()
