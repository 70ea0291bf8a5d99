"""Finds preambles by their repetition, which needs no knowledge of who is sending."""

import math
from typing import Any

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
        self.before = layout.preamble_samples  # a start must beat all others this near
        self.after = 2 * layout.preamble_samples
        products = len(_PAIR_SIGNS) * layout.segment * layout.system.rx_antennas
        self._threshold = _THRESHOLD / math.sqrt(products)

    def __call__(self, samples: NDArray[np.complex64]) -> list[int]:
        """The likely starts from `before` up to the length of `samples` less `after`, exclusive."""
        reach = self.before // self.step
        likeness = self._likeness(samples)
        best = ndimage.maximum_filter1d(likeness, 2 * reach + 1)
        peaks = np.flatnonzero((likeness == best) & (likeness > self._threshold))
        return [
            int(peak) * self.step
            for peak in peaks
            if reach <= peak < len(likeness) - reach - 1
            and likeness[peak - reach : peak].max() < likeness[peak]  # the first of a tie
        ]

    def _likeness(self, samples: NDArray[np.complex64]) -> NDArray[np.float64]:
        """For each start, the mean correlation coefficient of neighbouring segments, in 0…1."""
        wide = samples.astype(np.complex128)  # squares of any single-precision value fit
        products = self._segment_sums(wide[:, : -self._segment].conj() * wide[:, self._segment :])
        energies = self._segment_sums(wide.real**2 + wide.imag**2)
        pairs = 2 * products / (energies[:-_STEPS] + energies[_STEPS:] + np.finfo(float).tiny)
        count = len(pairs) - (len(_PAIR_SIGNS) - 1) * _STEPS
        total = sum(sign * pairs[i * _STEPS :][:count] for i, sign in enumerate(_PAIR_SIGNS))
        return np.abs(total) / len(_PAIR_SIGNS)

    def _segment_sums(self, values: NDArray[Any]) -> NDArray[Any]:
        # Not a running sum, whose rounding would carry a huge impulse into later samples.
        steps = np.einsum("ij->i", values.sum(axis=0).reshape(-1, self.step))
        count = len(steps) - _STEPS + 1
        return sum((steps[i : i + count] for i in range(1, _STEPS)), steps[:count])
