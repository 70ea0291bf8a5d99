"""Finds preambles by their repetition, which needs no knowledge of who is sending."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from .layout import PREAMBLE_SIGNS, Layout

_STEPS = 12  # positions tried in the length of a segment
_PAIR_SIGNS = PREAMBLE_SIGNS[:-1] * PREAMBLE_SIGNS[1:]
_THRESHOLD = 3.0  # noise passes it with probability e^−9; later tests weed those out


class PreambleSearch:
    """Judges starts at multiples of `step`, each from samples [start − before, start + after).

    No other sample matters, so the way a stream is cut changes nothing.
    """

    def __init__(self, layout: Layout) -> None:
        self._segment = layout.segment
        self.step = layout.segment // _STEPS
        self.before = layout.preamble_samples  # as far as sidelobes reach
        self.after = 2 * layout.preamble_samples
        products = len(_PAIR_SIGNS) * layout.segment * layout.system.rx_antennas
        self._threshold = _THRESHOLD / math.sqrt(products)

    def __call__(self, samples: NDArray[np.complex64]) -> list[int]:
        """The likely starts from `before` up to the length of `samples` less `after`, exclusive."""
        reach = self.before // self.step
        likeness = self._likeness(samples)
        # Sidelobes reach a quarter of their peak. One as high is a preamble after a cut-off one.
        highest = ndimage.maximum_filter1d(likeness, 2 * _STEPS + 1)
        bar = np.maximum(ndimage.maximum_filter1d(likeness, 2 * reach + 1) / 2, self._threshold)
        return [
            int(peak) * self.step
            for peak in np.flatnonzero((likeness == highest) & (likeness > bar))
            if reach <= peak < len(likeness) - reach - 1
            and likeness[peak - _STEPS : peak].max() < likeness[peak]  # the first of a tie
        ]

    def _likeness(self, samples: NDArray[np.complex64]) -> NDArray[np.float64]:
        """For each start, the mean correlation coefficient of neighbouring segments, in 0…1."""
        # In double precision, where any square fits. Real arrays need no large temporaries.
        real, imag = samples.real.astype(np.float64), samples.imag.astype(np.float64)
        lag = self._segment
        alike = _lagged(real, real, lag) + _lagged(imag, imag, lag)
        turned = _lagged(real, imag, lag) - _lagged(imag, real, lag)
        products = self._segment_sums(alike) + 1j * self._segment_sums(turned)
        energies = self._segment_sums(_lagged(real, real, 0) + _lagged(imag, imag, 0))
        pairs = 2 * products / (energies[:-_STEPS] + energies[_STEPS:] + np.finfo(float).tiny)
        count = len(pairs) - (len(_PAIR_SIGNS) - 1) * _STEPS
        total = sum(sign * pairs[i * _STEPS :][:count] for i, sign in enumerate(_PAIR_SIGNS))
        return np.abs(total) / len(_PAIR_SIGNS)

    def _segment_sums(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        # Not a running sum, whose rounding would carry a huge impulse into later samples.
        steps = np.einsum("ij->i", values.reshape(-1, self.step))
        return ndimage.correlate1d(steps, np.ones(_STEPS))[_STEPS // 2 : 1 - _STEPS // 2]


def _lagged(early: NDArray[np.float64], late: NDArray[np.float64], lag: int) -> NDArray[np.float64]:
    """early[n]·late[n + lag], summed over the antennas."""
    return np.einsum("an,an->n", early[:, : early.shape[1] - lag], late[:, lag:])
