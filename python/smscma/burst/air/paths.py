"""Echoes whose gains may move, as in `smscma.channels.jakes`."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...channels import jakes

WAVES = 16
# Radians for each wavelength travelled. A seed's samples rely on the order.
_RATES = 2 * np.pi * np.sort(jakes.cosines(WAVES))[::-1]

_HELD = 16  # samples for which a gain stands still: the error is 15 dB below Doppler's own leakage
_PIECE_VALUES = 2**16  # of the echoes that are made at once


class Echoes:
    """Sends a stream along the paths, and keeps count of how far they have moved."""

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
        if speed:
            echoes_of = partial(self._moving, amplitudes=swings + taps / WAVES)
        else:
            stopped = self._gains(swings + taps / WAVES, np.zeros(1))[0] if self._origin else taps
            echoes_of = partial(self._still, taps=stopped)
        piece = _HELD * max(_PIECE_VALUES // max(taps.size, _HELD * taps[..., 0].size), 1)
        parts = out.view(np.float32)  # NumPy adds real numbers several times as fast
        for first in range(0, sent.shape[1], piece):
            echoes = np.ascontiguousarray(echoes_of(sent[:, first : first + piece]), np.complex64)
            for delay, echo in enumerate(echoes.view(np.float32)):
                space = parts[:, 2 * (first + delay) :][:, : echo.shape[1]]
                space += echo[:, : space.shape[1]]

    def _still(self, sent: NDArray[Any], taps: NDArray[np.complex64]) -> NDArray[Any]:
        """Each delay's echo [delays, outputs, n]."""
        self._time += sent.shape[1]
        return (taps.reshape(-1, len(sent)) @ sent).reshape(*taps.shape[:2], -1)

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
        distances = self._origin + self._speed * times
        return np.tensordot(jakes.rotations(distances, _RATES), amplitudes, 1)
