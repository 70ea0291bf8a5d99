"""Builds a code from its spelling, `family:sizes:name=value,…`, or from its stored record."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from ..parts import names_class
from .base import Code, is_built_in
from .convolutional import ConvolutionalCode
from .ldpc import ITERATIONS, LdpcCode
from .matrix import ParityMatrix
from .nr import NrLdpcCode
from .own import OwnCode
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
    "file.py:Class:key=value" runs that file, and builds the user's own code from it.
    """
    return OwnCode(str(spelling)) if names_class(str(spelling)) else built_in_code(spelling)


def built_in_code(spelling: str, **defaults: object) -> Code:
    """The built-in code that `spelling` names. `defaults` stand for options that it leaves out."""
    name, _, text = str(spelling).strip().partition(":")
    if not (family := _FAMILIES.get(name.lower())):
        known = ", ".join(family.example for family in _FAMILIES.values())
        raise ValueError(f"unknown code {spelling!r}: expected one like {known} or file.py:Class")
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
    return family.build(*arguments, **{**defaults, **options})


def checked_code(given: object) -> Code:
    """A code from a spelling, a `Code`, or a class or object with a method `encode`."""
    if isinstance(given, str):
        return make_code(given)
    if not (isinstance(given, type) or hasattr(given, "encode")):
        raise ValueError(
            'code must be a code, a spelling such as "nr:512,1024", or an object with info_bits, '
            f"coded_bits, encode and decode, got {given!r}"
        )
    return given if isinstance(given, Code) else OwnCode(given)


def option_names(spelling: str) -> set[str]:
    """The options that a built-in code with this spelling takes."""
    family = _FAMILIES.get(spelling.strip().partition(":")[0].lower())
    return set(family.options if family else ())


def as_code(given: object) -> Code:
    """As `checked_code`, for stored results: a subclass gets its own spelling and fingerprint."""
    code = checked_code(given)
    return code if is_built_in(code) or isinstance(code, OwnCode) else OwnCode(code)


def code_from_record(record: object, given: object = None) -> Code:
    """Undoes `Code.record`, and neither opens nor runs a file that the record names.

    `given` takes the recorded code's place, and must have the same codewords.
    """
    if not isinstance(record, dict) or not isinstance(spelling := record.get("spelling"), str):
        raise ValueError(f"a recorded code needs a spelling, got {record!r:.80}")
    chosen = None if given is None else checked_code(given)
    if "own" in record or names_class(spelling):
        if chosen is None:
            raise ValueError(f"{spelling!r} is the sender's own code: give it with --code")
        same = record.get("own") == [chosen.info_bits, chosen.coded_bits]
    elif not spelling.strip().lower().startswith("ldpc"):
        code = built_in_code(spelling)
        chosen = chosen or code
        same = chosen._codewords() == code._codewords()
    else:
        chosen = chosen or _recorded_matrix(record)
        same = chosen.fingerprint.endswith(f"sha256:{record.get('sha256')}")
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
