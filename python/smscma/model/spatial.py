"""Spatial alphabets: matrices [patterns, Nt] that say what each antenna does with a codeword."""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from .. import checks, limits


def rgsm(tx_antennas: int, active: int, rotation: float = 2 * math.pi) -> NDArray[np.complex128]:
    """Rotational generalised spatial modulation, with `active` antennas sending at once.

    The patterns are the first 2^⌊log2 C(Nt, Na)⌋ combinations in lexicographic order, with unit
    energy. The d-th use of an antenna that is used a times turns by −rotation·d/a, so a rotation
    of 0 gives plain GSM.
    """
    tx_antennas = checks.whole("tx_antennas", tx_antennas, high=limits.ANTENNAS)
    active = checks.whole("the number of active antennas", active, high=tx_antennas)
    rotation = checks.real("rotation", rotation)
    patterns = 1 << (math.comb(tx_antennas, active).bit_length() - 1)
    checks.whole("the number of patterns (and Q)", patterns, high=limits.MESSAGES)
    used = np.zeros((patterns, tx_antennas))
    for row, antennas in zip(
        used, itertools.combinations(range(tx_antennas), active), strict=False
    ):
        row[list(antennas)] = 1
    turn = (used.cumsum(axis=0) - 1) / np.maximum(used.sum(axis=0), 1)
    return used * np.exp(-1j * rotation * turn) / math.sqrt(active)
