"""What the readers of binary files take and give."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

# By name: an array, or a description of a variable that was left unread.
Variables = dict[str, "NDArray[Any] | str"]


class ArrayLimits(NamedTuple):
    """An array past the first two is left unread."""

    values: int  # of one array
    file_values: int  # over all arrays
    variables: int = 1024
    matrices: bool = False  # whether to read logical arrays, and sparse ones as SciPy's
    structs: bool = False  # whether to read the fields of MATLAB structs, named like code.H


class TooLarge(str):
    """The note on a variable of numbers that was left unread only for its size."""

    @classmethod
    def of(cls, shape: list[int], most: int) -> "TooLarge":
        return cls(f"{shape} (too large: the limit is {most} values)")


def listing(variables: Variables, most: int = 12) -> str:
    """Names and shapes, for a message."""
    items = [
        f"{name[:40]!r} {value if isinstance(value, str) else list(value.shape)}"
        for name, value in variables.items()
    ]
    return ", ".join(items[:most] + ["…"] * (len(items) > most)) or "nothing"
