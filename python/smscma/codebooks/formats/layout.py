"""Finds which way a stored array holds users, resources and codewords."""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import limits

Axes = str | Sequence[str]

_LETTERS = {"U": "U", "R": "R", "M": "M", "USER": "U", "RESOURCE": "R", "CODEWORD": "M"}


def checked_axes(axes: Axes) -> str:
    """Three letters, from "RMU", "r, m, u" or ("resources", "codewords", "users")."""
    words = re.findall(r"\w+", str(axes).upper())
    names = words[0] if len(words) == 1 else [word.removesuffix("S") for word in words]
    order = "".join(_LETTERS.get(name, "?") for name in names)
    if sorted(order) != ["M", "R", "U"]:
        raise ValueError(
            "axes must order U (users), R (resources) and M (codewords), such as 'RMU', "
            f"got {axes!r}"
        )
    return order


def oriented(array: NDArray[Any], order: str | None) -> NDArray[Any]:
    """[U, R, M] from an array whose axes are in `order`, which is inferred if None."""
    if order is None:
        orders = possible_orders(array)
        if len(orders) > 1:
            raise ValueError(
                f"the order of the axes {list(array.shape)} is ambiguous: give axes as "
                f"{' or '.join(orders)} (U users, R resources, M codewords)"
            )
        order = orders[0]
        _warn_if_swapped(oriented(array, order), order)
    return array.transpose([order.index(letter) for letter in "URM"])


def _warn_if_swapped(array: NDArray[Any], order: str) -> None:
    """Warns where a codebook makes sense only with fewer users than resources."""
    if (oddity := _oddity(array)) and not _oddity(array.swapaxes(0, 1)):
        users, resources, _ = array.shape
        swapped = order.translate(str.maketrans("UR", "RU"))
        warnings.warn(
            f"the codebook is read as {users} users on {resources} resources, but then {oddity}: "
            f"give axes as {swapped} for {resources} users on {users} resources, "
            f"or as {order} to keep this reading",
            stacklevel=2,
        )


def _oddity(array: NDArray[Any]) -> str | None:
    """A trait of the array [U, R, M] that no designer would give a codebook, if it has one."""
    graph = array.any(axis=2)
    users, resources = graph.shape
    if not graph.any(axis=1).all():
        return "a user sends nothing"
    # Where the sets of resources run out, as in NOMA, users have to share them.
    sets = sum(math.comb(resources, degree) for degree in set(graph.sum(axis=1).tolist()))
    if len(np.unique(graph, axis=0)) < users <= sets:
        return "some users share all their resources"
    if len({user.tobytes() for user in array}) < users:
        return "some users have the same codewords on the same resources"
    return None


def possible_orders(array: NDArray[Any]) -> list[str]:
    """The orders that fit the zero pattern and in which users outnumber resources."""
    orders = []
    for axis in _codeword_axes(array != 0):
        first, second = np.delete(array.shape, axis)
        for pair in ["UR"] * int(first >= second) + ["RU"] * int(first <= second):
            orders.append(f"{pair[:axis]}M{pair[axis:]}")
    return orders


def _codeword_axes(used: NDArray[np.bool_]) -> list[int]:
    """The axes that may be the codewords': along it, a user's unused resources are all zero."""
    graphs = [used.any(axis=axis) for axis in range(3)]
    sparse = [axis for axis in range(3) if not graphs[axis].all()]
    whole = [axis for axis in sparse if np.array_equal(graphs[axis], used.all(axis=axis))]
    # An axis of length one always passes that test, so it cannot rule out a longer one.
    if any(used.shape[axis] > 1 for axis in whole):
        sparse = whole
    axes = sparse or [0, 1, 2]
    return [axis for axis in axes if used.shape[axis].bit_count() == 1] or axes


def unflattened(matrix: NDArray[Any]) -> NDArray[Any]:
    """[U, R, M] from a row or column of users' blocks, if just one cut is a regular graph."""
    found = [array for array in _cuts(matrix) if _is_regular(array)]
    if len(found) != 1:
        raise ValueError(
            f"cannot tell users, resources and codewords apart in a matrix {list(matrix.shape)}: "
            "store three axes, or as text a row per user and resource under a line U R M"
        )
    return found[0]


def can_unflatten(matrix: NDArray[Any]) -> bool:
    return any(map(_is_regular, _cuts(matrix)))


def _cuts(matrix: NDArray[Any]) -> Iterator[NDArray[Any]]:
    for stacked in (matrix, matrix.T):
        for users in range(2, limits.USERS + 1):
            if len(stacked) % users == 0:
                blocks = stacked.reshape(users, len(stacked) // users, stacked.shape[1])
                yield blocks
                yield blocks.swapaxes(1, 2)


def _is_regular(array: NDArray[Any]) -> bool:
    users, resources, codewords = array.shape
    if users <= resources or codewords < 2 or codewords.bit_count() != 1:
        return False
    graph = array.any(axis=2)
    return (
        len(np.unique(graph, axis=0)) == users
        and np.ptp(graph.sum(axis=0)) == 0
        and np.ptp(graph.sum(axis=1)) == 0
    )
