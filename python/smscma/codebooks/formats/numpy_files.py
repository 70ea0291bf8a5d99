"""Writing a codebook as a .npy or .npz file."""

import io
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import layout
from .variables import labelled


def encode_npy(array: NDArray[Any]) -> bytes:
    if layout.possible_orders(array) != ["URM"]:
        warnings.warn(
            "a .npy file does not record its axes, and this codebook's cannot be inferred: "
            "load it with axes='URM', or save it as .npz",
            stacklevel=4,
        )
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def encode_npz(array: NDArray[Any]) -> bytes:
    file = io.BytesIO()
    arrays: dict[str, Any] = labelled("codebook", array)
    np.savez_compressed(file, **arrays)
    return file.getvalue()
