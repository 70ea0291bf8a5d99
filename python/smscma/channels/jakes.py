"""Jakes's model of motion, which the TDL channels and the bursts' `Multipath` share.

A gain is a sum of K waves from evenly spread angles θ_k = 2π(k + u)/K:

    g(x) = Σ_k a_k · exp(j·x·cos θ_k),   x = 2π·f_D·t.

With independent Gaussian amplitudes a_k, its correlation in time is a quadrature rule for J0(x).
With u = ¼ that rule's error is 2·J_2K(x). A random u gives J0 exactly, in the mean.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def cosines(waves: int, shift: float = 0.25) -> NDArray[np.float64]:
    """cos θ_k, with u = `shift`."""
    return np.cos(2 * np.pi * (np.arange(waves) + shift) / waves)


def rotations(times: NDArray[Any], rates: NDArray[np.float64]) -> NDArray[np.complex64]:
    """[times, K]: how far each wave has turned. `rates` is cos θ_k times x at time 1."""
    return np.exp(1j * np.outer(times, rates)).astype(np.complex64)
