"""A result's table on disk: CSV, or a MATLAB file that holds the CSV too."""

import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ..files import StrPath, atomic_write, csv_bytes, decoded, user_path
from ..files.row import Row
from ..files.table import check_table_size, parse_table, table_bytes

_OTHER_FORMATS = ".png .pdf .svg .eps .xlsx .xls .ods .json .npy .npz .h5 .parquet .gz .py"
_CSV_START = b"detector,snr_db,"


def check_table_path(path: StrPath) -> None:
    if user_path(path).suffix.lower() in _OTHER_FORMATS.split():
        raise ValueError(f"results are written as .csv or .mat, got {str(path)!r}")


def write_table(path: StrPath, rows: Sequence[Mapping[str, object]]) -> None:
    check_table_path(path)
    data = csv_bytes(rows)
    if Path(path).suffix.lower() == ".mat":
        data = _mat_bytes(rows, data)
    check_table_size(path, len(data), len(rows))
    with atomic_write(path) as file:
        file.write(data)


def read_table(path: StrPath, data: bytes | None = None) -> list[Row]:
    """The rows under the line that has the headings detector and snr_db (or ebn0_db).

    `data` is the file's bytes, if they have been read already.
    """
    data = table_bytes(path) if data is None else data
    text = decoded(_csv_in_mat(path, data) if data.startswith(b"MATLAB") else data)
    rows = parse_table(path, text, _is_header, ("snr_db", "ebn0_db", "ber", "ber_high"))
    if rows is None:
        raise ValueError(
            f"{path} is not a table of results: no line has headings detector and snr_db"
        )
    return rows


def _is_header(keys: set[str]) -> bool:
    return "detector" in keys and bool(keys & {"snr_db", "ebn0_db"})


def _mat_bytes(rows: Sequence[Mapping[str, object]], as_csv: bytes) -> bytes:
    """A column vector for each column, and the table's CSV form as the bytes `csv`."""
    from scipy.io import savemat

    variables = {"csv": np.frombuffer(as_csv, np.uint8)}
    for name in rows[0] if rows else ():
        values = [row.get(name) for row in rows]
        if name == "seed":  # too long for a double
            variables[name] = np.array(values, np.uint64)
        elif re.fullmatch("[a-zA-Z][a-zA-Z0-9_]{0,62}", name):
            is_text = any(isinstance(value, str) for value in values)
            texts = ["" if value is None else value for value in values]
            column = np.array(texts, object) if is_text else np.array(values, float)
            variables.setdefault(name, column)
    file = io.BytesIO()
    savemat(file, variables, oned_as="column")
    return file.getvalue()


def _csv_in_mat(path: StrPath, data: bytes) -> bytes:
    """The variable `csv`, which follows its length. SciPy's reader can crash on a damaged file."""
    start = data.find(_CSV_START)
    length = int.from_bytes(data[start - 4 : start], "big" if data[126:128] == b"MI" else "little")
    if start < 0 or start + length > len(data):
        raise ValueError(f"{path} is not a .mat file as a sweep writes it, or is cut short")
    return data[start : start + length]
