"""The folder of received files. Only a verified file may take another's place in it."""

import os
import shutil
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path

from ..files import StrPath, atomic_write, check_writable, user_path
from .names import fitted, unnamed
from .sending import SentFile

_PARTIAL = ".partial"


class OwnFile:
    """A file that we have just written. Other programs may move or change it at any time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._state = self._state_now()

    def is_untouched(self) -> bool:
        return os.path.lexists(self.path) and self._state_now() == self._state

    def _state_now(self) -> tuple[int, int, int]:
        status = self.path.lstat()
        return status.st_ino, status.st_size, status.st_mtime_ns


class Folder:
    """Chooses paths for files. With `overwrite`, verified ones replace those of earlier runs."""

    def __init__(self, path: StrPath, overwrite: bool) -> None:
        self.path, self._overwrite = user_path(path), overwrite
        self._ours: set[Path] = set()
        self._marks: dict[str, Iterator[int]] = {}  # so that no NAME-2, NAME-3, … is tried twice
        check_writable(self.path / unnamed(0))

    def partial_path(self, name: str) -> Path:
        """A path for NAME.partial at which there is nothing yet."""
        return self._first(name, _PARTIAL, lambda path: not os.path.lexists(path))

    def has_room(self, path: Path, sent: SentFile | None) -> bool:
        """Whether a verified copy of `sent` may be put at `path`."""
        replaceable = self._overwrite and path not in self._ours and not path.is_dir()
        return replaceable or not os.path.lexists(path) or bool(sent and sent.is_at(path))

    def keep_verified(self, source: Path, name: str, sent: SentFile) -> Path:
        """Gives `name` to the verified file `source`, or to a copy if it has a name already."""
        path = self._first(name, "", lambda path: self.has_room(path, sent))
        if source not in self._ours:
            source.replace(path)
        elif not sent.is_at(path):
            if path.is_symlink() or not path.is_file():  # never write through a link or a pipe
                path.unlink(missing_ok=True)
            with source.open("rb") as original, atomic_write(path) as copy:
                shutil.copyfileobj(original, copy)
        self._ours.add(path)
        return path

    def keep_unverified(self, source: Path, name: str) -> Path:
        """Gives `name` to the file `source` only if nothing has that name."""
        path = self.path / name
        return source if os.path.lexists(path) else source.replace(path)

    def _first(self, name: str, end: str, suits: Callable[[Path], bool]) -> Path:
        path = self.path / fitted(name, "", end)
        while not suits(path):
            mark = next(self._marks.setdefault(name + end, count(2)))
            path = self.path / fitted(name, f"-{mark}", end)
        return path
