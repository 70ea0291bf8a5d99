"""The child process that reads a MATLAB file from stdin, within bounded memory and processor time.

It runs as a script and imports nothing of smscma. To stdout it writes a line of JSON, which maps
each variable to null or to why it was left unread, and then the others as .npy arrays. A sparse
matrix maps to its shape, and its array holds the rows, the columns and the values of its entries.
A variable that is too large maps to its shape and the limit.
"""

import contextlib
import io
import json
import math
import resource
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any, Literal

import numpy as np
from numpy.typing import NDArray

_LIMITS = {resource.RLIMIT_AS: 2**30, resource.RLIMIT_CPU: 5, resource.RLIMIT_CORE: 0}
_HEAD_BYTES = 2**16  # of a variable: enough for its name, class and shape
_NUMBERS = {"double", "single", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64))}

# A variable's name, MATLAB class and shape, and a function that reads it.
Entry = tuple[str, str, tuple[int, ...], Callable[[], Any]]


def v5_entries(file: IO[bytes], structs: bool) -> Iterator[Entry]:
    """SciPy gets one variable at a time, because an object makes its listing of a file fail."""
    from scipy.io import loadmat, whosmat

    header = file.read(128)
    byte_order: Literal["little", "big"] = "little" if header.endswith(b"IM") else "big"

    def alone(start: int, length: int) -> IO[bytes]:
        file.seek(start)
        return io.BytesIO(header + file.read(length))

    def load(name: str, start: int, length: int) -> NDArray[Any]:
        return loadmat(alone(start, length))[name]

    start, end = len(header), file.seek(0, io.SEEK_END)
    while start < end:
        file.seek(start + 4)  # a variable begins with its type and the number of bytes that follow
        length = 8 + int.from_bytes(file.read(4), byte_order)
        if start + length > end:
            raise ValueError("it ends within a variable")
        with contextlib.suppress(TypeError):  # an object
            name, shape, kind = whosmat(alone(start, min(length, _HEAD_BYTES)))[0]
            if structs and kind == "struct":
                yield from v5_fields(name, load(name, start, length))
            elif not name.startswith("__"):
                yield name, kind, shape, partial(load, name, start, length)
        start += length


def v5_fields(name: str, value: Any) -> Iterator[Entry]:
    """A value that SciPy has loaded. A single struct gives an entry for each of its fields."""
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from v5_fields(f"{name}.{field}", value[field].item())
    else:
        kind = "double" if value.dtype.kind in "iufc" else "no numbers"
        yield name, "sparse" if hasattr(value, "tocoo") else kind, value.shape, lambda: value


def hdf5_entries(file: IO[bytes], structs: bool) -> Iterator[Entry]:
    import h5py

    return hdf5_members(h5py.File(file, "r"), "", structs)


def hdf5_members(group: Any, prefix: str, structs: bool) -> Iterator[Entry]:
    """The variables of a file, or the fields of a struct."""
    import h5py

    for key in group:
        if str(key).startswith("#") or not isinstance(group.get(key, getlink=True), h5py.HardLink):
            continue
        name, item = f"{prefix}{key}", group[key]
        if "MATLAB_sparse" in item.attrs and is_here(item, "jc"):
            shape = int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
            yield name, "sparse", shape, partial(load_sparse, item, shape)
        elif structs and isinstance(item, h5py.Group):
            yield from hdf5_members(item, f"{name}.", structs)
        elif not isinstance(item, h5py.Dataset) or not is_here(group, key):
            yield name, "struct or link", (), partial(load_dataset, item)
        else:
            numeric = item.dtype.kind in "iufc" or item.dtype.names == ("real", "imag")
            kind = item.attrs.get("MATLAB_class", "double" if numeric else "other")
            kind = kind.decode(errors="replace") if isinstance(kind, bytes) else str(kind)
            yield name, kind, (item.shape or ())[::-1], partial(load_dataset, item)


def load_dataset(dataset: Any) -> NDArray[Any]:
    stored = np.asarray(dataset[()]).T  # MATLAB's first axis varies fastest
    return stored["real"] + 1j * stored["imag"] if stored.dtype.names else stored


def load_sparse(group: Any, shape: tuple[int, int]) -> Any:
    from scipy.sparse import csc_matrix

    parts = [group[key] for key in ("data", "ir", "jc") if is_here(group, key)]
    if len(parts) < 3:  # MATLAB stores no entries for a matrix of zeros
        return csc_matrix(shape)
    return csc_matrix(tuple(load_dataset(part) for part in parts), shape=shape)


def is_here(group: Any, name: str) -> bool:
    """Whether a member's data lies in this file. Links and external data would read others."""
    import h5py

    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        return False
    item = group[name]
    return not isinstance(item, h5py.Dataset) or not (item.external or item.is_virtual)


def convert(
    entries: Iterator[Entry], most_each: int, room: int, most_variables: int, matrices: int
) -> bytes:
    notes: dict[str, Any] = {}
    arrays = io.BytesIO()
    for name, kind, shape, load in entries:
        if name in notes:
            raise ValueError(f"the variable {name!r} occurs twice")
        if len(notes) == most_variables:
            raise ValueError(f"a file is limited to {most_variables} variables")
        size, most = math.prod(map(int, shape)), min(most_each, room)
        sizes = [int(length) for length in shape]
        # Only loading tells whether a logical matrix is sparse. The limit on memory bounds that.
        if matrices and kind in ("sparse", "logical") and size > 0:
            array, notes[name] = load(), None
            if hasattr(array, "tocoo"):
                array = array.tocsc()
                array.check_format()
                coo, notes[name] = array.tocoo(), sizes
                array = np.array([coo.row, coo.col, coo.data])
            if array.size > most:
                notes[name] = {"shape": sizes, "most": most}
            else:
                np.save(arrays, array, allow_pickle=False)
                room -= array.size
        elif kind not in _NUMBERS or size <= 0:
            notes[name] = f"{sizes} ({kind[:20]})"
        elif size > most:
            notes[name] = {"shape": sizes, "most": most}
        else:
            array = load()
            if not isinstance(array, np.ndarray) or array.dtype.kind not in "iufc":
                raise ValueError(f"the variable {name!r} does not hold the numbers that it claims")
            np.save(arrays, array, allow_pickle=False)
            notes[name], room = None, room - size
    return json.dumps(notes).encode() + b"\n" + arrays.getvalue()


def main() -> None:
    for limit, value in _LIMITS.items():
        with contextlib.suppress(ValueError, OSError):  # it is lower already, or not supported
            resource.setrlimit(limit, (value, value))
    entries = hdf5_entries if sys.argv[1] == "hdf5" else v5_entries
    sys.stdin.buffer.seek(0)
    try:
        *limits, structs = map(int, sys.argv[2:])
        sys.stdout.buffer.write(convert(entries(sys.stdin.buffer, bool(structs)), *limits))
    except MemoryError:
        sys.exit("it is damaged, or needs more than the reader's limit of 1 GiB")
    except Exception as error:
        sys.exit(" ".join(str(error).split()) or type(error).__name__)


if __name__ == "__main__":
    main()
