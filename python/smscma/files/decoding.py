"""The one way from a file's bytes to its text."""

import codecs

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


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero bytes of its first four letters.
    if data[1:8:2] == bytes(4):
        return "utf-16-le"
    return "utf-16-be" if data[0:8:2] == bytes(4) else None
