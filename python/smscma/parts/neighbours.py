"""The modules that a user's file imports from its own folder.

Python keeps a module for good, by its name. One that has been edited since, or that came from
another folder, would put its counts under the hash of a text that did not run.
"""

import ast
import contextlib
import importlib
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from .digest import source_digest

_STARTED = time.time()
_in_use: dict[str, str] = {}  # each name's digest


class Neighbours:
    """As they were when the file was read. `digest` covers them and the file."""

    def __init__(self, source: bytes, folder: Path) -> None:
        self._source, self._folder = source, folder
        texts, self._digests = [source], dict[str, str]()
        for text in texts:  # grows as it is read
            for name in _imported(text):
                if name not in self._digests and (paths := self._paths(name)):
                    theirs = [path.read_bytes() for path in paths]
                    self._digests[name] = source_digest(theirs)
                    texts += theirs
        self.digest = source_digest(texts)

    def refresh(self) -> None:
        """Lets the file import them, and makes Python forget any other version."""
        if str(self._folder) not in sys.path:
            sys.path.append(str(self._folder))
        ours = {name: digest for name, digest in self._digests.items() if not _is_installed(name)}
        if any(map(self._is_stale, ours)):
            _forget({*ours, *_in_use})  # all, as they may hold parts of one another
        _in_use.update(ours)

    @contextlib.contextmanager
    def importable(self) -> Iterator[None]:
        """While the file runs they come first, as a script's do."""
        for name, digest in Neighbours(self._source, self._folder)._digests.items():
            if self._digests.get(name) != digest:
                raise ValueError(f"{name} in {self._folder} has changed since the work began")
        if not self._digests:
            yield
            return
        sys.path.insert(0, str(self._folder))
        try:
            yield
        finally:
            sys.path.remove(str(self._folder))

    def _paths(self, name: str) -> list[Path]:
        paths = [self._folder / f"{name}.py", *sorted(self._folder.glob(f"{name}/**/*.py"))]
        return [path for path in paths if path.is_file()]

    def _is_stale(self, name: str) -> bool:
        if name in _in_use:
            return _in_use[name] != self._digests[name]
        # The program may have imported it by itself, before an edit.
        return name in sys.modules and any(p.stat().st_mtime > _STARTED for p in self._paths(name))


def _is_installed(name: str) -> bool:
    """Whether Python holds a library of that name, which must never be forgotten."""
    folders = set(Path(getattr(sys.modules.get(name), "__file__", None) or "").parts)
    return name in sys.stdlib_module_names or bool(folders & {"site-packages", "dist-packages"})


def _forget(names: set[str]) -> None:
    for name in [name for name in list(sys.modules) if name.partition(".")[0] in names]:
        compiled = Path(getattr(sys.modules.pop(name), "__cached__", None) or "")
        if compiled.parent.name == "__pycache__":  # it misses an edit made in the same second
            with contextlib.suppress(OSError):
                compiled.unlink()
    _in_use.clear()
    importlib.invalidate_caches()


def _imported(source: bytes) -> list[str]:
    """The top-level packages and modules that `source` names."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # reported when it runs
        return []
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
    return sorted({name.partition(".")[0] for name in names} - {"smscma"})
