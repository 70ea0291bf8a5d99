"""The built-in detectors, by name. Spellings, help texts and error messages follow from this."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

T = TypeVar("T")
Reader = Callable[[str], object]


@dataclass(frozen=True)
class BuiltIn:
    kind: Any  # the class, whose `soft` says whether it gives LLRs
    example: str
    readers: tuple[Reader, ...]  # one for each option that may follow a colon
    required: int  # how many of those must be given
    keywords: dict[str, object]  # what the name itself says to the class


BUILT_INS: dict[str, BuiltIn] = {}


def built_in(
    example: str, *readers: Reader, required: int = 0, **keywords: object
) -> Callable[[type[T]], type[T]]:
    """Declares a class under the name in `example`. Options become its positional arguments."""

    def declare(kind: type[T]) -> type[T]:
        BUILT_INS[example.partition(":")[0]] = BuiltIn(kind, example, readers, required, keywords)
        return kind

    return declare


def several(reader: Callable[[str], T]) -> Callable[[str], list[T]]:
    """Reads an option that is a list with commas."""
    return lambda text: [reader(part) for part in text.split(",")] if text else []


def examples() -> str:
    """Every way to spell a detector, for a help text."""
    return ", ".join([*sorted(entry.example for entry in BUILT_INS.values()), "file.py:Class"])


def soft_names() -> str:
    """The detectors that give LLRs, for an error message."""
    *most, last = sorted(name for name, entry in BUILT_INS.items() if entry.kind.soft)
    return f"{', '.join(most)} or {last}"
