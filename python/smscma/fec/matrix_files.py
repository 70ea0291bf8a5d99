"""Files of parity-check matrices. Contents tell the format, whatever the name."""

import os
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..files import ArrayLimits, StrPath, listing, read_arrays, read_text, user_path
from ..files.cells import NumberLine, complex_number, lines
from .matrix import MOST_DENSE_VALUES, ParityMatrix, check_size

_LARGEST_TEXT, _LONGEST_LINE = 2**24, 2**20  # bytes
_MOST_LINES = 2**19
_ARRAYS = ArrayLimits(MOST_DENSE_VALUES, MOST_DENSE_VALUES, matrices=True)
_STOCK_FOLDER = "share/gnuradio/fec/ldpc"

Lines = list[list[int]]


def read_matrix(name: StrPath, variable: str | None, prefixes: Iterable[str]) -> ParityMatrix:
    """Reads an alist, AFF3CT's .qc, a text of zeros and ones, or a .mat, .npy or .npz file.

    A bare name that is no file here is looked for in GNU Radio's folder under each of `prefixes`.
    """
    path = user_path(name)
    if not os.path.exists(path):  # noqa: PTH110 (Path's own raises on a name that is too long)
        stock = (Path(prefix, _STOCK_FOLDER, path) for prefix in prefixes)
        path = next(filter(os.path.isfile, stock), path)
    try:
        variables = read_arrays(path, _ARRAYS)
        if variables is not None:
            if _may_be_in_a_struct(variables, variable):
                variables = read_arrays(path, _ARRAYS._replace(structs=True)) or variables
            return ParityMatrix.of(_matrix_among(variables, variable))
        if variable is not None:
            raise ValueError(f"only .mat and .npz files have variables, got variable {variable!r}")
        return _from_text(read_text(path, _LARGEST_TEXT))
    except OSError as error:
        raise ValueError(f"cannot read the matrix file {str(name)!r}: {error.strerror}") from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def alist_text(matrix: ParityMatrix) -> str:
    """The matrix as an alist, in the one layout that gr-fec reads."""
    by_column = _lists(matrix.columns, matrix.rows, matrix.width)
    by_row = _lists(matrix.rows, matrix.columns, matrix.height)
    weights = [[len(listed) for listed in part] for part in (by_column, by_row)]
    table = [[matrix.width, matrix.height], map(max, weights), *weights, *by_column, *by_row]
    return "".join(" ".join(map(str, line)) + "\n" for line in table)


def _lists(keys: NDArray[Any], values: NDArray[Any], count: int) -> list[NDArray[Any]]:
    ends = np.bincount(keys, minlength=count).cumsum()
    return np.split(values[np.argsort(keys, kind="stable")] + 1, ends[:-1])


def _may_be_in_a_struct(variables: dict[str, Any], name: str | None) -> bool:
    """Whether variables were left unread, and none of the others is the matrix."""
    arrays = {key: value for key, value in variables.items() if not isinstance(value, str)}
    found = name in arrays if name is not None else any(map(_is_binary, arrays.values()))
    return len(arrays) < len(variables) and not found


def _matrix_among(variables: dict[str, Any], name: str | None) -> Any:
    """The only matrix, or the only one of zeros and ones, or H. `name` narrows the choice."""
    arrays = {key: value for key, value in variables.items() if not isinstance(value, str)}
    names = [key for key, array in arrays.items() if array.ndim == 2 and array.shape[1] > 1]
    if name is not None:
        names = [key for key in names if key == name or key.startswith(f"{name}.")]
    if len(names) > 1:
        names = [key for key in names if _is_binary(arrays[key])]
    if len(names) > 1:
        names = [key for key in names if key.rpartition(".")[2] == "H"] or names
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
    return array.ndim == 2 and min(array.shape) > 1 and bool(((values == 0) | (values == 1)).all())


