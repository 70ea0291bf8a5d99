"""Files of parity-check matrices. Contents tell the format, whatever the name."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..files import ArrayLimits, StrPath, listing, read_arrays, read_text, user_path
from ..files.cells import lines
from .matrix import ParityMatrix, check_size

_LARGEST_TEXT, _LONGEST_LINE = 2**24, 2**20  # bytes
_MOST_LINES = 2**19
_ARRAYS = ArrayLimits(2**26, 2**26, matrices=True)  # a larger matrix must be sparse
_STOCK_FOLDER = "share/gnuradio/fec/ldpc"

Lines = list[list[int]]


def read_matrix(name: StrPath, variable: str | None, prefixes: Iterable[str]) -> ParityMatrix:
    """From an alist, AFF3CT's .qc, .mat, .npy or .npz. A bare name may be one of GNU Radio's."""
    path = user_path(name)
    if not os.path.exists(path):  # noqa: PTH110 (Path's own raises on a name that is too long)
        stock = (Path(prefix, _STOCK_FOLDER, path) for prefix in prefixes)
        path = next(filter(os.path.isfile, stock), path)
    try:
        variables = read_arrays(path, _ARRAYS)
        if variables is not None:
            return ParityMatrix.of(_matrix_among(variables, variable))
        if variable is not None:
            raise ValueError(f"only .mat and .npz files have variables, got variable {variable!r}")
        numbers = _numbers(path)
        if numbers and len(numbers[0]) == 3:
            return _quasi_cyclic(numbers)
        return _alist(numbers)
    except OSError as error:
        raise ValueError(f"cannot read the matrix file {str(name)!r}: {error.strerror}") from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def alist_text(matrix: ParityMatrix) -> str:
    """In the one layout that gr-fec reads."""
    by_column = _lists(matrix.columns, matrix.rows, matrix.width)
    by_row = _lists(matrix.rows, matrix.columns, matrix.height)
    weights = [[len(listed) for listed in part] for part in (by_column, by_row)]
    table = [[matrix.width, matrix.height], map(max, weights), *weights, *by_column, *by_row]
    return "".join(" ".join(map(str, line)) + "\n" for line in table)


def _lists(keys: NDArray[Any], values: NDArray[Any], count: int) -> list[NDArray[Any]]:
    ends = np.bincount(keys, minlength=count).cumsum()
    return np.split(values[np.argsort(keys, kind="stable")] + 1, ends[:-1])


def _matrix_among(variables: dict[str, Any], name: str | None) -> Any:
    """The variable `name`, or the only matrix, or the only one of zeros and ones, or H."""
    arrays = {key: value for key, value in variables.items() if not isinstance(value, str)}
    names = [key for key, array in arrays.items() if array.ndim == 2 and array.shape[1] > 1]
    if name is not None:
        names = [name] if name in names else []
    if len(names) > 1:
        names = [key for key in names if _is_binary(arrays[key])]
    if len(names) > 1 and "H" in names:
        names = ["H"]
    if len(names) > 1:
        raise ValueError(
            f"several variables could be the matrix: {', '.join(names)}; "
            "choose one with variable=NAME, or as ldpc:FILE:variable=NAME"
        )
    if not names:
        wanted = "a matrix of zeros and ones" if name is None else f"a matrix named {name!r}"
        raise ValueError(f"expected {wanted}; the file holds {listing(variables)}")
    return arrays[names[0]]


def _is_binary(array: Any) -> bool:
    values = array.data if hasattr(array, "tocoo") else array
    return min(array.shape) > 1 and bool(((values == 0) | (values == 1)).all())


def _alist(numbers: Lines) -> ParityMatrix:
    """MacKay's format: sizes, largest weights, weights, and then each column's and row's ones."""
    if len(numbers) < 4 or len(numbers[0]) != 2:
        raise ValueError(
            "this is no alist file, which starts with the columns and the rows, and no .qc file, "
            "which starts with the columns, the rows and Z"
        )
    width, height = numbers[0]
    check_size(height, width)
    stated = numbers[2] + numbers[3]
    if len(numbers) - 4 == np.count_nonzero(stated):  # without padding, an empty list is blank
        lists = iter(numbers[4:])
        numbers = numbers[:4] + [next(lists) if weight else [] for weight in stated]
    if len(numbers) != 4 + width + height:
        raise ValueError(
            f"it needs {4 + width + height} lines for {width} columns and {height} rows, "
            f"got {len(numbers)}"
        )
    (columns, listed_rows), (rows, listed_columns) = map(
        _ones, (numbers[4 : 4 + width], numbers[4 + width :])
    )
    weights = np.bincount(columns, minlength=width), np.bincount(rows, minlength=height)
    places = np.unique(rows * width + listed_columns)
    if not (
        [part.tolist() for part in weights] == numbers[2:4]
        and len(places) == len(rows)
        and listed_columns.max(initial=0) < width
        and np.array_equal(places, np.sort(listed_rows * width + columns))
    ):
        raise ValueError("it is damaged: its weights, columns and rows do not agree")
    return ParityMatrix((height, width), rows, listed_columns)


def _ones(lists: Lines) -> tuple[NDArray[Any], NDArray[Any]]:
    """Each entry's list and its value, from 0. Some writers pad the lists with zeros."""
    owners = np.repeat(np.arange(len(lists)), [len(listed) for listed in lists])
    entries = np.array([entry for listed in lists for entry in listed])
    return owners[entries > 0], entries[entries > 0] - 1


def _quasi_cyclic(numbers: Lines) -> ParityMatrix:
    """AFF3CT's format: block columns, block rows and Z, and then the shifts, or −1 for no block."""
    (width, height, z), table = numbers[0], numbers[1:]
    checks.whole("Z", z)
    check_size(height * z, width * z)
    if len(table) not in (height, height + 1) or any(len(line) != width for line in table):
        raise ValueError(f"a .qc file with this header needs {height} lines of {width} shifts")
    if table[height:] not in ([], [[1] * width]):
        raise ValueError(
            "the line after the shifts is a puncturing pattern, and LdpcCode sends every column: "
            "remove that line"
        )
    shifts = np.array(table[:height])
    row, column = np.nonzero(shifts >= 0)
    check_size(height * z, width * z, len(row) * z)
    i = np.arange(z)[:, None]
    rows, columns = row * z + i, column * z + (i + shifts[row, column]) % z
    return ParityMatrix((height * z, width * z), rows.ravel(), columns.ravel())


def _numbers(path: Path) -> Lines:
    """The whole numbers of each line, without blank lines, comments or a title."""
    table: Lines = []
    for line in lines(read_text(path, _LARGEST_TEXT), _LONGEST_LINE):
        checks.whole("the number of lines", line.number, high=_MOST_LINES)
        no_block = "-1" if table and len(table[0]) == 3 else None
        wrong = [w for w in line.cells if not (w.isdecimal() and len(w) < 10) and w != no_block]
        if wrong and table:
            raise line.error(f"expected whole numbers, got {wrong[0][:20]!r}")
        if not wrong:
            table.append([int(word) for word in line.cells])
    return table
