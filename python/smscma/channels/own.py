"""Gains from a user's class."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..model.system import System
from ..parts import load_part
from .model import LIVE_PREFIX
from .scratch import remembered

# Stored results rely on these: a page is as many blocks as both allow.
_PAGE_BLOCKS = 1024
_PAGE_GAINS = 2**20


class OwnGains:
    """Asks `gains(rng, n)` for whole pages, so that chunks and workers make no difference."""

    blocks = 0  # they never repeat

    def __init__(self, system: System, given: Any, seed: int) -> None:
        if isinstance(given, str) and given.startswith(LIVE_PREFIX):
            raise ValueError(f"{given} was a class in a running program: pass that class itself")
        self._part = load_part(system, given, "gains(self, rng, n)")
        self._seed = seed
        self._shape = (min(_PAGE_BLOCKS, _PAGE_GAINS // math.prod(system.h_shape)), *system.h_shape)
        self.read(0, 1)  # a faulty class is refused before any work

    @property
    def fingerprint(self) -> str:
        return self._part.fingerprint

    def read(self, start: int, count: int) -> NDArray[np.complex64]:
        """Returns the gains of up to `count` blocks from `start` on, and of at least one."""
        index, offset = divmod(start, self._shape[0])
        return remembered(self, self._page, index)[offset : offset + count]

    def _page(self, index: int) -> NDArray[np.complex64]:
        rng = np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=(index,)))
        page = self._part.call("gains", self._shape, "iufc", rng, self._shape[0])
        name = f"the gains of {self._part.spelling}"
        # A copy, as an object that several channels share may fill one buffer for them all.
        return checks.finite(name, checks.packed(page, np.complex64)).copy()
