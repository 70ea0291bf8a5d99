"""Reading files as people save them, and writing them so that nothing is lost."""

from .arrays import read_arrays
from .decoding import decoded, read_text
from .variables import ArrayLimits, Variables, listing
from .writing import (
    StrPath,
    atomic_write,
    cell_text,
    check_writable,
    csv_bytes,
    make_folder,
    user_path,
    write_csv,
)

__all__ = [
    "ArrayLimits",
    "StrPath",
    "Variables",
    "atomic_write",
    "cell_text",
    "check_writable",
    "csv_bytes",
    "decoded",
    "listing",
    "make_folder",
    "read_arrays",
    "read_text",
    "user_path",
    "write_csv",
]
