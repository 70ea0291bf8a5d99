"""Tables on disk: CSV, however a spreadsheet has saved it, and MATLAB files."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from ..files import StrPath, atomic_write, cell_text, csv_bytes, decoded, user_path
from .row import Row, column_key

_LARGEST_FILE = 2**26  # bytes
_MOST_ROWS = 50_000
_MOST_COLUMNS = 1000
_LATEST_HEADER = 50  # lines
_OTHER_FORMATS = ".png .pdf .svg .xlsx .xls .ods .json .npy .npz .h5 .parquet .gz .py"
_CSV_START = b"detector,snr_db,"
_DECIMAL_COMMA = re.compile(r"[-+−]?[0-9]*,[0-9]+([eE][-+]?[0-9]+)?\s?%?")


def check_table_path(path: StrPath) -> None:
    if user_path(path).suffix.lower() in _OTHER_FORMATS.split():
        raise ValueError(f"results are written as .csv or .mat, got {str(path)!r}")


def write_table(path: StrPath, rows: Sequence[Mapping[str, object]]) -> None:
    check_table_path(path)
    data = csv_bytes(rows)
    if Path(path).suffix.lower() == ".mat":
        data = _mat_bytes(rows, data)
    _check_size(path, len(data), len(rows))
    with atomic_write(path) as file:
        file.write(data)


def read_table(path: StrPath) -> list[Row]:
    """The rows under the line that has the headings detector and snr_db (or ebn0_db)."""
    with user_path(path).open("rb") as file:
        data = file.read(_LARGEST_FILE + 1)
    _check_size(path, len(data), 0)
    text = decoded(_csv_in_mat(path, data) if data.startswith(b"MATLAB") else data)
    _check_size(path, 0, max(text.count("\n"), text.count("\r")) // 2)
    lines = io.StringIO(text, newline="")
    header_line, delimiter, names = _header(path, lines)
    keys = [column_key(name) or f"column_{place + 1}" for place, name in enumerate(names)]
    headings = {key: cell_text(name.strip()) or key for key, name in zip(keys, names, strict=True)}
    if len(headings) < len(keys):
        twice = next(key for key in keys if keys.count(key) > 1)
        raise ValueError(f"{path} has two columns called {twice[:40]}")

    records = []
    for line, cells in _records(path, lines, delimiter, header_line):
        if any(cell.strip() for cell in cells[len(keys) :]):
            raise ValueError(f"{path}, line {line}: there are more cells than headings")
        if cells != names:
            records.append((line, dict(zip(keys, cells, strict=False))))
    if not records:
        raise ValueError(f"{path} has headings but no results")
    _check_size(path, 0, len(records))
    comma = any(
        _DECIMAL_COMMA.fullmatch(cells.get(column, "").strip())
        for _, cells in records
        for column in ("snr_db", "ebn0_db", "ber", "ber_high")
    )
    return [Row(str(path), line, cells, headings, comma) for line, cells in records]


def _check_size(path: StrPath, size: int, rows: int) -> None:
    if size > _LARGEST_FILE or rows > _MOST_ROWS:
        raise ValueError(f"a result file is limited to 64 MB and {_MOST_ROWS} rows: {path} is more")


def _header(path: StrPath, lines: io.StringIO) -> tuple[int, str, list[str]]:
    for number, line in enumerate(itertools.islice(lines, _LATEST_HEADER), 1):
        for delimiter in ",;\t|" if len(line) < 100 * _MOST_COLUMNS else "":
            try:
                names = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            except csv.Error:
                continue
            keys = set(map(column_key, names))
            if "detector" in keys and keys & {"snr_db", "ebn0_db"} and len(names) <= _MOST_COLUMNS:
                return number, delimiter, names
    raise ValueError(f"{path} is not a table of results: no line has headings detector and snr_db")


def _records(
    path: StrPath, lines: io.StringIO, delimiter: str, header_line: int
) -> Iterator[tuple[int, list[str]]]:
    """Those that are neither blank nor a comment, with their line numbers."""
    csv.field_size_limit(max(csv.field_size_limit(), _LARGEST_FILE))  # for large codebooks
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            filled = [cell for cell in cells if cell.strip("\x1a \t\r\n\xa0")]
            if filled and not (filled[0].startswith(("#", "```")) and len(filled) < 3):
                yield header_line + reader.line_num, cells
    except csv.Error as error:
        raise ValueError(f"{path}, line {header_line + reader.line_num}: {error}") from None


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
            column = (
                np.array([v or "" for v in values], object) if is_text else np.array(values, float)
            )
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
