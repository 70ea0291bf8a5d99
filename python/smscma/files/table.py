"""A table of text, however a spreadsheet, a program or a person has saved it."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

from .cells import delimiters, is_data, real_number, split
from .row import Row, column_key
from .writing import StrPath, cell_text, user_path

_LARGEST_FILE = 2**26  # bytes
_MOST_ROWS = 50_000
_MOST_COLUMNS = 1000
_LATEST_HEADER = 500  # lines
_COMMENT_MARKS = ("#", "%", "//", "```")
_DECIMAL_COMMA = re.compile(r"[-+−]?[0-9]*,[0-9]+([eE][-+]?[0-9]+)?\s?%?")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")
_NAME_WITH_MARK = re.compile(r'"?#\w')
_WIDE_GAP = re.compile(r"\s{2,}")
_SPACED_HEADING = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^)\]]{0,20}[)\]])?)')  # as in SNR (dB)

IsHeader = Callable[[set[str]], bool]
Record = tuple[int, list[str]]  # the number of its first line, and its cells


class _Header(NamedTuple):
    line: int
    delimiter: str
    names: list[str]


def table_bytes(path: StrPath) -> bytes:
    with user_path(path).open("rb") as file:
        data = file.read(_LARGEST_FILE + 1)
    check_table_size(path, len(data), 0)
    return data


def check_table_size(path: StrPath, size: int, rows: int) -> None:
    if size > _LARGEST_FILE or rows > _MOST_ROWS:
        raise ValueError(f"a table is limited to 64 MB and {_MOST_ROWS} rows: {path} is more")


def parse_table(path: StrPath, text: str, is_header: IsHeader) -> list[Row] | None:
    """The rows under the line whose column keys pass `is_header`; None if no line does.

    One comma in a number that cannot group thousands shows that the file has decimal commas.
    """
    check_table_size(path, 0, max(text.count("\n"), text.count("\r")) // 2)
    lines = list(io.StringIO(text, newline=""))
    if not (header := _header(lines, is_header)):
        return None
    headings = headings_by_key(path, header.names)
    records = [record for record in _records(path, lines, header) if record[1] != header.names]
    texts = (cell.strip() for _, cells in records for cell in cells)
    comma = any(_DECIMAL_COMMA.fullmatch(t) and not _THOUSANDS.fullmatch(t) for t in texts)
    return table_rows(path, headings, records, comma)


def headings_by_key(path: StrPath, names: list[str]) -> dict[str, str]:
    """Each column's heading under its key, in order. A column without one is named by its place."""
    headings: dict[str, str] = {}
    for place, name in enumerate((cell_text(name.strip()) for name in names), 1):
        key = column_key(name) or f"column_{place}"
        if key in headings:
            raise ValueError(f"{path} has two columns called {key[:40]}")
        headings[key] = name or key
    return headings


def table_rows(
    path: StrPath, headings: dict[str, str], records: list[Record], decimal_comma: bool
) -> list[Row]:
    """A row for each record. There must be one, and no cell may lack a heading."""
    if not records:
        raise ValueError(f"{path} has headings but no results")
    check_table_size(path, 0, len(records))
    for line, cells in records:
        if any(cell.strip() for cell in cells[len(headings) :]):
            raise ValueError(f"{path}, line {line}: there are more cells than headings")
    return [
        Row(str(path), line, dict(zip(headings, cells, strict=False)), headings, decimal_comma)
        for line, cells in records
    ]


def _header(lines: list[str], is_header: IsHeader) -> _Header | None:
    """The last line above the numbers that passes `is_header`. A title may pass it too."""
    found = None
    for number, line in enumerate(lines[:_LATEST_HEADER], 1):
        with suppress(csv.Error):
            if found and _has_numbers(line, found.delimiter):
                break
            for delimiter, names in _as_headings(line):
                if len(names) <= _MOST_COLUMNS and is_header(set(map(column_key, names))):
                    found = _Header(number, delimiter, names)
                    break
    # Split at its spaces, "SNR per user,BER" has a heading SNR. But its rows have no spaces.
    if found and found.delimiter == " ":
        rows = [line.split() for line in lines[found.line : _LATEST_HEADER + 1] if line.strip()]
        return found if not rows or max(map(len, rows)) > 1 else None
    return found


def _has_numbers(line: str, delimiter: str) -> bool:
    numbers = [cell for cell in split(line, delimiter) if real_number(cell) is not None]
    return len(numbers) > 1 and not line.lstrip().startswith(_COMMENT_MARKS)


def _as_headings(line: str) -> Iterator[tuple[str, list[str]]]:
    """Each way to split a line. NumPy and AFF3CT write their headings as a comment."""
    if len(line) < 100 * _MOST_COLUMNS:
        line = re.sub(r"^ *(#+|%+|//)(?![,;\t|])", "", line)
        yield from ((mark, split(line, mark)) for mark in delimiters(line)[:-1])
        yield " ", _WIDE_GAP.split(line.strip())
        yield " ", [quoted or bare for quoted, bare in _SPACED_HEADING.findall(line)]


def _records(path: StrPath, lines: list[str], header: _Header) -> Iterator[Record]:
    """Each record that holds data."""
    start = header.line
    while start < len(lines):
        try:
            cells, length = _record(lines, start, header)
        except csv.Error:
            raise ValueError(
                f"{path}, line {start + 1}: a quote opens here and is not closed properly"
            ) from None
        if is_data(cells):
            yield start + 1, cells
        start += length


def _record(lines: list[str], start: int, header: _Header) -> tuple[list[str], int]:
    """The cells of the record at `start`, or none for a comment, and its number of lines."""
    line = lines[start]
    cells = split(line, header.delimiter)
    if header.delimiter == " " and len(wide := _WIDE_GAP.split(line.strip())) == len(header.names):
        cells = wide
    # In "#1,0,0.1" the mark belongs to a name.
    is_named = sum(bool(cell.strip()) for cell in cells) > 2 and _NAME_WITH_MARK.match(line)
    if line.lstrip(' "').startswith(_COMMENT_MARKS) and not is_named:
        return [], 1
    if not (cells and cells[-1].endswith(("\n", "\r"))):
        return cells, 1
    # A quoted cell may span lines. Strictness tells that from a quote that someone left open.
    rest = (lines[number] for number in range(start, len(lines)))
    reader = csv.reader(rest, delimiter=header.delimiter, skipinitialspace=True, strict=True)
    return next(reader), reader.line_num
