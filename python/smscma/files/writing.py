"""Writing files so that a reader finds the old contents or the new, and text stays text."""

import csv
import errno
import io
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

StrPath = str | os.PathLike[str]

# A spreadsheet runs a cell that starts with one of these as a formula, unless ' goes before it.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")


def user_path(path: object) -> Path:
    """The path with its ~ expanded, which a shell leaves alone in --out=~/ber.csv."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"expected a file's name, got {type(path).__name__}")
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's own raises on an unknown user)


@contextmanager
def atomic_write(path: StrPath) -> Iterator[BinaryIO]:
    """Yields a binary file that replaces `path` once it is complete. Missing folders are made."""
    named = user_path(path)
    if named.exists() and not named.is_file():  # such as /dev/stdout: never replace it
        with named.open("wb") as stream:
            yield stream
        return
    target = Path(os.path.realpath(named))
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.tmp")
    try:
        make_folder(target.parent)
        try:
            with draft.open("x+b") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        if error.errno is None or error.filename not in (None, str(draft)):
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def make_folder(path: StrPath) -> None:
    try:
        user_path(path).mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise OSError(errno.ENOTDIR, os.strerror(errno.ENOTDIR), os.fspath(path)) from None


def check_writable(path: StrPath) -> None:
    """Raises now the OSError that writing `path` would raise after a long run."""
    named = user_path(path)
    target = Path(os.path.realpath(named))
    folder = next(parent for parent in (*target.parents, target) if parent.exists())
    if target.is_dir() or os.fspath(path).endswith(os.sep):
        code = errno.EISDIR
    elif named.exists() and not named.is_file():
        return
    elif not folder.is_dir():
        code = errno.ENOTDIR
    elif not os.access(folder, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
        code = errno.EACCES
    else:
        return
    raise OSError(code, os.strerror(code), os.fspath(path))


def write_csv(path: StrPath, rows: Iterable[Mapping[str, object]]) -> None:
    data = csv_bytes(rows)
    with atomic_write(path) as file:
        file.write(data)


def csv_bytes(rows: Iterable[Mapping[str, object]]) -> bytes:
    """CSV with a heading for every key that occurs in the rows. None gives an empty cell."""
    listed = list(rows)
    columns = list({key: None for row in listed for key in row})
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(column)) for column in columns] for row in listed)
    return text.getvalue().encode(errors="backslashreplace")


def cell_text(cell: str) -> str:
    """The text that `write_csv` was given for this cell."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell


def _cell(value: object) -> object:
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value
