"""Measured or ray-traced gains, from an array in a file."""

import functools
import math
import warnings
import weakref
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..files import ArrayLimits, listing, read_arrays, user_path
from ..model.system import System
from ..parts import DataFile
from ..parts.digest import file_fingerprint

_LIMITS = ArrayLimits(values=2**23, file_values=2**23)  # of a file that cannot be mapped
_PIECE_GAINS = 2**20
_LOADED: "weakref.WeakValueDictionary[Any, NDArray[Any]]" = weakref.WeakValueDictionary()


class Replay:
    """Block i has entry i of an array [n, E, Nt, Nr] or [n, R, U, Nt, Nr], modulo n."""

    def __init__(self, system: System, path: str, variable: str | None) -> None:
        self._system, self._name, self._variable = system, path, variable
        self._file = DataFile(user_path(path))
        self.fingerprint = file_fingerprint(self._file.digest)
        with self._file.path.open("rb") as file:
            is_npy = file.read(6) == np.lib.format.MAGIC_PREFIX
        self._mapped = is_npy and not self._file.is_small
        self.blocks = len(self._array())
        start, silent = 0, True
        while start < self.blocks:
            gains = self.read(start, self.blocks)
            finite = np.isfinite(gains).all(axis=(1, 2, 3))
            if not finite.all():
                raise ValueError(f"{path}: entry {start + finite.argmin()} holds NaN or infinity")
            start, silent = start + len(gains), silent and not gains.any()
        if silent:
            raise ValueError(f"{path}: all its gains are zero")

    def read(self, start: int, count: int) -> NDArray[np.complex64]:
        """Up to `count` blocks' gains, and at least one's."""
        array, first = self._array(), start % self.blocks
        gains = array[first : first + min(count, _PIECE_GAINS // math.prod(array.shape[1:]) + 1)]
        return checks.packed(
            gains if gains.ndim == 4 else gains[:, self._system.graph], np.complex64
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_loaded"}

    def _array(self) -> NDArray[Any]:
        # A map that stayed open would keep every page that it had touched in our memory.
        return self._open() if self._mapped else self._loaded

    @functools.cached_property
    def _loaded(self) -> NDArray[Any]:
        """The combinations of a grid share it."""
        key = self._file.digest, self._variable, self._system.graph.shape, self._system.h_shape
        array = _LOADED.get(key)
        return _LOADED.setdefault(key, self._open()) if array is None else array

    def _open(self) -> NDArray[Any]:
        path = self._file.located()
        try:
            variables = {"array": _mapped(path)} if self._mapped else read_arrays(path, _LIMITS)
            if variables is None:
                raise ValueError("this is no NumPy or MATLAB file")
            return self._chosen(variables)
        except ValueError as error:
            raise ValueError(f"{self._name}: {error}") from None

    def _chosen(self, variables: dict[str, Any]) -> NDArray[Any]:
        system = self._system
        dense = (*system.graph.shape, *system.h_shape[1:])
        fitting = {
            name: array.reshape(len(array), *shape)
            for name, array in variables.items()
            for shape in (dense, system.h_shape)
            if self._variable in (None, name) and _fits(array, shape)
        }
        if len(fitting) > 1:
            raise ValueError(f"choose one of {listing(fitting)}, as in {self._name}:NAME")
        if not fitting:
            named = f" named {self._variable!r}" if self._variable else ""
            held = listing(variables)
            advice = "; a .npy file may be of any size" if "too large" in held else ""
            raise ValueError(
                f"expected gains{named} of shape [n, E, Nt, Nr] = [n, {str(system.h_shape)[1:-1]}] "
                f"or [n, R, U, Nt, Nr] = [n, {str(dense)[1:-1]}]; the file holds {held}{advice}"
            )
        return fitting.popitem()[1]


def _fits(array: Any, shape: tuple[int, ...]) -> bool:
    """MATLAB drops the last axes where their length is 1."""
    if isinstance(array, str) or array.dtype.kind not in "iufc" or array.ndim < 2:
        return False
    return len(array) > 0 and (*array.shape[1:], *[1] * (len(shape) + 1 - array.ndim)) == shape


def _mapped(path: Path) -> NDArray[Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a damaged header draws warnings before its error
        try:
            return np.asarray(np.lib.format.open_memmap(path, "r"))
        except Exception as error:  # NumPy's header parser raises a dozen kinds
            raise ValueError(f"cannot read it as a NumPy file: {str(error)[:200]}") from error
