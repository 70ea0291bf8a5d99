"""The statistics of a channel's gains, and the gains themselves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..model.randomness import LAST_SYMBOL, Stream, complex_normal
from ..model.system import System

FADINGS = ("rayleigh", "rician", "awgn")
_LARGEST_OFFSET_DB = 100


@dataclass(frozen=True)
class ChannelModel:
    """How gains are distributed. The default is independent Rayleigh fading, known exactly.

    fading: "rayleigh", "rician", or "awgn" (every gain is 1).
    k_factor: Rician line-of-sight power over scattered power, linear. That path's gain is real.
    block_length: symbols for which the gains stay the same.
    flat: a user has the same gains on all its resources.
    tx_correlation, rx_correlation: scattered gains of antennas i and j correlate by ρ^|i−j|.
    power_offsets_db: one per user, on top of the SNR. They are part of the gains.
    estimation_error: variance of an independent error on the gains that the receiver is told,
        relative to that user's mean gain power. It is drawn anew with the gains.
    """

    fading: str = "rayleigh"
    k_factor: float = 0.0
    block_length: int = 1
    flat: bool = False
    tx_correlation: float = 0.0
    rx_correlation: float = 0.0
    power_offsets_db: Sequence[float] = ()
    estimation_error: float = 0.0

    def __post_init__(self) -> None:
        if self.fading not in FADINGS:
            raise ValueError(f"fading must be one of {', '.join(FADINGS)}, got {self.fading!r}")
        if self.flat not in (False, True):
            raise ValueError(f"flat must be True or False, got {self.flat!r}")
        offsets = checks.numeric("power_offsets_db", self.power_offsets_db, "iuf").ravel()
        vars(self).update(
            k_factor=checks.real("k_factor", self.k_factor, 0),
            block_length=checks.whole("block_length", self.block_length, high=LAST_SYMBOL),
            flat=bool(self.flat),
            tx_correlation=checks.real("tx_correlation", self.tx_correlation, -1, 1),
            rx_correlation=checks.real("rx_correlation", self.rx_correlation, -1, 1),
            power_offsets_db=tuple(
                checks.real("power_offsets_db", offset, -_LARGEST_OFFSET_DB, _LARGEST_OFFSET_DB)
                for offset in offsets
            ),
            estimation_error=checks.real("estimation_error", self.estimation_error, 0, 1e6),
        )
        if self.k_factor and self.fading != "rician":
            raise ValueError(f"k_factor needs rician fading, got {self.fading}")
        if self.fading == "awgn" and (self.tx_correlation or self.rx_correlation):
            raise ValueError("antenna correlation needs rayleigh or rician fading, got awgn")


class Gains:
    """Draws a system's gains under a model. They are keyed on the fading block's index."""

    def __init__(self, system: System, model: ChannelModel, seed: int) -> None:
        if model.fading == "awgn" and system.tx_antennas > 1:
            raise ValueError(
                f"awgn needs tx_antennas = 1, got {system.tx_antennas}: without fading all "
                "antennas have the same gain, so the receiver cannot tell which one sent"
            )
        offsets = np.array(model.power_offsets_db or [0.0] * system.users)
        if len(offsets) != system.users:
            raise ValueError(
                f"power_offsets_db needs {system.users} values for {system.users} users, "
                f"got {model.power_offsets_db}"
            )
        self._system, self._model, self._seed = system, model, seed
        self._shape = (system.users if model.flat else system.edges, *system.h_shape[1:])
        self._edge_users = np.nonzero(system.graph)[1]
        self._powers = 10 ** (offsets / 10)

    @property
    def error_power(self) -> float:
        """The mean power that estimation errors leave in a received sample."""
        system = self._system
        energies = (np.abs(system.codebook.array) ** 2).mean(axis=2).sum(axis=1)
        spread = (np.abs(system.spatial) ** 2).sum(axis=1).mean()
        received = float(self._powers @ energies * spread) / system.resources
        return self._model.estimation_error * received

    def draw(self, start: int, count: int) -> tuple[NDArray[np.complex64], NDArray[np.complex64]]:
        """The true and the estimated gains [count, E, Nt, Nr] of the symbols from `start` on."""
        length = self._model.block_length
        first = start // length
        blocks = -(-(start + count) // length) - first
        true = self._faded(first, blocks)
        sent = self._spread(true, start, count)
        if not self._model.estimation_error:
            return sent, sent
        error = complex_normal(self._seed, Stream.ESTIMATION_ERROR, first, blocks, self._shape)
        error *= math.sqrt(self._model.estimation_error)
        return sent, self._spread(true + error, start, count)

    def _faded(self, first: int, blocks: int) -> NDArray[np.complex64]:
        """Gains of unit power, for each block and each link that fades by itself."""
        model = self._model
        if model.fading == "awgn":
            return np.ones((blocks, *self._shape), np.complex64)
        gains = complex_normal(self._seed, Stream.GAINS, first, blocks, self._shape)
        _correlate(np.moveaxis(gains, 2, 0), model.tx_correlation)
        _correlate(np.moveaxis(gains, 3, 0), model.rx_correlation)
        if model.k_factor:
            gains *= math.sqrt(1 / (model.k_factor + 1))
            gains += math.sqrt(model.k_factor / (model.k_factor + 1))
        return gains

    def _spread(
        self, gains: NDArray[np.complex64], start: int, count: int
    ) -> NDArray[np.complex64]:
        """From blocks and links to symbols and edges, at each user's power."""
        model = self._model
        if model.flat:
            gains = gains.take(self._edge_users, axis=1)
        if model.power_offsets_db:
            gains = gains * np.sqrt(self._powers[self._edge_users, None, None]).astype(np.float32)
        if model.block_length > 1:
            blocks = (start % model.block_length + np.arange(count)) // model.block_length
            gains = gains.take(blocks, axis=0)
        return gains


def _correlate(antennas: NDArray[np.complex64], correlation: float) -> None:
    """Gives independent values the correlation ρ^|i−j| along the first axis, in place."""
    if correlation:
        for i in range(1, len(antennas)):
            antennas[i] = (
                correlation * antennas[i - 1] + math.sqrt(1 - correlation**2) * antennas[i]
            )
