"""The built-in codebooks, as arrays [U, R, M]."""

import math

import numpy as np
from numpy.typing import NDArray

from .. import checks, limits
from .graphs import PAPER_GRAPH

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
_WIDEST_SPAN_DB = 120  # of NOMA's layers: single precision would lose a weaker one in the sum
_CANDIDATES = 4**6  # spreading sequences to choose among: all there are, up to a length of 7


def qam(codewords: int) -> NDArray[np.complex128]:
    return PAPER_GRAPH.T[:, :, None] * gray_qam(codewords) / np.sqrt(2)


def standard() -> NDArray[np.complex128]:
    array = np.zeros((6, 4, 4), complex)
    pairs = [_STANDARD_PAIRS[letter] for letters in _STANDARD_USERS for letter in letters]
    array[PAPER_GRAPH.T] = [(a, b, -b, -a) for a, b in pairs]
    return array


def generated(graph: NDArray[np.bool_], codewords: int) -> NDArray[np.complex128]:
    """Shuffled QAM on a graph [R, U], with a phase of its own for each user of a resource."""
    occupied = graph.T[:, :, None]
    turns = (graph.T.cumsum(axis=1) - 1) % 2  # a user's resources take the two orders in turn
    array = _shuffled_qam(codewords)[turns] * np.sqrt(2 / occupied.sum(axis=1, keepdims=True))
    span = _PHASE_SPAN * (2 if codewords == 2 else 1)  # BPSK repeats only after half a turn
    phases = span * (graph.cumsum(axis=1) - 1) / np.maximum(graph.sum(axis=1, keepdims=True), 1)
    return np.where(occupied, array * np.exp(1j * phases.T)[:, :, None], 0)


def layered(
    resources: int, users: int, codewords: int, step_db: float | None
) -> NDArray[np.complex128]:
    """Gray QAM, user u on resource u mod R. Each layer of R users is `step_db` below the last."""
    users = checks.whole("the number of users U", users, high=limits.USERS)
    resources = checks.whole("the number of resources R", resources, high=users)
    points = gray_qam(codewords)
    layers, places = np.divmod(np.arange(users), resources)
    # With this default, square QAMs add up to one larger square QAM.
    step = 10 * math.log10(codewords) if step_db is None else step_db
    step = checks.real("the power step in dB", step, 0, _WIDEST_SPAN_DB / max(layers[-1], 1))
    powers = 10 ** (-step * layers / 10)
    array = np.zeros((users, resources, len(points)), complex)
    array[np.arange(users), places] = np.sqrt(powers / powers.mean())[:, None] * points
    return array


def spread(resources: int, users: int, codewords: int) -> NDArray[np.complex128]:
    """Gray QAM times a spreading sequence for each user, whose elements are (±1 ± j)/√(2R)."""
    resources = checks.whole("the number of resources R", resources, high=limits.RESOURCES)
    users = checks.whole("the number of users U", users, high=limits.USERS)
    sequences = _sequences(resources, users) * (1 + 1j) / np.sqrt(2 * resources)
    return sequences[:, :, None] * gray_qam(codewords)


def _sequences(length: int, count: int) -> NDArray[np.complex128]:
    """Sequences [count, length] of powers of j, each least correlated with those before it.

    The largest correlation decides, and then the sum of their squares. Both are whole numbers, so
    every machine chooses alike. A sequence is used again only once all have been.
    """
    if 4 ** (length - 1) <= _CANDIDATES:  # a common phase changes nothing, so all start with 1
        turns = np.arange(4 ** (length - 1))[:, None] // 4 ** np.arange(length)[::-1] % 4
    else:  # unlike Generator, RandomState promises the same numbers in every NumPy release
        turns = np.random.RandomState(0).randint(4, size=(_CANDIDATES, length), dtype=np.int32)
    candidates = np.array([1, 1j, -1, -1j])[turns]
    largest, total, chosen = np.zeros(len(turns)), np.zeros(len(turns)), []
    for _ in range(min(count, len(candidates))):
        chosen.append(candidates[np.lexsort((total, largest))[0]])
        products = candidates @ chosen[-1].conj()
        squares = products.real**2 + products.imag**2
        largest, total = np.maximum(largest, squares), total + squares
    return np.resize(chosen, (count, length))


def gray_qam(size: int) -> NDArray[np.complex128]:
    """`size` points of unit mean energy. The first ⌈half⌉ of the bits pick the real level."""
    bits = limits.codeword_bits(size)
    return _grid(_gray_levels(bits - bits // 2), _gray_levels(bits // 2))


def _shuffled_qam(size: int) -> NDArray[np.complex128]:
    """QAM of unit energy on two resources [2, size]. Neighbours on one lie apart on the other."""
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
