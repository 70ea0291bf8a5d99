"""Writes a codebook [U, R, M] in the format that a file's extension names."""

import io
import warnings
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...files import StrPath, atomic_write
from ...files.matlab import need_h5py
from . import layout, text
from .variables import VERSION, labelled

_V73_TITLE = b"MATLAB 7.3 MAT-file, written by gr-smscma, HDF5 schema 1.00 ."
_V73_HEADER = _V73_TITLE.ljust(116) + bytes(8) + b"\x00\x02IM"


def check_name(path: StrPath) -> str:
    """The extension of `path`, if a codebook can be written under it."""
    suffix = Path(path).suffix.lower()
    if suffix not in _ENCODERS:
        raise ValueError(f"a codebook's name must end in {', '.join(_ENCODERS)}, got {str(path)!r}")
    return suffix


def write(path: StrPath, array: NDArray[Any], hdf5: bool) -> None:
    suffix = check_name(path)
    if hdf5 and suffix != ".mat":
        raise ValueError(f"hdf5 is for .mat files, got {str(path)!r}")
    contents = io.BytesIO()
    (_hdf5 if hdf5 else _ENCODERS[suffix])(contents, array)
    with atomic_write(path) as file:
        file.write(contents.getvalue())


def _mat(file: io.BytesIO, array: NDArray[Any]) -> None:
    from scipy.io import savemat

    savemat(file, labelled("CB", array))


def _hdf5(file: io.BytesIO, array: NDArray[Any]) -> None:
    """Writes version 7.3: HDF5 behind MATLAB's header, with the axes reversed."""
    need_h5py()
    import h5py

    # libmatio reads only MATLAB's own type of string: null-terminated, where h5py's is padded.
    double, scalar = np.array(b"double"), h5py.h5s.create(h5py.h5s.SCALAR)
    text_type = h5py.h5t.C_S1.copy()
    text_type.set_size(double.itemsize)
    with h5py.File(file, "w", userblock_size=512) as root:
        for name, value in labelled("CB", array).items():
            stored = np.ascontiguousarray(value.T)
            if stored.dtype.kind == "c":
                stored = stored.view([("real", float), ("imag", float)])
            dataset = root.create_dataset(name, data=stored)
            h5py.h5a.create(dataset.id, b"MATLAB_class", text_type, scalar).write(double, text_type)
    file.seek(0)
    file.write(_V73_HEADER)


def _npz(file: io.BytesIO, array: NDArray[Any]) -> None:
    arrays: dict[str, Any] = labelled("codebook", array)
    np.savez_compressed(file, **arrays)


def _npy(file: io.BytesIO, array: NDArray[Any]) -> None:
    if layout.possible_orders(array) != ["URM"]:
        warnings.warn(
            "a .npy file does not record its axes, and this codebook's cannot be inferred: "
            "load it with axes='URM', or save it as .npz",
            stacklevel=4,
        )
    np.save(file, array)


def _aff3ct(file: io.BytesIO, array: NDArray[Any]) -> None:
    rows = (row.view(float).tolist() for row in array.reshape(-1, array.shape[2]))
    _write_lines(file, (" ".join(map(repr, row)) for row in chain([array.shape], rows)))


def _csv(file: io.BytesIO, array: NDArray[Any]) -> None:
    rows = (
        f"{user},{resource},{codeword},{float(value.real)},{float(value.imag)},{VERSION}"
        for (user, resource, codeword), value in np.ndenumerate(array)
    )
    _write_lines(file, chain(["user,resource,codeword,real,imag,version"], rows))


def _write_lines(file: io.BytesIO, lines: Iterable[str]) -> None:
    """Refuses to write more text than could be read back."""
    for line in lines:
        file.write(f"{line}\n".encode())
        text.check_size(file.tell())


_ENCODERS = {
    ".mat": _mat,
    ".npz": _npz,
    ".npy": _npy,
    ".cb": _aff3ct,
    ".txt": _aff3ct,
    ".csv": _csv,
}
