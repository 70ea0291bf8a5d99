"""A file of weights or gains, which every worker must see as the sweep first saw it."""

import functools
import hashlib
import shutil
import tempfile
import weakref
from pathlib import Path
from typing import Any

SMALL_BYTES = 2**24


class DataFile:
    """A file that is known by a hash of its contents. A small one travels in a pickle."""

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        if not self.path.is_file():
            raise ValueError(f"cannot read {str(path)!r}: there is no such file")
        try:
            small = self.path.stat().st_size <= SMALL_BYTES
            self._contents = _shared(self.path.read_bytes()) if small else None
            self.digest = (
                _file_digest(self.path)
                if self._contents is None
                else hashlib.sha256(self._contents).hexdigest()
            )
        except OSError as error:
            raise ValueError(f"cannot read {str(path)!r}: {error.strerror}") from None

    @property
    def is_small(self) -> bool:
        return self._contents is not None

    def is_at(self, path: Path) -> bool:
        try:
            return path.is_file() and _file_digest(path) == self.digest
        except OSError:
            return False

    def located(self) -> Path:
        """Where this process can read those contents."""
        return self.path if self.is_at(self.path) else self._copy

    @functools.cached_property
    def _copy(self) -> Path:
        if self._contents is None:
            raise ValueError(
                f"{self.path} has changed or cannot be seen here: every worker needs a file of "
                "over 16 MB at that same path"
            )
        folder = tempfile.mkdtemp(prefix="smscma-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        copy = Path(folder, self.path.name)
        copy.write_bytes(self._contents)
        return copy

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_copy"}


@functools.lru_cache(maxsize=4)
def _shared(contents: bytes) -> bytes:
    """One copy of equal contents, for a grid that names a file in each of its combinations."""
    return contents


def _file_digest(path: Path) -> str:
    status = path.stat()
    stamp = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    # A file's times move in ticks, and a small one can be written twice in a tick.
    read = _read_digest.__wrapped__ if status.st_size <= SMALL_BYTES else _read_digest
    return read(path, stamp)


@functools.lru_cache(maxsize=64)
def _read_digest(path: Path, stamp: tuple[int, ...]) -> str:
    """The file's hash. `stamp` tells the cache when to read it again."""
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while piece := file.read(2**20):
            digest.update(piece)
    return digest.hexdigest()
