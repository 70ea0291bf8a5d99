"""The one way from a file's bytes to its text."""

import codecs
from pathlib import Path

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # it starts as UTF-16's does, so it goes first
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PADDING = "\0\x1a"  # what old editors and transfers leave at the end


def decoded(data: bytes) -> str:
    """UTF-8, -16 or -32, or else Windows' code page. A NUL in the result means it is no text."""
    try:
        text = data.decode(_wide_encoding(data) or "utf-8-sig")
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode(
            _wide_encoding(data) or "cp1252", "replace"
        )
    return text.rstrip(_PADDING)


def read_text(path: Path, most_bytes: int, advice: str = "") -> str:
    """Of a file that is neither NumPy's nor MATLAB's. `advice` is for one that is too large."""
    with path.open("rb") as file:
        data = file.read(most_bytes + 1)
    check_text_size(len(data), most_bytes, advice)
    text = decoded(data)
    if "\0" in text:
        raise ValueError("this is not text, a NumPy file or a MATLAB file of version 5 or later")
    if text.startswith("# Created by Octave"):
        raise ValueError("this is Octave's text format: write it with save -v7")
    return text


def check_text_size(size: int, most_bytes: int, advice: str) -> None:
    if size > most_bytes:
        raise ValueError(f"as text, it is limited to {most_bytes >> 20} MiB{advice}")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero bytes of its first four letters.
    if data[1:8:2] == bytes(4):
        return "utf-16-le"
    return "utf-16-be" if data[0:8:2] == bytes(4) else None
