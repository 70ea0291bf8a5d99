"""Arrays to work in. Fresh pages for every batch of a sweep would cost as much as its gains."""

import math

import numpy as np
from numpy.typing import NDArray


class Scratch:
    """One array for each name, which the next call with that name hands out again."""

    def __init__(self) -> None:
        self._arrays: dict[str, NDArray[np.complex64]] = {}

    def __call__(self, name: str, shape: tuple[int, ...]) -> NDArray[np.complex64]:
        size = math.prod(shape)
        if name not in self._arrays or len(self._arrays[name]) < size:
            self._arrays[name] = np.empty(size, np.complex64)
        return self._arrays[name][:size].reshape(shape)

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self._arrays.values())
