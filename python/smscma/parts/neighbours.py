"""The modules that a user's file imports from its own folder.

They run from the texts that were hashed, and never from the disk or from compiled files. Otherwise
an edit, or a namesake from another folder, would count under the hash of a text that did not run.
"""

import ast
import importlib.abc
import importlib.util
import sys
import time
from pathlib import Path
from typing import Any

from .digest import source_digest

_STARTED = time.time()


class Neighbours(importlib.abc.SourceLoader):
    """Holds those modules' texts as they were when the file was read, and imports from them."""

    def __init__(self, source: bytes, folder: Path) -> None:
        self._folder, self._texts = folder, dict[Path, bytes]()
        texts = [source]
        for text in texts:  # grows as it is read
            for name in _imported(text):
                for path in folder / f"{name}.py", *sorted(folder.glob(f"{name}/**/*.py")):
                    if path not in self._texts and path.is_file():
                        self._texts[path] = path.read_bytes()
                        texts.append(self._texts[path])
        self.digest = source_digest(texts)  # covers the file too
        stems = {
            path: ".".join(path.relative_to(folder).with_suffix("").parts) for path in self._texts
        }
        self._modules = {stem.removesuffix(".__init__"): path for path, stem in stems.items()}

    def install(self) -> None:
        """Makes imports find these texts first, and Python forget any other version of them."""
        if str(self._folder) not in sys.path:  # for compiled modules, and folders without __init__
            sys.path.append(str(self._folder))
        if not self._texts:
            return
        others = [
            finder for finder in sys.meta_path if getattr(finder, "digest", "") != self.digest
        ]
        sys.meta_path[:] = [self, *others]
        loaded = {name: sys.modules[name] for name in self._modules if name in sys.modules}
        if any(self._is_stale(name, module) for name, module in loaded.items()):
            packages = {
                name.partition(".")[0] for name, m in loaded.items() if not _is_installed(m)
            }
            for name in list(sys.modules):  # all go, as they may hold parts of one another
                if name.partition(".")[0] in packages:
                    del sys.modules[name]

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        file = self._modules.get(name) if target is None else None  # a reload wants the disk's
        return file and importlib.util.spec_from_file_location(name, file, loader=self)

    def get_filename(self, fullname: Any = None) -> str:
        return str(self._modules[fullname])

    def get_data(self, path: str) -> bytes:
        return self._texts[Path(path)] if Path(path) in self._texts else Path(path).read_bytes()

    def _is_stale(self, name: str, module: Any) -> bool:
        path, loader = self._modules[name], getattr(module, "__loader__", None)
        if isinstance(loader, Neighbours):  # it may hold parts of its own neighbours
            return loader._folder != self._folder or any(
                self._texts.get(file, text) != text for file, text in loader._texts.items()
            )
        # The program imported it by itself, and keeps its copy unless there has been an edit since.
        return not _is_installed(module) and path.is_file() and path.stat().st_mtime > _STARTED


def _is_installed(module: Any) -> bool:
    """Whether it is a library's module, which must never be forgotten."""
    folders = set(Path(getattr(module, "__file__", None) or "").parts)
    is_standard = module.__name__.partition(".")[0] in sys.stdlib_module_names
    return is_standard or bool(folders & {"site-packages", "dist-packages"})


def _imported(source: bytes) -> list[str]:
    """The top-level packages and modules that `source` names."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # reported when it runs
        return []
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
    return sorted({name.partition(".")[0] for name in names} - {"smscma"})
