"""From one start to a local minimum: L-BFGS on the codewords, and swaps of their bit labels.

A sharp objective has many poor minima, so it is sharpened in steps, each going on from the last.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..analysis.bound import differing_bits
from ..analysis.contraction import Array
from ..model import Codebook
from .objectives import Objective

# Of Nr·s. The softest step sees the users' sums as one cloud, and the sharpest only nearest pairs.
_SOFTEST, _SHARPEST = 1.4, 1e6
_STEP = 3
_FLOOR = -150  # of the sum's logarithm: from here, another step could underflow
_ROUGH = {"maxiter": 100, "ftol": 2e-5, "maxcor": 30}
_FINE = {"maxiter": 400, "ftol": 1e-7, "maxcor": 30}
_MOST_RELABELLINGS = 4


@dataclass(frozen=True)
class Candidate:
    """A codebook during the search: the objective's vector x, and each codeword's bits."""

    x: Array
    labels: Array  # [U, M]
    value: float = np.inf  # the objective, at the last step taken

    def codebook(self, objective: Objective) -> Codebook:
        by_label = np.argsort(self.labels, axis=1)[:, None]
        return Codebook(np.take_along_axis(objective.codewords(self.x), by_label, axis=2))


def sharpening(target: float, rx_antennas: int) -> list[float]:
    """Rising values of the sharpness s that end at `target`."""
    steps = [min(target, _SHARPEST / rx_antennas)]
    while steps[0] * rx_antennas >= _STEP * _SOFTEST:
        steps.insert(0, steps[0] / _STEP)
    return steps


def descend(
    objective: Objective, start: Candidate, steps: Sequence[float], fine: bool
) -> Candidate:
    """Minimises at each sharpness of `steps` in turn. `fine` takes longer, and ends closer."""
    from scipy.optimize import minimize  # late, for the sake of --help

    x, labels = start.x, start.labels
    for sharpness in steps:
        for _ in range(_MOST_RELABELLINGS):
            options = _FINE if fine else _ROUGH
            found = minimize(
                objective, x, (labels, sharpness), "L-BFGS-B", jac=True, options=options
            )
            x, before = found.x, labels
            confusions = objective.terms(objective.codewords(x), labels, sharpness).confusions
            labels = np.array(list(map(relabelled, labels, confusions)))
            if np.array_equal(labels, before):
                break
        if found.fun < _FLOOR:
            break
    return Candidate(x, labels, float(found.fun))


def relabelled(labels: Array, confusions: Array) -> Array:
    """Swaps two of a user's labels for as long as that lowers Σ confusions · (differing bits)."""
    labels = labels.copy()
    confusions = (confusions + confusions.T) * (1 - np.eye(len(labels)))
    bits = differing_bits(len(labels))
    while True:
        apart = bits[labels[:, None], labels]
        costs = confusions @ apart  # [a, b]: of codeword a, if it had b's label
        changes = costs - costs.diagonal()[:, None] + confusions * apart
        changes = changes + changes.T
        a, b = np.unravel_index(changes.argmin(), changes.shape)
        if not changes[a, b] < -1e-9 * costs.trace():
            return labels
        labels[[a, b]] = labels[[b, a]]
