"""Codebook files, to and from arrays [U, R, M]. Contents tell the format, whatever the name."""

from itertools import islice
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ... import limits
from ...files import ArrayLimits, StrPath, atomic_write, read_arrays
from ...files.cells import lines
from . import aff3ct, csv_table, layout, matlab, numpy_files, script, text, variables

_LIMITS = ArrayLimits(limits.CODEBOOK_VALUES, limits.FILE_VALUES, limits.FILE_VARIABLES)
_WRITERS = {
    ".mat": matlab.encode,
    ".npz": numpy_files.encode_npz,
    ".npy": numpy_files.encode_npy,
    ".cb": aff3ct.encode,
    ".txt": aff3ct.encode,
    ".csv": csv_table.encode,
}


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


def check_name(path: StrPath) -> str:
    """Its extension, if a codebook can be written under it."""
    suffix = Path(path).suffix.lower()
    if suffix not in _WRITERS:
        raise ValueError(f"a codebook's name must end in {', '.join(_WRITERS)}, got {str(path)!r}")
    return suffix


def write(path: StrPath, array: NDArray[Any], hdf5: bool) -> None:
    suffix = check_name(path)
    if hdf5 and suffix != ".mat":
        raise ValueError(f"hdf5 is for .mat files, got {str(path)!r}")
    contents = matlab.encode_hdf5(array) if hdf5 else _WRITERS[suffix](array)
    with atomic_write(path) as file:
        file.write(contents)


def _from_lines(contents: str) -> NDArray[Any]:
    """The first line that is no title tells the layout."""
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
