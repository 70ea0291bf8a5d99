"""The minimum distances by which codebooks are compared. They take the codebook as given."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..model import Codebook

_BATCH_VALUES = 2**18
_SAME = 1e-6  # points closer than this, relative to the user's largest, coincide


class UserDistances(NamedTuple):
    """Minima over the pairs of one user's codewords."""

    euclidean: float
    product: float  # of |difference| over the resources where the pair differs
    diversity: int  # the number of those resources


def user_distances(codebook: Codebook) -> list[UserDistances]:
    """Each user's minimum distances."""
    result = []
    first, second = np.triu_indices(_checked(codebook).shape[2], 1)
    for codewords, occupied in zip(codebook.array, codebook.graph.T, strict=True):
        gaps = np.abs(codewords[occupied][:, first] - codewords[occupied][:, second])
        differs = gaps > _SAME * np.abs(codewords).max()
        products = np.prod(gaps, axis=0, where=differs) * differs.any(axis=0)
        euclidean, diversity = np.linalg.norm(gaps, axis=0), differs.sum(axis=0)
        result.append(
            UserDistances(float(euclidean.min()), float(products.min()), int(diversity.min()))
        )
    return result


def superposed_distance(codebook: Codebook, most_values: int = 2**26) -> float:
    """The least distance between two sums of one codeword per user, which rules BER in AWGN.

    Branch and bound over the users' differences of codewords finds it exactly, or raises
    ValueError after `most_values` values. The default is about a second's work.
    """
    array = _checked(codebook)
    users, resources, codewords = array.shape
    most_values = checks.whole("most_values", most_values)
    spent = _within(most_values, 16 * users * resources * codewords**2)
    # Users in the order of their first resource complete the resources early.
    order = np.argsort(codebook.graph.argmax(axis=0), kind="stable")
    steps = [_differences(array[user]) for user in order]
    complete = [~codebook.graph[:, order[depth + 1 :]].any(axis=1) for depth in range(users)]
    best = min(user.euclidean for user in user_distances(codebook)) ** 2

    stack = [(0, np.zeros((1, resources), complex), np.zeros(1, bool))]
    while stack:
        depth, sums, differs = stack.pop()
        sums = (sums[:, None] + steps[depth]).reshape(-1, resources)
        differs = (differs[:, None] | steps[depth].any(axis=1)).ravel()
        spent = _within(most_values, spent + sums.size)
        settled = (sums.real**2 + sums.imag**2) @ complete[depth]
        if depth == users - 1:
            best = settled.min(where=differs, initial=best)
            continue
        alive = np.flatnonzero(settled < best)
        alive = alive[np.argsort(settled[alive])]
        size = max(_BATCH_VALUES // steps[depth + 1].size, 1)
        for start in reversed(range(0, len(alive), size)):
            batch = alive[start : start + size]
            stack.append((depth + 1, sums[batch], differs[batch]))
    return math.sqrt(best)


def _differences(codewords: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """The distinct differences [count, R] between a user's codewords [R, M], zero included."""
    every = (codewords.T[:, None] - codewords.T).reshape(-1, len(codewords))
    keys = np.round(every / np.abs(codewords).max(), 12)
    return every[np.unique(keys, axis=0, return_index=True)[1]]


def _within(most_values: int, spent: int) -> int:
    if spent > most_values:
        raise ValueError(
            f"the search for the superposed distance is limited to 2^{math.log2(most_values):.3g} "
            "values, and this codebook needs more"
        )
    return spent


def _checked(codebook: Codebook) -> NDArray[np.complex128]:
    if not isinstance(codebook, Codebook):
        raise ValueError(f"codebook must be a smscma.Codebook, got {type(codebook).__name__}")
    if codebook.array.shape[2] == 1:
        raise ValueError("distances need at least two codewords, got M = 1")
    return codebook.array
