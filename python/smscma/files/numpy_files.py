""".npy and .npz files. Headers are checked before any data is read, and nothing is unpickled."""

import io
import math
import warnings
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .variables import ArrayLimits, TooLarge, Variables

_NPY, _ZIP = b"\x93NUMPY", b"PK\x03\x04"
_LONGEST_HEADER = 4096


def recognises(head: bytes) -> bool:
    return head.startswith((_NPY, _ZIP))


def read(path: Path, limits: ArrayLimits) -> Variables:
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a damaged header draws warnings before its error
        try:
            if file.read(len(_ZIP)) == _ZIP:
                return _read_archive(file, limits)
            file.seek(0)
            return {"array": _read_array(file, limits.values, limits.matrices)}
        # NumPy's header parser and zipfile raise a dozen kinds of error on damaged input.
        except Exception as error:
            raise ValueError(f"cannot read it as a NumPy file: {str(error)[:200]}") from error


def _read_archive(file: IO[bytes], limits: ArrayLimits) -> Variables:
    variables: Variables = {}
    room = limits.file_values
    with zipfile.ZipFile(file) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            raise ValueError("this zip archive holds no arrays; save a spreadsheet as CSV")
        if len(members) > limits.variables:
            raise ValueError(f"it is limited to {limits.variables} arrays, got {len(members)}")
        for member in members:
            # zipfile expands the other methods without bound.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("its compression is not one that NumPy writes")
            with archive.open(member) as stream:
                value = _read_array(stream, min(room, limits.values), limits.matrices)
            variables[member.filename.removesuffix(".npy")] = value
            room -= 0 if isinstance(value, str) else value.size
    return variables


def _read_array(stream: IO[bytes], most: int, logical: bool) -> NDArray[Any] | str:
    head = io.BytesIO(stream.read(_LONGEST_HEADER))
    npy = np.lib.format
    header = (
        npy.read_array_header_1_0 if npy.read_magic(head)[0] == 1 else npy.read_array_header_2_0
    )
    shape, fortran_order, dtype = header(head)
    if dtype.hasobject:
        return "(Python objects, which are never unpickled)"
    if dtype.kind not in ("biufc" if logical else "iufc"):
        return f"(dtype {dtype})"
    if min(shape, default=1) < 1:
        return "(empty)"
    if math.prod(shape) > most:
        return TooLarge.of(list(shape), most)
    size = math.prod(shape) * dtype.itemsize
    data = head.read(size)
    data += stream.read(size - len(data))
    if len(data) < size:
        raise ValueError(f"it ends after {len(data)} of the array's {size} bytes")
    return np.frombuffer(data, dtype).reshape(shape, order="F" if fortran_order else "C")
