"""The streams between the link's blocks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from smscma import System

from ..runtime import Arrays, Port

# Tags on the first symbol after a setting has changed.
SNR_TAG = "snr_db"
MODEL_TAG = "channel_model"
DETECTOR_TAG = "detector"
CHANGE_TAGS = SNR_TAG, MODEL_TAG, DETECTOR_TAG


def sent_port(system: System) -> Port:
    """x"""
    return Port(np.complex64, system.x_shape)


def observation_ports(system: System) -> list[Port]:
    """y, h and σ²."""
    return [
        Port(np.complex64, system.y_shape),
        Port(np.complex64, system.h_shape),
        Port(np.float32),
    ]


def bit_ports(users: int, bits: int, per_user: bool, dtype: DTypeLike = np.uint8) -> list[Port]:
    """Scalar streams of `bits` per user and step: user after user, or a port for each."""
    if per_user:
        return [Port(dtype, (1, bits), scalars=True)] * users
    return [Port(dtype, (users, bits), scalars=True)]


def join_users(ports: Arrays) -> NDArray[Any]:
    """[n, U, bits] from the arrays of `bit_ports`."""
    return ports[0] if len(ports) == 1 else np.concatenate(ports, axis=1)


def split_users(values: NDArray[Any], per_user: bool) -> Sequence[NDArray[Any]]:
    """The arrays for `bit_ports` from [n, U, bits]."""
    return np.split(values, values.shape[1], axis=1) if per_user else [values]


def unpacked(bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Refuses the packed bytes that most stock sources give."""
    if bits.size and bits.max() > 1:
        raise ValueError(
            f"bits must be 0 or 1, a byte each, got {bits.max()}: "
            "put Unpack K Bits behind a source of packed bytes"
        )
    return bits
