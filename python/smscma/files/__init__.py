"""Reading files as people save them, and writing them so that nothing is lost."""

from .decoding import decoded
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
    "StrPath",
    "atomic_write",
    "cell_text",
    "check_writable",
    "csv_bytes",
    "decoded",
    "make_folder",
    "user_path",
    "write_csv",
]
