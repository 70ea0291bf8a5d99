"""Arrays that outlast a call."""

import math
import threading
from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

_LINE_BYTES = 64
_MOST_OWNERS = 32
_MOST_BYTES = 2**26
_remembered: "WeakKeyDictionary[object, tuple[Any, NDArray[np.complex64]]]" = WeakKeyDictionary()
_changing = threading.Lock()


def remembered(
    owner: object, make: Callable[[Any], NDArray[np.complex64]], key: object
) -> NDArray[np.complex64]:
    """`make(key)`, which is not called again while `owner` asks for the same key.

    Only the latest owners keep their array, as a grid may have thousands of channels.
    """
    known = _remembered.get(owner)
    if known is None or known[0] != key:
        known = key, make(key)
        with _changing:
            _remembered.pop(owner, None)
            room = _MOST_BYTES - known[1].nbytes
            for age, (other, (_, array)) in enumerate(reversed(list(_remembered.items())), 1):
                room -= array.nbytes
                if room < 0 or age >= _MOST_OWNERS:
                    del _remembered[other]
            _remembered[owner] = known
    return known[1]


class Scratch:
    """One array for each name, which the next call with that name hands out again.

    Fresh pages for every batch of a sweep would cost as much as its gains.
    """

    def __init__(self) -> None:
        self._arrays: dict[str, NDArray[np.complex64]] = {}

    def __call__(self, name: str, shape: tuple[int, ...]) -> NDArray[np.complex64]:
        size = math.prod(shape)
        if name not in self._arrays or len(self._arrays[name]) < size:
            # NumPy aligns to 16 bytes, so that many vectors would straddle two cache lines.
            memory = np.empty(8 * size + _LINE_BYTES, np.uint8)
            skipped = -memory.ctypes.data % _LINE_BYTES
            self._arrays[name] = memory[skipped : skipped + 8 * size].view(np.complex64)
        return self._arrays[name][:size].reshape(shape)

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self._arrays.values())
