"""The one way from a file's bytes to its text."""

import codecs
import math
from pathlib import Path

# By rank, since the likeliest reading of a short UTF-8 table is often cp1252's "Â±" for "±".
# Latin-1 takes any bytes, so a comment in a foreign code page spoils nothing else.
_ENCODINGS = {"utf_8": 0, "cp1252": 1, "latin_1": 2}
_ENCODINGS |= dict.fromkeys(["utf_16", "utf_16_le", "utf_16_be", "utf_32"], 3)
_PADDING = "\0\x1a"  # what old editors and transfers leave at the end


def decoded(data: bytes) -> str:
    """The text in UTF-8, -16 or -32, or else in Windows' code page. Binary data keeps its NULs."""
    from charset_normalizer import from_bytes

    matches = from_bytes(
        data.removeprefix(codecs.BOM_UTF8),
        cp_isolation=[*_ENCODINGS],
        threshold=math.inf,  # a table of numbers looks like no language
        preemptive_behaviour=False,
    )
    readings = ((str(match).rstrip(_PADDING), _ENCODINGS[match.encoding]) for match in matches)
    # Unmarked UTF-16 passes as UTF-8 too, but then about every second letter is a NUL.
    return min(readings, key=lambda each: (8 * each[0].count("\0") > len(each[0]), each[1]))[0]


def read_text(path: Path, most_bytes: int, advice: str = "") -> str:
    """The text of a file that is neither NumPy's nor MATLAB's. `advice` is for a large one."""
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
