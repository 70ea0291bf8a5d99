"""A result's table on disk: CSV, or a MATLAB file that holds the CSV too."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from ..files import StrPath, atomic_write, csv_bytes, decoded, user_path
from ..files.cells import is_data, real_number
from ..files.row import Row
from ..files.table import Record, check_table_size, headings_by_key, table_bytes, table_rows

_OTHER_FORMATS = ".png .pdf .svg .eps .xlsx .xls .ods .json .npy .npz .h5 .parquet .gz .py"
_AXES = ("snr_db", "ebn0_db")
_LATEST_HEADER = 500  # lines
_LONGEST_HEADER = 100_000  # characters
_SNR_HEADING = re.compile(r'(^|[,;\t|])[ "]*snr[ _-]db[ "]*([,;\t|]|\s*$)', re.IGNORECASE)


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
    """The rows of a result file, which a spreadsheet may have saved again.

    `data` is the file's bytes, if they have been read already.
    """
    data = table_bytes(path) if data is None else data
    text = decoded(_csv_in_mat(path, data) if data.startswith(b"MATLAB") else data)
    check_table_size(path, 0, max(text.count("\n"), text.count("\r")) // 2)
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # for large codebooks
    lines = io.StringIO(text, newline="").readlines()
    start, delimiter = _header_line(path, lines)
    records = _records(path, lines, start, delimiter)
    headings = headings_by_key(path, next(records)[1])
    fractions = [key for key in headings if key in _AXES or key.endswith("_high")]

    results, comma = [], False
    for line, record in records:
        cells = dict(zip(headings, record, strict=False))
        # A row that is as a sweep wrote it is taken to the letter, whatever its curve is called.
        if cells.get("axis") not in _AXES:
            record = [cell.strip() for cell in record]
            if not _is_result(dict(zip(headings, record, strict=False))):
                continue
        results.append((line, record))
        comma |= any("," in cells.get(key, "") for key in fractions)
    return table_rows(path, headings, results, comma)


def _header_line(path: StrPath, lines: Sequence[str]) -> tuple[int, str]:
    """The index of the line of headings, and its delimiter. A title may stand above it."""
    for index, line in enumerate(lines[:_LATEST_HEADER]):
        match = _SNR_HEADING.search(line[:_LONGEST_HEADER])
        if match and (delimiter := match[1] or match[2].strip("\r\n ")):
            return index, delimiter
    raise ValueError(f"{path} is not a table of results: no line has the heading snr_db")


def _records(path: StrPath, lines: Sequence[str], start: int, delimiter: str) -> Iterator[Record]:
    """Each record from line `start` on."""
    spaced = f"{delimiter} " in lines[start]
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=spaced, strict=True)
    line = start + 1
    try:
        for record in reader:
            yield line, record
            line = start + reader.line_num + 1
    except csv.Error:
        problem = "a quote opens here and is not closed properly"
        raise ValueError(f"{path}, line {line}: {problem}") from None


def _is_result(cells: Mapping[str, str]) -> bool:
    """Whether a record is more than a blank, a remark, a total or the headings again."""
    if cells.get("axis") in _AXES:
        return True
    is_remark = next(iter(cells.values()), "").startswith(("#", "%"))
    has_snr = real_number(cells.get("snr_db", "").lower().removesuffix("db")) is not None
    return has_snr and not is_remark and is_data(cells.values())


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
    """The bytes of the first variable, `csv`. SciPy's own reader can crash on a damaged file."""
    name = data.find(b"csv\0", 128, 256)
    start = name + 12  # past the name, and the data's type and length
    length = int.from_bytes(data[start - 4 : start], "big" if data[126:128] == b"MI" else "little")
    if name < 0 or start + length > len(data):
        raise ValueError(f"{path} is not a .mat file as a sweep writes it, or is cut short")
    return data[start : start + length]
