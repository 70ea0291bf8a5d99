"""Large arrays that use the same memory again. Fresh pages would cost a tenth of a burst's time."""

import math
import weakref
from collections import deque

import numpy as np
from numpy.typing import NDArray


class Recycler:
    """Makes arrays of one shape. An array's memory comes back when its last view has gone."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape = shape
        self._free: deque[bytearray] = deque(maxlen=4)

    def empty(self) -> NDArray[np.complex64]:
        try:
            memory = self._free.pop()
        except IndexError:
            memory = bytearray(8 * math.prod(self._shape))
        array = np.frombuffer(memory, np.complex64)
        weakref.finalize(array, self._free.append, memory)
        return array.reshape(self._shape)
