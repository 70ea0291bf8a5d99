"""Reads the spellings `file.py:Class` and `file.py:Class:key=value,key=value`."""

import contextlib
import re
from typing import Any

_SPELLING = re.compile(r"(.+?\.py):([^:/]*)(?::(.*))?", re.IGNORECASE | re.DOTALL)
_COMMA = re.compile(r",(?![^\[\]]*\])")  # outside brackets
_WORDS = {"true": True, "false": False, "True": True, "False": False, "None": None}


def names_class(text: str) -> bool:
    """Whether `text` is meant as a class in a file."""
    return bool(_SPELLING.fullmatch(text.strip())) or text.strip().lower().endswith(".py")


def parsed(spelling: str) -> tuple[str, str, dict[str, Any]]:
    """The file, the class's name, and its keyword arguments."""
    match = _SPELLING.fullmatch(spelling)
    if not match:
        raise ValueError(f"name the class in that file too, as in {spelling}:Class")
    path, name, listed = match.groups()
    return path, name, _options(listed, spelling)


def split_options(listed: str) -> list[str]:
    """Each key=value. A comma in brackets belongs to its value."""
    return _COMMA.split(listed)


def _options(listed: str | None, spelling: str) -> dict[str, Any]:
    """The keyword arguments in `listed`, which is the last part of `spelling`."""
    options: dict[str, Any] = {}
    for option in split_options(listed) if listed else ():
        key, _, text = (word.strip() for word in option.partition("="))
        if not key.isidentifier() or not text:
            raise ValueError(f"cannot read the option {option!r} of {spelling}: expected key=value")
        if key in options:
            raise ValueError(f"{spelling} gives the option {key} twice")
        bracketed = text.startswith("[") and text.endswith("]")
        items = text[1:-1].replace(",", " ").split()
        options[key] = [_value(item) for item in items] if bracketed else _value(text)
    return options


def _value(text: str) -> Any:
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return number(text)
    return _WORDS.get(text, text)