def _alist(numbers: Lines) -> ParityMatrix:
    """MacKay's format: sizes, largest weights, weights, and then each column's and row's ones."""
    if len(numbers) < 4 or len(numbers[0]) != 2:
        raise ValueError(
            "this is no alist file, which starts with the columns and the rows, no .qc file, "
            "which starts with the columns, the rows and Z, and no table of zeros and ones"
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
    """The ones of these lists as two indices from 0: the list, and the entry. Zeros are padding."""
    owners = np.repeat(np.arange(len(lists)), [len(listed) for listed in lists])
    entries = np.array([entry for listed in lists for entry in listed])
    return owners[entries > 0], entries[entries > 0] - 1


def _quasi_cyclic(numbers: Lines) -> ParityMatrix:
    """AFF3CT's format: block columns, block rows and Z, and then the shifts, or −1 for no block.

    One more line may say of each block column whether it is sent (1) or punctured (0).
    """
    (width, height, z), table = numbers[0], numbers[1:]
    checks.whole("Z", z)
    check_size(height * z, width * z)
    if len(table) not in (height, height + 1) or any(len(line) != width for line in table):
        raise ValueError(f"a .qc file with this header needs {height} lines of {width} shifts")
    pattern = np.array(table[height] if table[height:] else [1] * width)
    if not np.isin(pattern, (0, 1)).all():
        raise ValueError(
            f"after {height} lines of shifts there may only be a puncturing pattern of 0 and 1"
        )
    shifts = np.array(table[:height])
    row, column = np.nonzero(shifts >= 0)
    check_size(height * z, width * z, len(row) * z)
    i = np.arange(z)[:, None]
    rows, columns = row * z + i, column * z + (i + shifts[row, column]) % z
    punctured = np.flatnonzero(pattern.repeat(z) == 0)
    return ParityMatrix((height * z, width * z), rows.ravel(), columns.ravel(), punctured)


def _from_text(text: str) -> ParityMatrix:
    """The first line of numbers tells the format: it holds sizes, or is a row of the matrix."""
    body = _number_lines(text)
    if (first := next(body, None)) is None:
        return _alist([])
    if len(first.cells) > 3 or _is_unspaced(first) or {*map(_whole, first.cells)} <= {0, 1}:
        return _dense(chain([first], body))
    lowest = -1 if len(first.cells) == 3 else 0
    numbers = [_values(first), *(_values(line, lowest) for line in body)]
    return _quasi_cyclic(numbers) if len(first.cells) == 3 else _alist(numbers)


def _dense(body: Iterator[NumberLine]) -> ParityMatrix:
    """A line of zeros and ones for each row."""
    rows: list[bytes] = []
    for line in body:
        if _is_unspaced(line):
            line = line._replace(cells=list(line.cells[0]))
        if wrong := [cell for cell in line.cells if _whole(cell) not in (0, 1)]:
            raise line.error(
                f"a parity-check matrix holds only 0 and 1, got {wrong[0][:20]!r}. Leave out any "
                "numbers of rows and columns; a table of shifts needs a .qc file's first line"
            )
        rows.append(bytes(_values(line)))
        if len(rows[-1]) != len(rows[0]):
            raise line.error(f"expected {len(rows[0])} values as above, got {len(rows[-1])}")
    return ParityMatrix.of(np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), -1))


def _number_lines(text: str) -> Iterator[NumberLine]:
    """The lines of numbers, without blank lines, comments, a title or a closing note."""
    last = note = None
    for line in lines(text, _LONGEST_LINE):
        checks.whole("the number of lines", line.number, high=_MOST_LINES)
        values = [*map(_whole, line.cells)]
        words = 0 if _is_unspaced(line) else values.count(None)
        if last is None and words:
            # A first row with a flaw must not pass for a title.
            if values.count(0) + values.count(1) > max(len(values) / 2, 2):
                _values(line)
        elif 2 * words >= len(values):
            note = note or line
        elif note is None:
            yield (last := line)
        elif last is not None and len(values) == len(last.cells):
            raise note.error(f"expected whole numbers, got {' '.join(note.cells)[:20]!r}")


def _is_unspaced(line: NumberLine) -> bool:
    """Whether a line could be a row such as 0110."""
    return len(line.cells) == 1 and not line.cells[0].strip("01")


def _values(line: NumberLine, lowest: int = 0) -> list[int]:
    values = [value for value in map(_whole, line.cells) if value is not None and value >= lowest]
    if len(values) < len(line.cells):
        wrong = next(cell for cell in line.cells if _whole(cell) not in values)
        raise line.error(f"expected whole numbers, got {wrong[:20]!r}")
    return values


@lru_cache(maxsize=256)
def _whole(cell: str) -> int | None:
    """The whole number in a cell such as 1, 1.0 or 1.000e+00, or None."""
    value = complex_number(cell)
    if value is None or value.imag or not value.real.is_integer() or abs(value.real) >= 1e9:
        return None
    return int(value.real)
