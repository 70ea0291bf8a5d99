"""Every user's sparse codewords."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from . import limits

# [R, U]: six users on four resources, as in the paper.
PAPER_GRAPH = checks.frozen(
    np.array([[0, 1, 1, 0, 1, 0], [1, 0, 1, 0, 0, 1], [0, 1, 0, 1, 0, 1], [1, 0, 0, 1, 1, 0]], bool)
)

# 1st 5G Algorithm Innovation Competition (2015). On a resource the codewords are a, b, −b, −a.
_STANDARD_PAIRS = {
    "A": (0.7851, -0.2243),
    "B": (-0.1815 - 0.1318j, -0.6351 - 0.4615j),
    "C": (-0.6351 + 0.4615j, 0.1815 - 0.1318j),
    "D": (0.1392 - 0.1759j, 0.4873 - 0.6156j),
    "E": (-0.0055 - 0.2242j, -0.0193 - 0.7848j),
}
_STANDARD_USERS = ("BA", "AB", "CD", "AE", "EC", "AD")


class Codebook:
    """An immutable array [U, R, M]: M codewords over R resources for each of U users.

    It is used as given, never rescaled. A user occupies a resource where any of its codewords is
    non-zero.
    """

    def __init__(self, array: ArrayLike) -> None:
        given = checks.numeric("codebook", array)
        if given.ndim != 3:
            raise ValueError(
                f"codebook must have shape [users, resources, codewords], got {list(given.shape)}"
            )
        users, resources, codewords = given.shape
        checks.whole("the number of users U", users, high=limits.USERS)
        checks.whole("the number of resources R", resources, high=limits.RESOURCES)
        checks.whole("the number of codewords M (and Q)", codewords, high=limits.MESSAGES)
        checks.power_of_two("the number of codewords M", codewords)
        # The link runs in single precision, so the values must be finite and non-zero there.
        single = checks.finite("codebook", checks.packed(given, np.complex64))
        silent = np.flatnonzero(~single.any(axis=(1, 2)))
        if silent.size:
            raise ValueError(f"user {silent[0]} of the codebook is all zeros")
        self._array = checks.frozen(given.astype(np.complex128))

    @classmethod
    def qam(cls, codewords: int) -> Codebook:
        """Gray QAM of unit energy, repeated on each of a user's resources in the paper's graph."""
        points = gray_qam(codewords)
        return cls(PAPER_GRAPH.T[:, :, None] * points / np.sqrt(2))

    @classmethod
    def standard(cls) -> Codebook:
        """The 6×4, M = 4 codebook of the 1st 5G Algorithm Innovation Competition."""
        array = np.zeros((6, 4, 4), complex)
        pairs = [_STANDARD_PAIRS[letter] for letters in _STANDARD_USERS for letter in letters]
        array[PAPER_GRAPH.T] = [(a, b, -b, -a) for a, b in pairs]
        return cls(array)

    @property
    def array(self) -> NDArray[np.complex128]:
        """[U, R, M], read-only."""
        return self._array

    @property
    def graph(self) -> NDArray[np.bool_]:
        """[R, U]: who occupies which resource."""
        return checks.frozen(self._array.any(axis=2).T)

    @property
    def energy(self) -> float:
        """Es: a codeword's energy summed over resources, averaged over codewords and users."""
        return float((np.abs(self._array) ** 2).sum(axis=1).mean())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Codebook) and np.array_equal(self._array, other._array)

    def __hash__(self) -> int:
        return hash(tuple(self._array.flat))

    def __reduce__(self) -> tuple[type[Codebook], tuple[NDArray[np.complex128]]]:
        return type(self), (self._array,)

    def __repr__(self) -> str:
        return "<Codebook: {} users, {} resources, {} codewords>".format(*self._array.shape)


def gray_qam(size: int) -> NDArray[np.complex128]:
    """`size` points of unit mean energy. The first ⌈half⌉ of the bits pick the real level."""
    size = checks.whole("the number of codewords M (and Q)", size, high=limits.MESSAGES)
    bits = checks.power_of_two("the number of codewords M", size)
    if size == 1:
        return np.ones(1, complex)
    points = (_gray_levels(bits - bits // 2)[:, None] + 1j * _gray_levels(bits // 2)).ravel()
    return points / np.sqrt(np.mean(np.abs(points) ** 2))


def _gray_levels(bits: int) -> NDArray[np.float64]:
    """Amplitudes by label, Gray-coded from the highest down."""
    rank = np.arange(2**bits)
    levels = np.empty(len(rank))
    levels[rank ^ (rank >> 1)] = len(rank) - 1 - 2 * rank
    return levels
