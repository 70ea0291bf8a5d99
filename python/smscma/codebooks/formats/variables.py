"""Picks the codebook among the variables of a binary file."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...files import Variables, listing
from . import layout

VERSION = 1

# The name under which each of our files stores the array, and its axes there.
_OUR_ORDERS = {"codebook": "URM", "CB": "RMU"}


def check_version(version: float) -> None:
    if version != VERSION:
        raise ValueError(
            f"the file has format version {version:g}, and this gr-smscma reads version {VERSION}: "
            "a newer file needs a newer gr-smscma"
        )


def labelled(name: str, array: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """The variables to store for `array` [U, R, M]. The sizes let any codebook read back."""
    return {
        name: array.transpose(["URM".index(letter) for letter in _OUR_ORDERS[name]]),
        "smscma_version": np.array([[VERSION]], float),
        "smscma_sizes": np.array([array.shape], float),
    }


def codebook_among(variables: Variables, order: str | None, name: str | None) -> NDArray[Any]:
    """[U, R, M] from the variable `name`, or from the only one that can be a codebook."""
    arrays = {key: value for key, value in variables.items() if not isinstance(value, str)}
    for version in np.ravel(arrays.get("smscma_version", [])):
        check_version(version.real)
    name = _only_candidate(variables, arrays) if name is None else name
    if name not in arrays or arrays[name].ndim not in (2, 3):
        raise ValueError(f"{name!r} is no codebook array; the file holds {listing(variables)}")
    array = arrays[name]
    if array.ndim == 2:
        if order is not None:
            raise ValueError(f"axes needs an array with three axes, got {list(array.shape)}")
        return layout.unflattened(array)
    if order is None and name in _OUR_ORDERS:
        ours = layout.oriented(array, _OUR_ORDERS[name])
        if np.array_equal(np.ravel(arrays.get("smscma_sizes", [])), ours.shape):
            return ours
    return layout.oriented(array, order)


def _only_candidate(variables: Variables, arrays: dict[str, NDArray[Any]]) -> str:
    names = [name for name, array in arrays.items() if array.ndim == 3] or [
        name
        for name, array in arrays.items()
        if array.ndim == 2 and min(array.shape) > 1 and array.dtype.kind == "c"
    ]
    if not names:
        raise ValueError(
            "expected an array of numbers with three axes, within a codebook's limits; "
            f"the file holds {listing(variables)}"
        )
    # A workspace also holds channels, which have no zeros, and results not yet filled in.
    names = [name for name in names if arrays[name].any() and not arrays[name].all()] or names
    if not all(np.array_equal(arrays[name], arrays[names[0]]) for name in names[1:]):
        raise ValueError(
            f"several variables could be the codebook: {listing({n: arrays[n] for n in names})}; "
            "choose one with variable=NAME, or as FILE:NAME on the command line"
        )
    return names[0]
