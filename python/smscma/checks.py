"""Checks for values where they enter the library. Each raises ValueError, naming the value."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray


def whole(name: str, value: Any, low: int = 1, high: int | None = None) -> int:
    """`value` as an int in low…high."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise ValueError(f"{name} must be a whole number, got {value!r}")
    number = int(value)
    if number < low:
        raise ValueError(f"{name} must be at least {low}, got {number}")
    if high is not None and number > high:
        raise ValueError(f"{name} is limited to {high}, got {number}")
    return number


def whole_float(value: Any) -> Any:
    """People write a million as 1e6."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def real(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """`value` as a finite float in low…high."""
    try:
        number = float(value) if isinstance(value, numbers.Real) else math.nan
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ValueError(f"{name} must be a finite number, got {value!r}")
    if not low <= number <= high:
        raise ValueError(f"{name} must lie in {low:g}…{high:g}, got {number:g}")
    return number


def power_of_two(name: str, value: int) -> int:
    """The base-2 logarithm of `value`."""
    if value < 1 or value & (value - 1):
        raise ValueError(f"{name} must be a power of two, got {value}")
    return value.bit_length() - 1


def numeric(name: str, value: ArrayLike, kinds: str = "biufc") -> NDArray[Any]:
    """`value` as an array whose dtype is of one of NumPy's `kinds`, not copied if it is one."""
    try:
        array = np.asarray(value)
    except (ValueError, UserWarning):  # the latter before NumPy 1.24, where warnings are errors
        raise ValueError(f"{name} must be an array, got rows of different lengths") from None
    if array.size and array.dtype.kind not in kinds:
        wanted = "numbers" if "c" in kinds else "real numbers" if "f" in kinds else "integers"
        raise ValueError(f"{name} must hold {wanted}, got dtype {array.dtype}")
    return array


def batch(
    name: str, value: ArrayLike, shape: tuple[int, ...], kinds: str = "biufc"
) -> NDArray[Any]:
    """`value` as an array [n, *shape]."""
    array = numeric(name, value, kinds)
    if array.shape[1:] != shape:
        wanted = ", ".join(map(str, shape))
        raise ValueError(f"{name} must have shape [n, {wanted}], got {list(array.shape)}")
    return array


def packed(array: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    """`array` as the core reads it. A value too large for `dtype` becomes infinite."""
    if array.dtype == dtype and array.flags.c_contiguous and array.flags.aligned:
        return array  # the usual case, which small calls should not pay for
    with np.errstate(over="ignore", invalid="ignore"):
        return np.require(array, dtype, ["C", "A"])


def finite(name: str, array: NDArray[Any]) -> NDArray[Any]:
    if not np.isfinite(array).all():
        where = [int(i) for i in np.argwhere(~np.isfinite(array))[0]]
        at = f" at {where}" if where else ""
        raise ValueError(f"{name} must be finite, got NaN or infinity{at}")
    return array


def frozen(array: ArrayLike) -> NDArray[Any]:
    """A read-only copy."""
    copy = np.array(array, order="C")
    copy.flags.writeable = False
    return copy
