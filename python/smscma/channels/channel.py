"""Fading and noise between the users' antennas and the receiver's."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core, checks, limits
from ..model.randomness import LAST_SYMBOL, Stream, fill_normal
from ..model.system import System
from .gains import Gains
from .model import ChannelModel
from .scratch import Scratch

Complex = NDArray[np.complex64]


class Channel:
    """y = Σ h·x + noise on each resource. Each call goes on where the last one ended.

    `snr_db` is Es/σ², and may be `math.inf` for no noise. `start` is the first symbol's index.
    `model` takes the fields of `ChannelModel`. Gains and noise depend only on the seed and the
    symbol's index, so another SNR scales the same noise.
    """

    def __init__(
        self, system: System, snr_db: float, seed: int = 0, start: int = 0, **model: Any
    ) -> None:
        self._attach(Gains(system, ChannelModel(**model), seed), snr_db, start, None)

    @staticmethod
    def over(
        gains: Gains, snr_db: float, start: int = 0, scratch: Scratch | None = None
    ) -> "Channel":
        """For sweeps, whose many channels share one loaded class or file.

        With `scratch`, each call overwrites the y and h of the last.
        """
        channel = object.__new__(Channel)
        channel._attach(gains, snr_db, start, scratch)
        return channel

    def _attach(self, gains: Gains, snr_db: float, start: int, scratch: Scratch | None) -> None:
        self._scratch = scratch
        self.system, self.model, self._gains = gains.system, gains.model, gains
        self.snr_db = snr_db
        self._position = checks.whole("start", start, 0, LAST_SYMBOL)
        self._edges = checks.packed(np.argwhere(self.system.graph), np.int32)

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
        return self._thermal_var + self._gains.error_power

    @property
    def position(self) -> int:
        """The index of the next symbol."""
        return self._position

    def __call__(self, x: ArrayLike) -> tuple[Complex, Complex]:
        """y [n, R, Nr], and the gains h [n, E, Nt, Nr] as the receiver knows them."""
        system, scratch = self.system, self._scratch or Scratch()
        sent = checks.packed(checks.batch("x", x, system.x_shape), np.complex64)
        start, count = self._position, len(sent)
        y = scratch("y", (count, *system.y_shape))
        estimated = scratch("h", (count, *system.h_shape))
        true = self._gains.draw(start, estimated, scratch)
        fill_normal(self._gains.seed, Stream.NOISE, start, y)
        if not _core.superpose(self._edges, sent, true, math.sqrt(self._thermal_var), y):
            checks.finite("x", sent)
            raise ValueError(
                "x is too large for these gains: the received samples overflow single precision"
            )
        self._position += count
        return y, estimated


class RayleighChannel(Channel):
    """Independent CN(0, 1) gains for every symbol, edge and pair of antennas."""

    def __init__(self, system: System, snr_db: float, seed: int = 0, start: int = 0) -> None:
        super().__init__(system, snr_db, seed, start)
