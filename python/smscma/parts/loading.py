"""Builds a user's class, from a file or from the running program."""

import contextlib
import functools
import os
import sys
import threading
import traceback
import types
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from .. import checks
from ..files import user_path
from ..model import System
from . import digest
from .data import SMALL_BYTES, DataFile
from .neighbours import Neighbours
from .options import parsed

_LIBRARY = f"{Path(__file__).parent.parent}{os.sep}"
_IMPORTING = threading.RLock()
_PROGRAM = os.urandom(8)
_modules: dict[tuple[str, str], tuple[bytes, types.ModuleType]] = {}


class Part:
    """A user's object, whose failures and answers are reported under its name."""

    spelling: str

    @property
    def fingerprint(self) -> str:
        """A hash of whatever shapes the results and is not in the spelling."""
        raise NotImplementedError

    @property
    def instance(self) -> Any:
        raise NotImplementedError

    def call(
        self, method: str, shape: tuple[int, ...], kinds: str, *arguments: Any, **keywords: Any
    ) -> NDArray[Any]:
        """The method's answer: an array of that shape, of one of NumPy's `kinds`."""
        instance = self.instance
        with self.blamed():
            answer = getattr(instance, method)(*arguments, **keywords)
        name = f"what {self.spelling}.{method} returns"
        if answer is None:
            raise ValueError(f"{name} must be an array, got None")
        array = checks.batch(name, answer, shape[1:], kinds)
        if len(array) != shape[0]:
            unit = "entries" if method == "gains" else "symbols"  # gains may be by the block
            raise ValueError(f"{name} must hold {shape[0]} {unit}, got {len(array)}")
        return array

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        """Turns a failure of the user's code into a ValueError that names its line."""
        try:
            yield
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            theirs = [f for f in frames if not f.filename.startswith(_LIBRARY)]
            lines = [frame.lineno for frame in theirs if frame.filename == theirs[0].filename]
            where = f" at line {lines[-1]}" if lines else ""
            raise ValueError(
                f"{self.spelling} failed{where}: {type(error).__name__}: {error}"
            ) from error


def load_part(
    system: System | None, given: Any, signature: str, options: Mapping[str, Any] | None = None
) -> Part:
    """A user's part from a spelling, a class or an object, with the method that `signature` shows.

    A class gets `system` as its first argument, unless that is None. One that is not spelt gets
    `options` as its keywords.
    """
    method, arguments = signature.partition("(")[0], () if system is None else (system,)
    if isinstance(given, str):
        part: Part = FilePart(arguments, given.strip(), method)
    else:
        part = LivePart(arguments, given, options or {})
    if not callable(getattr(part.instance, method, None)):
        raise ValueError(f"{part.spelling} needs a method {signature}")
    return part


def live_name(given: Any) -> str:
    """The `spelling` that a class or an object states, or else the class's name."""
    kind = given if isinstance(given, type) else type(given)
    # A changed MPA must not pass for mpa:5 by the spelling that it inherits.
    giver = next((base for base in kind.__mro__ if "spelling" in vars(base)), kind)
    inherited = digest.is_ours(giver) and "spelling" not in getattr(given, "__dict__", ())
    stated = None if inherited else getattr(given, "spelling", None)
    return stated if isinstance(stated, str) and stated.strip() else kind.__name__


class LivePart(Part):
    """A class or an object that the running program holds, as in a notebook."""

    def __init__(self, arguments: tuple[Any, ...], given: Any, options: Mapping[str, Any]) -> None:
        self.spelling = live_name(given)
        with self.blamed():
            self._object = given(*arguments, **options) if isinstance(given, type) else given
        self.spelling = live_name(self._object)

    @functools.cached_property
    def fingerprint(self) -> str:
        return digest.object_fingerprint(self._object)

    @property
    def instance(self) -> Any:
        return self._object


class FilePart(Part):
    """A class in a file. Each thread has its own instance, which may therefore keep buffers.

    A pickle holds the file's text, so a process that unpickles it needs no such file.
    """

    def __init__(self, arguments: tuple[Any, ...], spelling: str, method: str) -> None:
        self.spelling, self._arguments, self._method = spelling, arguments, method
        self._path, self._name, self._options = parsed(spelling)
        self._source = _read_source(self._path)
        self._file, self._program = str(user_path(self._path).absolute()), _PROGRAM
        self._folder = user_path(self._path).resolve().parent
        self._neighbours = Neighbours(self._source, self._folder)
        words = [w for v in self._options.values() for w in (v if isinstance(v, list) else [v])]
        self._data = [(word, DataFile(path)) for word in words if (path := self._named_file(word))]
        self._names_folder = any(self._named_file(word, os.path.isdir) for word in words)
        self._threads = threading.local()

    @property
    def fingerprint(self) -> str:
        hashed = digest.file_fingerprint(self._neighbours.digest, (f.digest for _, f in self._data))
        return hashed + digest.FOLDER_MARK * self._names_folder

    @property
    def instance(self) -> Any:
        if not hasattr(self._threads, "instance"):
            kind = self._class()
            options = {key: self._located(value) for key, value in self._options.items()}
            with self.blamed():
                self._threads.instance = kind(*self._arguments, **options)
        return self._threads.instance

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_threads": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _threads=threading.local())

    def _located(self, value: Any) -> Any:
        """An option's value, with a full path for a file whose name would not lead to it here."""
        if isinstance(value, list):
            return list(map(self._located, value))
        file = dict(self._data).get(value)
        return str(file.located()) if file and not file.is_at(Path(value)) else value

    def _named_file(
        self, value: object, test: Callable[[Path], bool] = os.path.isfile
    ) -> Path | None:
        """The file that an option names, from the working folder or beside the class."""
        if not isinstance(value, str):
            return None
        places = user_path(value), self._folder / value
        # Path.is_file raises on text that is too long for a name.
        return next(filter(test, places), None)

    def _class(self) -> Any:
        members = vars(self._module())
        if not callable(members.get(self._name)):
            classes = [name for name, kind in members.items() if hasattr(kind, self._method)]
            found = f": it has {', '.join(classes)}" if classes else ""
            raise ValueError(f"{self._path} has no class {self._name!r}{found}")
        return members[self._name]

    def _module(self) -> types.ModuleType:
        """The file's module. It runs once for each text, place and program, since it may load data
        that lie beside it, and a cluster's workers outlive those data."""
        name = f"_smscma_own_{self._neighbours.digest}"
        with _IMPORTING:
            self._neighbours.install()
            program, module = _modules.get((name, self._file), (None, None))
            if module is None or program != self._program:
                # Dataclasses and pickle look a class's module up by name.
                module = sys.modules[name] = types.ModuleType(name)
                module.__file__ = self._file
                with self.blamed():
                    exec(compile(self._source, self._path, "exec"), vars(module))
                _modules[name, self._file] = self._program, module
            sys.modules[name] = module
        return module


def _read_source(path: str) -> bytes:
    try:
        with user_path(path).open("rb") as file:
            source = file.read(SMALL_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ValueError(f"cannot read the file {path!r}: {reason}") from None
    if len(source) > SMALL_BYTES:
        raise ValueError(f"a class's file is limited to 16 MB, and {path!r} is larger")
    return source
