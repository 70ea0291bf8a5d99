"""Detectors written by users."""

import contextlib
import sys
import threading
import traceback
import types
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..files import user_path
from ..model import System
from .base import CoreDetector, Detector, checked_observation
from .digest import object_digest, source_digest

_LONGEST_SOURCE = 2**24  # bytes
_IMPORTING = threading.RLock()


class OwnDetector(Detector):
    """Gives a plain class the contract of a `Detector`.

    The class needs `__init__(self, system)` and `detect(self, y, h, noise_var)`, and may have
    `llrs(self, y, h, noise_var)`. It gets checked complex64 arrays, and σ² as a float unless that
    differs between symbols. The arrays are its own copies, so it may work in place.
    """

    def digest(self) -> str:
        """It changes with the code and its settings."""
        raise NotImplementedError

    def _instance(self) -> Any:
        raise NotImplementedError

    def _inspect(self) -> None:
        instance = self._instance()
        if not callable(getattr(instance, "detect", None)):
            raise ValueError(f"{self.spelling} needs a method detect(self, y, h, noise_var)")
        has_llrs = getattr(type(instance), "llrs", Detector.llrs) is not Detector.llrs
        self.soft = bool(instance.soft) if isinstance(instance, CoreDetector) else has_llrs

    def detect(
        self, y: ArrayLike, h: ArrayLike, noise_var: ArrayLike | None = None
    ) -> NDArray[np.int32]:
        system = self.system
        if noise_var is None:
            raise ValueError(f"{self.spelling} needs noise_var, got None")
        messages = self._call("detect", (system.users,), "biu", y, h, noise_var)
        wrong = messages[(messages < 0) | (messages >= system.message_count)]
        if wrong.size:
            raise ValueError(
                f"{self.spelling} must return messages in 0…{system.message_count - 1}, "
                f"got {wrong[0]}"
            )
        return messages.astype(np.int32)

    def llrs(
        self, y: ArrayLike, h: ArrayLike, noise_var: ArrayLike, prior: ArrayLike | None = None
    ) -> NDArray[np.float32]:
        if not self.soft:
            raise ValueError(
                f"{self.spelling} gives no LLRs: add a method llrs(self, y, h, noise_var)"
            )
        shape = self.system.users, self.system.bits_per_user
        extra = {} if prior is None else {"prior": np.array(prior)}
        llrs = self._call("llrs", shape, "iuf", y, h, noise_var, **extra)
        return checks.finite(f"the LLRs of {self.spelling}", llrs.astype(np.float32))

    def _call(
        self, method: str, shape: tuple[int, ...], kinds: str, *observation: ArrayLike, **extra: Any
    ) -> NDArray[Any]:
        y, h, variances = checked_observation(self.system, *observation)
        if not len(y):
            return np.zeros((0, *shape), int)
        checks.finite("y", y)
        checks.finite("h", h)
        noise_var = float(variances[0]) if (variances == variances[0]).all() else variances.copy()
        instance = self._instance()
        with self._blamed():
            answer = getattr(instance, method)(y.copy(), h.copy(), noise_var, **extra)
        name = f"what {self.spelling}.{method} returns"
        if answer is None:
            raise ValueError(f"{name} must be an array, got None")
        array = checks.batch(name, answer, shape, kinds)
        if len(array) != len(y):
            raise ValueError(f"{name} must hold {len(y)} symbols, got {len(array)}")
        return array

    @contextlib.contextmanager
    def _blamed(self) -> Iterator[None]:
        """Turns a failure of the user's code into a ValueError that names its line."""
        try:
            yield
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            theirs = [f for f in frames if f.filename not in (__file__, contextlib.__file__)]
            lines = [frame.lineno for frame in theirs if frame.filename == theirs[0].filename]
            where = f" at line {lines[-1]}" if lines else ""
            raise ValueError(
                f"{self.spelling} failed{where}: {type(error).__name__}: {error}"
            ) from error


class LiveDetector(OwnDetector):
    """A class or an object that the running program holds, as in a notebook."""

    def __init__(self, system: System, given: Any) -> None:
        super().__init__(system)
        kind = given if isinstance(given, type) else type(given)
        self._spelling = kind.__name__
        with self._blamed():
            self._object = given(system) if given is kind else given
        # A changed MPA must not pass for mpa:5 by the spelling that it inherits.
        giver = next((base for base in kind.__mro__ if "spelling" in vars(base)), kind)
        if not is_built_in(giver):
            self._spelling = str(getattr(self._object, "spelling", kind.__name__))
        self._inspect()

    def digest(self) -> str:
        return object_digest(self._object)

    @property
    def spelling(self) -> str:
        return self._spelling

    def _instance(self) -> Any:
        return self._object


class FileDetector(OwnDetector):
    """The class `name` in the file `path`.

    Each thread has its own instance, which may therefore keep buffers. A pickle holds the file's
    text, so a process that unpickles it needs no such file.
    """

    def __init__(self, system: System, path: str, name: str, source: bytes | None = None) -> None:
        super().__init__(system)
        self._path, self._name = path, name
        self._source = _read_source(path) if source is None else source
        self._folder = user_path(path).resolve().parent
        self._digest = source_digest(self._source, self._folder)
        self._class = self._find_class()
        self._threads = threading.local()
        self._inspect()

    def digest(self) -> str:
        return self._digest

    @property
    def spelling(self) -> str:
        return f"{self._path}:{self._name}"

    def __reduce__(self) -> tuple[type["FileDetector"], tuple[Any, ...]]:
        return type(self), (self.system, self._path, self._name, self._source)

    def _instance(self) -> Any:
        if not hasattr(self._threads, "instance"):
            with self._blamed():
                self._threads.instance = self._class(self.system)
        return self._threads.instance

    def _find_class(self) -> Any:
        """Runs the file once for each process and text."""
        key = f"_smscma_own_{self._digest}"
        with _IMPORTING:
            if str(self._folder) not in sys.path:  # it may import its neighbours, as a script may
                sys.path.append(str(self._folder))
            if key not in sys.modules:
                # Dataclasses and pickle look a class's module up by name.
                module = sys.modules[key] = types.ModuleType(key)
                module.__file__ = self._path
                try:
                    with self._blamed():
                        exec(compile(self._source, self._path, "exec"), vars(module))
                except BaseException:
                    del sys.modules[key]
                    raise
        members = vars(sys.modules[key])
        if not callable(members.get(self._name)):
            classes = [name for name, kind in members.items() if hasattr(kind, "detect")]
            found = f": it has {', '.join(classes)}" if classes else ""
            raise ValueError(f"{self._path} has no class {self._name!r}{found}")
        return members[self._name]


def is_built_in(kind: type) -> bool:
    return kind.__module__.startswith(f"{__package__}.")


def _read_source(path: str) -> bytes:
    try:
        with user_path(path).open("rb") as file:
            source = file.read(_LONGEST_SOURCE + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ValueError(f"cannot read the detector's file {path!r}: {reason}") from None
    if len(source) > _LONGEST_SOURCE:
        raise ValueError(f"a detector's file is limited to 16 MB, and {path!r} is larger")
    return source
