"""Builds a code from its spelling, `family:sizes:name=value,…`, or from its stored record."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from .base import Code
from .convolutional import ConvolutionalCode
from .ldpc import ITERATIONS, LdpcCode
from .matrix import ParityMatrix
from .nr import NrLdpcCode
from .polar import PolarCode
from .transport_block import NrTransportBlock


class _Family(NamedTuple):
    build: Callable[..., Code]
    arguments: tuple[Callable[[str], object], ...]
    options: dict[str, Callable[[str], object]]
    example: str


def _versions(text: str) -> list[int]:
    return [int(version) for version in text.split("+")]


_NR_OPTIONS: dict[str, Callable[[str], object]] = {"iterations": int, "rv": _versions}
_FAMILIES = {
    "nr": _Family(NrLdpcCode, (int, int), {**_NR_OPTIONS, "base_graph": int}, "nr:512,1024"),
    "tb": _Family(
        NrTransportBlock, (int, int), {**_NR_OPTIONS, "modulation_bits": int}, "tb:8456,12000"
    ),
    "polar": _Family(PolarCode, (int, int), {"list_size": int, "crc": int}, "polar:64,128"),
    "conv": _Family(ConvolutionalCode, (int,), {}, "conv:1000"),
    "ldpc": _Family(LdpcCode, (str,), {"iterations": int, "variable": str}, "ldpc:FILE"),
}
_OPTIONS = re.compile(r"(.*):(\s*\w+\s*=[^:/\\]*)", re.DOTALL)  # a file's name may hold a colon


def make_code(spelling: str) -> Code:
    """The code that `spelling` names.

    That is one like "nr:512,1024", "tb:8456,12000", "polar:64,128", "conv:1000" or "ldpc:FILE".
    Options follow another colon, as in "nr:512,1024:iterations=10,rv=0+2".
    """
    name, _, text = str(spelling).strip().partition(":")
    if not (family := _FAMILIES.get(name.lower())):
        known = ", ".join(family.example for family in _FAMILIES.values())
        raise ValueError(f"unknown code {spelling!r}: expected one like {known}")
    text, settings = match.groups() if (match := _OPTIONS.fullmatch(text)) else (text, "")
    words = text.split(",", len(family.arguments) - 1) if text else []
    pairs = [setting.partition("=")[::2] for setting in settings.split(",") if settings]
    try:
        arguments = [read(word) for read, word in zip(family.arguments, words, strict=True)]
        options = {key.strip(): family.options[key.strip()](value.strip()) for key, value in pairs}
        if len(options) < len(pairs):
            raise ValueError
    except (ValueError, KeyError):
        more = ",".join(f"{option}=…" for option in family.options)
        raise ValueError(
            f"cannot read the code {spelling!r}: expected one like {family.example}"
            + (f" or {family.example}:{more}" if more else "")
        ) from None
    return family.build(*arguments, **options)


def as_code(given: object) -> Code:
    """A code from a spelling or a code."""
    if isinstance(given, str):
        return make_code(given)
    if not isinstance(given, Code):
        raise ValueError(
            "code must be an NrLdpcCode, a ConvolutionalCode, an LdpcCode, or a spelling such as "
            f'"nr:512,1024", got {given!r}'
        )
    return given


def code_from_record(record: object, given: Code | str | None = None) -> Code:
    """Undoes `Code.record`, and opens no file that the record names.

    `given` takes the recorded code's place, and must have the same codewords.
    """
    if not isinstance(record, dict) or not isinstance(spelling := record.get("spelling"), str):
        raise ValueError(f"a recorded code needs a spelling, got {record!r:.80}")
    if not spelling.strip().lower().startswith("ldpc"):
        code = make_code(spelling)
        chosen = code if given is None else as_code(given)
        same = chosen._codewords() == code._codewords()
    else:
        chosen = _recorded_matrix(record) if given is None else as_code(given)
        same = chosen.fingerprint == f"sha256:{record.get('sha256')}"
    if not same and given is None:
        raise ValueError("the recorded parity-check matrix is damaged: its hash differs")
    if not same:
        hashed = (
            f", whose matrix has the hash {record['sha256']!s:.16}…" if "sha256" in record else ""
        )
        raise ValueError(f"{chosen.spelling} is not the recorded code, {spelling!r}{hashed}")
    return chosen


def _recorded_matrix(record: dict[str, Any]) -> LdpcCode:
    if "matrix" not in record:
        raise ValueError(
            f"the matrix of {record['spelling']!r} was too large to record: "
            "give its file, with --code ldpc:FILE"
        )
    return LdpcCode(ParityMatrix.unpacked(record["matrix"]), record.get("iterations", ITERATIONS))
