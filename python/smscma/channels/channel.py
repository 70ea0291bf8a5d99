"""Fading and noise between the users' antennas and the receiver's."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core, checks, limits
from ..model.randomness import LAST_SEED, LAST_SYMBOL, Stream, complex_normal
from ..model.system import System, checked_system
from .fading import ChannelModel, Gains


class Channel:
    """y = Σ h·x + noise on each resource. Each call goes on where the last one ended.

    `snr_db` is Es/σ², and may be `math.inf` for no noise. `start` is the first symbol's index.
    `model` takes the fields of `ChannelModel`. Gains and noise depend only on the seed and the
    symbol's index, so another SNR scales the same noise.
    """

    def __init__(
        self, system: System, snr_db: float, seed: int = 0, start: int = 0, **model: Any
    ) -> None:
        self.system = checked_system(system)
        self.model = ChannelModel(**model)
        self.snr_db = snr_db
        self._seed = checks.whole("seed", seed, 0, LAST_SEED)
        self._position = checks.whole("start", start, 0, LAST_SYMBOL)
        self._gains = Gains(system, self.model, self._seed)
        self._error_power = self._gains.error_power
        self._edges = checks.packed(np.argwhere(system.graph), np.int32)

    @property
    def snr_db(self) -> float:
        """It may be set between calls."""
        return self._snr_db

    @snr_db.setter
    def snr_db(self, value: float) -> None:
        noiseless = isinstance(value, float | np.floating) and value == math.inf
        limit = limits.SNR_DB
        self._snr_db = math.inf if noiseless else checks.real("snr_db", value, -limit, limit)
        self._thermal_var = self.system.codebook.energy * 10 ** (-self._snr_db / 10)

    @property
    def noise_var(self) -> float:
        """What a detector should assume: σ², plus the mean power of any estimation error."""
        return self._thermal_var + self._error_power

    @property
    def position(self) -> int:
        """The index of the next symbol."""
        return self._position

    def __call__(self, x: ArrayLike) -> tuple[NDArray[np.complex64], NDArray[np.complex64]]:
        """y [n, R, Nr], and the gains h [n, E, Nt, Nr] as the receiver knows them."""
        sent = checks.packed(checks.batch("x", x, self.system.x_shape), np.complex64)
        start, count = self._position, len(sent)
        true, estimated = self._gains.draw(start, count)
        y = complex_normal(self._seed, Stream.NOISE, start, count, self.system.y_shape)
        if not _core.superpose(self._edges, sent, true, math.sqrt(self._thermal_var), y):
            checks.finite("x", sent)
            raise ValueError("x is too large: the received samples overflow single precision")
        self._position += count
        return y, estimated


class RayleighChannel(Channel):
    """Independent CN(0, 1) gains for every symbol, edge and pair of antennas."""

    def __init__(self, system: System, snr_db: float, seed: int = 0, start: int = 0) -> None:
        super().__init__(system, snr_db, seed, start)
