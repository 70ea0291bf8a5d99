"""Names for received files. A sender may be anyone, so a name cannot leave the folder."""

import os
import re
import unicodedata
from pathlib import PurePath

_LONGEST = 255  # bytes, on the usual file systems
_LONGEST_SUFFIX = 16
_REVERSING = re.compile("[\u202a-\u202e\u2066-\u2069]")  # they disguise a name's suffix


def safe_name(name: str, user: int) -> tuple[str, str]:
    """What to call the file that `user` sent as `name`, and the reason if that is another name."""
    last = re.split(r"[/\\]", name)[-1]
    kinds = set(map(unicodedata.category, last))
    if not last.strip("."):
        return unnamed(user), "that is no file's name"
    if kinds & {"Cc", "Zl", "Zp"} or _REVERSING.search(last):
        return unnamed(user), "the name holds a control character"
    if "Cs" in kinds:
        return unnamed(user), "the name is not valid UTF-8"
    try:
        short = fitted(last)
    except UnicodeEncodeError:
        return unnamed(user), "this system's encoding cannot spell the name"
    if short != last:
        return short, f"a name is limited to {_LONGEST} bytes"
    return last, "folders in a name are dropped" if last != name else ""


def unnamed(user: int) -> str:
    return f"user-{user}.bin"


def fitted(name: str, mark: str = "", end: str = "") -> str:
    """`name` with `mark` before its suffix and `end` after it, cut to a length that is allowed."""
    suffix = PurePath(name).suffix
    suffix = suffix if len(suffix) <= _LONGEST_SUFFIX else ""
    stem, tail = name.removesuffix(suffix)[:_LONGEST], mark + suffix + end
    while len(os.fsencode(stem + tail)) > _LONGEST:
        stem = stem[:-1]
    return stem + tail
