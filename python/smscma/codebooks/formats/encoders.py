"""Writing a codebook as a MATLAB file."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...files.matlab import need_h5py
from .variables import labelled

_V73_TITLE = b"MATLAB 7.3 MAT-file, written by gr-smscma, HDF5 schema 1.00 ."
_V73_HEADER = _V73_TITLE.ljust(116) + bytes(8) + b"\x00\x02IM"


def encode(array: NDArray[Any]) -> bytes:
    from scipy.io import savemat

    file = io.BytesIO()
    savemat(file, labelled("CB", array))
    return file.getvalue()


def encode_hdf5(array: NDArray[Any]) -> bytes:
    """Version 7.3: HDF5 behind MATLAB's header, axes reversed, complex values as records."""
    need_h5py()
    import h5py

    # libmatio reads only MATLAB's own type of string: null-terminated, where h5py's is padded.
    double, scalar = np.array(b"double"), h5py.h5s.create(h5py.h5s.SCALAR)
    text_type = h5py.h5t.C_S1.copy()
    text_type.set_size(double.itemsize)
    file = io.BytesIO()
    with h5py.File(file, "w", userblock_size=512) as root:
        for name, value in labelled("CB", array).items():
            stored = np.ascontiguousarray(value.T)
            if stored.dtype.kind == "c":
                stored = stored.view([("real", float), ("imag", float)])
            dataset = root.create_dataset(name, data=stored)
            h5py.h5a.create(dataset.id, b"MATLAB_class", text_type, scalar).write(double, text_type)
    file.seek(0)
    file.write(_V73_HEADER)
    return file.getvalue()
