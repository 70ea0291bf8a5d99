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
from ..files.variables import TooLarge
from ..model.system import System
from ..parts import DataFile
from ..parts.digest import file_fingerprint

_LIMITS = ArrayLimits(values=2**22, file_values=2**22)  # of a file that must be loaded
_PIECE_GAINS = 2**20
_USUAL_DB = 10  # further from a mean power of 1, the gains probably hold a path loss
_HDF5 = b"\x89HDF\r\n\x1a\n"
_ARRAYS: "weakref.WeakValueDictionary[Any, Any]" = weakref.WeakValueDictionary()


class Replay:
    """Block i has entry i of an array [n, E, Nt, Nr] or [n, R, U, Nt, Nr], modulo n."""

    def __init__(self, system: System, path: str, variable: str | None) -> None:
        self._system, self._name, self._variable = system, path, variable
        self._shapes = system.h_shape, (*system.graph.shape, *system.h_shape[1:])
        self._file = DataFile(user_path(path))
        self.fingerprint = file_fingerprint(self._file.digest)
        self.blocks = self._array.shape[0]
        start, power = 0, 0.0
        while start < self.blocks:
            gains = self.read(start, self.blocks)
            finite = np.isfinite(gains).all(axis=(1, 2, 3))
            if not finite.all():
                raise ValueError(f"{path}: entry {start + finite.argmin()} holds NaN or infinity")
            start += len(gains)
            power += np.square(gains.view(np.float32), dtype=float).sum()
        if not power:
            raise ValueError(f"{path}: all its gains are zero")
        level = 10 * math.log10(power / self.blocks / math.prod(system.h_shape))
        if abs(level) > _USUAL_DB:
            warnings.warn(
                f"{path}: the gains have a mean power of {level:.0f} dB, which adds to the SNR: "
                "unless that is meant, scale them to a mean power of 1",
                stacklevel=2,
            )

    def read(self, start: int, count: int) -> NDArray[np.complex64]:
        """Returns the gains of up to `count` blocks from `start` on, and of at least one."""
        shape, first = self._entry_shape(self._array), start % self.blocks
        count = min(count, _PIECE_GAINS // math.prod(shape) + 1)
        gains = self._array[first : first + count].reshape(-1, *shape)
        on_edges = gains if shape == self._system.h_shape else gains[:, self._system.graph]
        return checks.packed(on_edges, np.complex64)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_array"}

    @functools.cached_property
    def _array(self) -> Any:
        """The file's array of gains. All combinations of a grid share one copy."""
        key = self._file.path, self._file.digest, self._variable, self._shapes
        if (array := _ARRAYS.get(key)) is None:
            try:
                array = _ARRAYS[key] = self._chosen(_variables(self._file))
            except ValueError as error:
                raise ValueError(f"{self._name}: {error}") from None
        return array

    def _chosen(self, variables: dict[str, Any]) -> Any:
        fitting = {
            name: array
            for name, array in variables.items()
            if self._variable in (None, name) and self._entry_shape(array)
        }
        if len(fitting) > 1:
            raise ValueError(f"choose one of {listing(fitting)}, as in {self._name}:NAME")
        if not fitting:
            named = f" named {self._variable!r}" if self._variable else ""
            edges, dense = (", ".join(map(str, shape)) for shape in self._shapes)
            is_large = any(isinstance(note, TooLarge) for note in variables.values())
            advice = "; save it as .npy, or with MATLAB's -v7.3" if is_large else ""
            raise ValueError(
                f"expected gains{named} of shape [n, E, Nt, Nr] = [n, {edges}] or "
                f"[n, R, U, Nt, Nr] = [n, {dense}]; the file holds {listing(variables)}{advice}"
            )
        return fitting.popitem()[1]

    def _entry_shape(self, array: Any) -> tuple[int, ...]:
        """The layout that the array's entries have, or (). MATLAB drops last axes of length 1."""
        if isinstance(array, str) or not array.shape or not array.shape[0]:
            return ()
        given = array.shape[1:]
        return next((s for s in self._shapes if s == given + (1,) * (len(s) - len(given))), ())


class _OnDisk:
    """A large .npy file's array, or with `name` a MATLAB v7.3 variable. It is opened for each
    slice, because a map that stayed open would keep every page that it had touched in memory.
    """

    def __init__(self, file: DataFile, name: str | None = None) -> None:
        self._file, self._name = file, name
        self.shape = self._read(None)

    def __getitem__(self, entries: slice) -> NDArray[Any]:
        return self._read(entries)

    def _read(self, entries: slice | None) -> Any:
        """Returns those entries, or for None the array's shape."""
        path = self._file.located()
        try:
            if self._name is None:
                array = _mapped(path)
                return array.shape if entries is None else array[entries]
            import h5py

            with h5py.File(path, "r") as root:
                if entries is None:
                    return root[self._name].shape[::-1]  # MATLAB's first axis varies fastest
                stored = root[self._name][..., entries].T
            return stored["real"] + 1j * stored["imag"] if stored.dtype.names else stored
        except Exception as error:  # a damaged file raises a dozen kinds
            raise ValueError(f"cannot read {path.name}: {str(error)[:200]}") from error


def _variables(file: DataFile) -> dict[str, Any]:
    path = file.located()
    with path.open("rb") as stream:
        head = stream.read(520)
    if not file.is_small and head.startswith(np.lib.format.MAGIC_PREFIX):
        return {"array": _OnDisk(file)}
    variables = read_arrays(path, _LIMITS)
    if variables is None:
        raise ValueError("this is no NumPy or MATLAB file")
    if _HDF5 not in (head[:8], head[512:]):
        return variables
    # The safe reader has come through the file, and has found these to be plain arrays of numbers.
    large = [name for name, note in variables.items() if isinstance(note, TooLarge)]
    return variables | {name: _OnDisk(file, name) for name in large}


def _mapped(path: Path) -> NDArray[Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a damaged header draws warnings before its error
        return checks.numeric("it", np.lib.format.open_memmap(path, "r"), "iufc")
