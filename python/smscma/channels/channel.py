"""Fading and noise between the users' antennas and the receiver's."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core, checks, limits
from ..model.randomness import LAST_SYMBOL, Stream, fill_normal
from ..model.system import System
from ..settings import settings_of
from .gains import Gains
from .model import ChannelModel
from .scratch import Scratch

Complex = NDArray[np.complex64]

_FIXED = {"system", "model", *(each.name for each in settings_of(ChannelModel))}
_OVERFLOW = "x is too large for these gains: the received samples overflow single precision"


class Channel:
    """y = Σ h·x + noise on each resource. Each call goes on where the last one ended.

    `snr_db` is Es/σ², and may be `math.inf` for no noise. `start` is the first symbol's index.
    `model` takes the fields of `ChannelModel`. Gains and noise depend only on the seed and the
    symbol's index, so another SNR scales the same noise. Only `snr_db` may be set later.

    Under `k_factor`, the direct path has the same real gain for all users and antennas. That
    differs from `smscma.burst.Multipath`, whose direct path is a plane wave.
    """

    def __init__(
        self, system: System, snr_db: float, seed: int = 0, start: int = 0, **model: Any
    ) -> None:
        self._attach(Gains(system, ChannelModel(**model), seed), snr_db, start, None)

    @staticmethod
    def over(
        gains: Gains, snr_db: float, start: int = 0, scratch: Scratch | None = None
    ) -> "Channel":
        """Makes a channel over `gains`, so that a sweep loads a user's class or file only once.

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
        resources, users = self._edges.T
        self._points = checks.packed(self.system.codebook.array[users, resources], np.complex64)

    def __setattr__(self, name: str, value: Any) -> None:
        is_ours = type(self).__module__ == __name__  # a subclass may add attributes of its own
        is_fixed = name in _FIXED or (is_ours and name != "snr_db" and not name.startswith("_"))
        if is_fixed and "_points" in vars(self) and value is not vars(self).get(name, self):
            raise AttributeError(
                f"only a channel's snr_db can be changed: make a new Channel with this {name}"
            )
        super().__setattr__(name, value)

    @property
    def snr_db(self) -> float:
        """Es/σ² in dB. It may be set between calls."""
        return self._snr_db

    @snr_db.setter
    def snr_db(self, value: float) -> None:
        noiseless = isinstance(value, float | np.floating) and value == math.inf
        limit = limits.SNR_DB
        self._snr_db = math.inf if noiseless else checks.real("snr_db", value, -limit, limit)
        self._thermal_var = self.system.codebook.energy * 10 ** (-self._snr_db / 10)

    @property
    def noise_var(self) -> float:
        """The variance for a detector: σ², plus the mean power of any estimation error."""
        return self._thermal_var + self._gains.error_power

    @property
    def position(self) -> int:
        """The index of the next symbol."""
        return self._position

    def __call__(self, x: ArrayLike) -> tuple[Complex, Complex]:
        """Sends x [n, U, R, Nt].

        Returns y [n, R, Nr], and the gains h [n, E, Nt, Nr] as the receiver knows them.
        """
        sent = checks.packed(checks.batch("x", x, self.system.x_shape), np.complex64)
        y, true, estimated = self._noise_and_gains(len(sent))
        if not _core.superpose(self._edges, sent, true, y):
            checks.finite("x", sent)
            raise ValueError(_OVERFLOW)
        self._position += len(sent)
        return y, estimated

    def _carry(self, messages: NDArray[np.int32]) -> tuple[Complex, Complex]:
        """The same as `self(system.transmit(messages))`, but most systems need not build x."""
        if not self.system.is_plain:
            return self(self.system.transmit(messages))
        random = self._gains.as_drawn(self._position)  # then the core draws them as it sums
        y, true, estimated = self._noise_and_gains(len(messages), draw_gains=not random)
        if not _core.superpose_messages(self._edges, self._points, messages, true, y, random):
            raise ValueError(_OVERFLOW)
        self._position += len(messages)
        return y, estimated

    def _noise_and_gains(
        self, count: int, draw_gains: bool = True
    ) -> tuple[Complex, Complex, Complex]:
        """The next symbols' noise, their true gains, and the gains that the receiver is told."""
        scratch = self._scratch or Scratch()
        noise = scratch("y", (count, *self.system.y_shape))
        estimated = scratch("h", (count, *self.system.h_shape))
        true = self._gains.draw(self._position, estimated, scratch) if draw_gains else estimated
        parts = fill_normal(self._gains.seed, Stream.NOISE, self._position, noise).view(np.float32)
        parts *= np.float32(math.sqrt(self._thermal_var))
        return noise, true, estimated


class RayleighChannel(Channel):
    """Independent CN(0, 1) gains for every symbol, edge and pair of antennas."""

    def __init__(self, system: System, snr_db: float, seed: int = 0, start: int = 0) -> None:
        super().__init__(system, snr_db, seed, start)
