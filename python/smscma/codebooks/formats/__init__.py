"""Codebook files, to and from arrays [U, R, M]. Contents tell the format, whatever the name."""

from itertools import islice
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ... import limits
from ...files import ArrayLimits, read_arrays
from ...files.cells import lines
from . import aff3ct, csv_table, layout, script, text, variables
from .encoders import check_name, write

__all__ = ["check_name", "read", "write"]

_LIMITS = ArrayLimits(limits.CODEBOOK_VALUES, limits.FILE_VALUES, limits.FILE_VARIABLES)


def read(path: Path, axes: layout.Axes | None, variable: str | None) -> NDArray[Any]:
    order = None if axes is None else layout.checked_axes(axes)
    if (arrays := read_arrays(path, _LIMITS)) is not None:
        return variables.codebook_among(arrays, order, variable)
    contents = text.read(path)
    if script.recognises(path, contents):
        return script.codebook_in(contents, order, variable)
    if variable is not None:
        raise ValueError(f"only .mat, .m and .npz files have variables, got variable {variable!r}")
    array = _from_lines(contents)
    return array if order is None else layout.oriented(array, order)


def _from_lines(contents: str) -> NDArray[Any]:
    """The codebook in a text, whose first line after any titles tells its layout."""
    rows = lines(contents)
    for row in islice(rows, limits.TITLE_LINES + 1):
        if csv_table.is_header(row):
            return csv_table.read(row, rows)
        if aff3ct.is_header(row):
            return aff3ct.read(row, rows)
        if text.starts_matrix(row):
            return layout.unflattened(text.complex_matrix([row, *rows]))
    raise ValueError(
        f"found no codebook in the first {limits.TITLE_LINES} lines: expected the sizes U R M, "
        "the columns user, resource, codeword, real, imag, rows of complex numbers, "
        "or a MATLAB script"
    )
