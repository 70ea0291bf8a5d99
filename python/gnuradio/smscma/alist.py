"""Parity-check matrices in MacKay's alist format.

gr-fec reads them unchecked, and crashes or hangs on a bad one. So it only gets what we rewrote.
"""

import codecs
from os import PathLike
from pathlib import Path

_LARGEST_FILE = 2**22  # bytes
_LONGEST_CODE = 2**13  # gr-fec inverts a dense matrix


def clean_alist(path: str | PathLike[str]) -> str:
    """The file's matrix, checked, in the one layout that gr-fec reads."""
    lines = _numbers(path)
    if len(lines) < 4 or len(lines[0]) != 2:
        raise ValueError(f"{path} is no alist file: it must start with the columns and the rows")
    length, checks = lines[0]
    if not 0 < checks < length <= _LONGEST_CODE:
        raise ValueError(
            f"{path} must have fewer rows than columns, and the columns are limited to "
            f"{_LONGEST_CODE}, got {length} columns and {checks} rows"
        )
    if len(lines) != 4 + length + checks:
        raise ValueError(
            f"{path} needs {4 + length + checks} lines for {length} columns and {checks} rows, "
            f"got {len(lines)}"
        )
    # Some writers pad the lists with zeros.
    lists = [[index for index in line if index] for line in lines[4:]]
    columns, rows = lists[:length], lists[length:]
    ones = sorted((row, column) for column, listed in enumerate(columns, 1) for row in listed)
    by_row = sorted((row, column) for row, listed in enumerate(rows, 1) for column in listed)
    weights = [[len(listed) for listed in part] for part in (columns, rows)]
    if ones != by_row or len(set(ones)) != len(ones) or weights != lines[2:4]:
        raise ValueError(f"{path} is damaged: its weights, columns and rows do not agree")
    if not all(lists):
        raise ValueError(f"{path} has a column or a row without ones: remove it")
    table = [[length, checks], [max(part) for part in weights], *weights, *lists]
    return "".join(" ".join(map(str, line)) + "\n" for line in table)


def _numbers(path: str | PathLike[str]) -> list[list[int]]:
    """The whole numbers of each line, without blank lines, comments or a title."""
    try:
        with Path(path).expanduser().open("rb") as file:
            raw = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise ValueError(f"cannot read the alist file {str(path)!r}: {error.strerror}") from None
    if len(raw) > _LARGEST_FILE:
        raise ValueError(f"an alist file is limited to {_LARGEST_FILE >> 20} MB: {path} is larger")
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = raw.decode("utf-16" if wide else "utf-8-sig", "replace").rstrip("\x1a")
    lines: list[list[int]] = []
    for number, line in enumerate(text.splitlines(), 1):
        words = line.partition("#")[0].split()
        wrong = [word for word in words if not (word.isdecimal() and len(word) < 10)]
        if wrong and lines:
            raise ValueError(f"{path}, line {number}: expected whole numbers, got {wrong[0]:.20}")
        if words and not wrong:
            lines.append([int(word) for word in words])
    return lines
