"""Echoes whose gains may move (Jakes).

A gain is a sum of waves from evenly spread angles α: g(x) = Σ a·exp(j2πx·cos α), where x is the
distance travelled, in wavelengths. With Gaussian amplitudes a, its correlation is J0(2πx).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

WAVES = 16
COSINES = np.cos(np.pi * (np.arange(WAVES) + 0.5) / WAVES)

_HELD = 16  # samples for which a gain stands still: the error is 15 dB below Doppler's own leakage
_PIECE_VALUES = 2**18  # of the echoes that are made at once


class Echoes:
    """One direction's way through the channel, over time."""

    def __init__(self) -> None:
        self._time = 0  # samples
        self._speed = 0.0  # wavelengths a sample
        self._origin = 0.0  # the distance at time 0, had the speed always been this

    def add(
        self,
        out: NDArray[np.complex64],
        sent: NDArray[Any],
        taps: NDArray[np.complex64],
        swings: NDArray[np.complex64],
        speed: float,
    ) -> None:
        """Adds the echoes of `sent` [inputs, n] to `out` [outputs, n or more], as far as they fit.

        `taps` [delays, outputs, inputs] are the gains at distance 0. A wave's amplitude is an
        equal share of them, plus its part of `swings` [waves, …], which sum to zero.
        """
        self._origin += (self._speed - speed) * self._time
        self._speed = speed
        if not speed:
            if self._origin:
                taps = self._gains(swings + taps / WAVES, np.zeros(1))[0]
            for delay, gains in enumerate(taps[: out.shape[1]]):
                echo = gains @ sent[:, : out.shape[1] - delay]
                out[:, delay : delay + echo.shape[1]] += echo
            self._time += sent.shape[1]
            return
        amplitudes = swings + taps / WAVES
        piece = _HELD * max(_PIECE_VALUES // max(taps.size, _HELD * taps[..., 0].size), 1)
        for first in range(0, sent.shape[1], piece):
            for delay, echo in enumerate(self._moving(sent[:, first : first + piece], amplitudes)):
                space = out[:, first + delay :][:, : echo.shape[1]]
                space += echo[:, : space.shape[1]]

    def _moving(self, sent: NDArray[Any], amplitudes: NDArray[np.complex64]) -> NDArray[Any]:
        """Each delay's echo [delays, outputs, n]."""
        (inputs, count), lead = sent.shape, self._time % _HELD
        blocks = np.pad(sent, ((0, 0), (lead, -(lead + count) % _HELD))).reshape(inputs, -1, _HELD)
        middles = self._time - lead + _HELD * (np.arange(blocks.shape[1]) + 0.5)
        gains = self._gains(amplitudes, middles).reshape(len(middles), -1, inputs)
        echoes = (gains @ blocks.swapaxes(0, 1)).swapaxes(0, 1)
        self._time += count
        return echoes.reshape(*amplitudes.shape[1:3], -1)[..., lead : lead + count]

    def _gains(
        self, amplitudes: NDArray[np.complex64], times: NDArray[np.float64]
    ) -> NDArray[np.complex64]:
        cycles = np.outer(self._origin + self._speed * times, COSINES)
        return np.tensordot(np.exp(2j * np.pi * cycles).astype(np.complex64), amplitudes, 1)
