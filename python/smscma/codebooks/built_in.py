"""The built-in codebooks, as arrays [U, R, M]."""

import numpy as np
from numpy.typing import NDArray

from .. import checks, limits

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

# Radians over which a resource's users are spread. For a rational angle e^(jφ) is transcendental,
# so no two sums of their QAM points coincide; shares of a quarter turn would collide.
_PHASE_SPAN = 1.7


def qam(codewords: int) -> NDArray[np.complex128]:
    return PAPER_GRAPH.T[:, :, None] * gray_qam(codewords) / np.sqrt(2)


def standard() -> NDArray[np.complex128]:
    array = np.zeros((6, 4, 4), complex)
    pairs = [_STANDARD_PAIRS[letter] for letters in _STANDARD_USERS for letter in letters]
    array[PAPER_GRAPH.T] = [(a, b, -b, -a) for a, b in pairs]
    return array


def generated(resources: int, users: int, codewords: int) -> NDArray[np.complex128]:
    """Shuffled QAM on a regular graph, with a phase of its own for each user of a resource."""
    graph = regular_graph(resources, users)
    array = np.zeros((users, resources, 2 ** limits.codeword_bits(codewords)), complex)
    array[graph.T] = np.tile(_shuffled_qam(codewords), (users, 1))
    span = _PHASE_SPAN * (2 if codewords == 2 else 1)  # BPSK repeats only after half a turn
    phases = span * (graph.cumsum(axis=1) - 1) / graph.sum(axis=1, keepdims=True)
    return np.where(graph.T[:, :, None], array * np.exp(1j * phases.T)[:, :, None], 0)


def regular_graph(resources: int, users: int) -> NDArray[np.bool_]:
    """[R, U]: each user has its own pair of resources, and each resource as many users.

    Users join resources a fixed step apart on a ring. Odd steps come first, which avoids cycles
    through three users where it can.
    """
    resources = checks.whole("the number of resources R", resources, 2, limits.RESOURCES)
    users = checks.whole("the number of users U", users, high=limits.USERS)
    degree, rest = divmod(2 * users, resources)
    if rest or degree >= resources:
        sizes = [d * resources // 2 for d in range(1, resources) if d * resources % 2 == 0]
        raise ValueError(
            f"no regular graph gives {users} users their own pair of {resources} resources: "
            f"the numbers of users that fit are {[size for size in sizes if size <= limits.USERS]}"
        )
    steps = sorted(range(1, (resources + 1) // 2), key=lambda step: step % 2 == 0)[: degree // 2]
    pairs = [(first, (first + step) % resources) for step in steps for first in range(resources)]
    if degree % 2:
        pairs += [(first, first + resources // 2) for first in range(resources // 2)]
    graph = np.zeros((resources, users), bool)
    graph[np.transpose(pairs), np.arange(users)] = True
    return graph


def gray_qam(size: int) -> NDArray[np.complex128]:
    """`size` points of unit mean energy. The first ⌈half⌉ of the bits pick the real level."""
    bits = limits.codeword_bits(size)
    return _grid(_gray_levels(bits - bits // 2), _gray_levels(bits // 2))


def _shuffled_qam(size: int) -> NDArray[np.complex128]:
    """[2, size], of unit energy: QAM on both resources. Neighbours on one part on the other."""
    bits = limits.codeword_bits(size)
    real, imaginary = _shuffled_levels(bits - bits // 2), _shuffled_levels(bits // 2)
    return np.array([_grid(*axes) for axes in zip(real, imaginary, strict=True)]) / np.sqrt(2)


def _shuffled_levels(bits: int) -> list[NDArray[np.float64]]:
    """Two orders of the same amplitudes. The bits that are coarse in one are fine in the other."""
    first, second = _gray_levels(bits - bits // 2)[:, None], _gray_levels(bits // 2)
    return [(len(second) * first + second).ravel(), (first - len(first) * second).ravel()]


def _gray_levels(bits: int) -> NDArray[np.float64]:
    """Amplitudes by label, Gray-coded from the highest down."""
    rank = np.arange(2**bits)
    levels = np.empty(len(rank))
    levels[rank ^ (rank >> 1)] = len(rank) - 1 - 2 * rank
    return levels


def _grid(real: NDArray[np.float64], imaginary: NDArray[np.float64]) -> NDArray[np.complex128]:
    points = (real[:, None] + 1j * imaginary).ravel()
    if len(points) == 1:
        return np.ones(1, complex)
    return points / np.sqrt(np.mean(np.abs(points) ** 2))
