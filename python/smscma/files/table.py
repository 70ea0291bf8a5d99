"""A table of text, however a spreadsheet or a person has saved it."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Collection, Iterator

from .row import Row, column_key
from .writing import StrPath, cell_text, user_path

_LARGEST_FILE = 2**26  # bytes
_MOST_ROWS = 50_000
_MOST_COLUMNS = 1000
_LATEST_HEADER = 50  # lines
_DECIMAL_COMMA = re.compile(r"[-+−]?[0-9]*,[0-9]+([eE][-+]?[0-9]+)?\s?%?")


def table_bytes(path: StrPath) -> bytes:
    with user_path(path).open("rb") as file:
        data = file.read(_LARGEST_FILE + 1)
    check_table_size(path, len(data), 0)
    return data


def check_table_size(path: StrPath, size: int, rows: int) -> None:
    if size > _LARGEST_FILE or rows > _MOST_ROWS:
        raise ValueError(f"a table is limited to 64 MB and {_MOST_ROWS} rows: {path} is more")


def parse_table(
    path: StrPath, text: str, is_header: Callable[[set[str]], bool], fractions: Collection[str]
) -> list[Row] | None:
    """The rows under the first line whose column keys pass `is_header`; None if no line does.

    A comma in one of the columns `fractions` shows that the file has decimal commas.
    """
    check_table_size(path, 0, max(text.count("\n"), text.count("\r")) // 2)
    lines = io.StringIO(text, newline="")
    if not (header := _header(lines, is_header)):
        return None
    header_line, delimiter, names = header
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
    check_table_size(path, 0, len(records))
    comma = any(
        _DECIMAL_COMMA.fullmatch(cells.get(column, "").strip())
        for _, cells in records
        for column in fractions
    )
    return [Row(str(path), line, cells, headings, comma) for line, cells in records]


def _header(
    lines: io.StringIO, is_header: Callable[[set[str]], bool]
) -> tuple[int, str, list[str]] | None:
    for number, line in enumerate(itertools.islice(lines, _LATEST_HEADER), 1):
        for delimiter in ",;\t|" if len(line) < 100 * _MOST_COLUMNS else "":
            try:
                names = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            except csv.Error:
                continue
            if len(names) <= _MOST_COLUMNS and is_header(set(map(column_key, names))):
                return number, delimiter, names
    return None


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
