"""Fingerprints of users' parts, so that a sweep never adds an edited one's counts to the old ones.

sha256:…   a file's text, the neighbours that it imports, and the files that its options name;
           it ends in +folder if an option names a folder, which is not hashed
version:…  a live object's stated `version`
source:…   or else its class's source and its plain attributes
"""

import hashlib
import inspect
import logging
import re
import types
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..model import System

FOLDER_MARK = "+folder"
_SCALARS = (type(None), int, float, complex, str, bytes, range, Path, np.generic)
_CALLED_METHODS = ("detect", "llrs", "extrinsic", "gains", "encode", "decode", "step")
_ASSIGNED = re.compile(r"\bself\.(\w+)(?:\s*[-+]=|\.append\()")


def is_live(fingerprint: str, unversioned: bool = False) -> bool:
    """Whether it is the fingerprint of a running program's object, rather than of a file."""
    return fingerprint.startswith("source:" if unversioned else ("source:", "version:"))


def comparable(stored: str, current: str) -> bool:
    """Whether a part with the `current` fingerprint may go on from rows with the `stored` one."""
    # Release 0.1.0 knew a live object by a hash that cannot be made again.
    earlier = stored.startswith("sha256:") and is_live(current)
    # A class may make the folder itself, as for a log.
    return stored.removesuffix(FOLDER_MARK) == current.removesuffix(FOLDER_MARK) or earlier


def unseen_changes(spelling: str, stored: str, current: str) -> str:
    """The warning for a sweep that reuses comparable rows. Empty if none is due."""
    if FOLDER_MARK in stored + current:
        return (
            f"an option of {spelling} names a folder, and changes in it go unseen by the stored "
            "rows: name a file of weights instead, or start afresh with --overwrite"
        )
    if stored != current:
        known = "come from an earlier gr-smscma, so any change to it goes unseen"
    elif current.startswith("source:"):
        known = "are known by its class's source and plain attributes, so other changes go unseen"
    else:
        return ""
    return (
        f"the stored rows of {spelling} {known}: give it an attribute `version` and change that "
        "with each edit, or start afresh with overwrite=True"
    )


def source_digest(texts: Iterable[bytes]) -> str:
    """The hash of a file's text, and of the modules that it imports from its folder."""
    return _digest(text.replace(b"\r\n", b"\n") for text in texts)


def file_fingerprint(source: str, data: Iterable[str] = ()) -> str:
    """The fingerprint of a file, from its digest and those of the files that its options name."""
    digests = [source, *data]
    return f"sha256:{_digest(map(str.encode, digests)) if digests[1:] else source[:16]}"


def object_fingerprint(part: object) -> str:
    version = getattr(part, "version", None)
    if version is not None and not callable(version):
        return f"version:{_digest([str(version).encode()])}"
    modules = {kind.__module__ for kind in type(part).__mro__ if not is_ours(kind)} - {"builtins"}
    values, words, seen = [part], [], set()
    for value in values:  # grows as it is read, and keeps each id taken
        if isinstance(value, _SCALARS):
            words.append(repr(value).encode())
        elif id(value) not in seen:
            seen.add(id(value))
            contents = _contents(value, modules)
            words.append(f"{type(value).__name__}({len(contents)})".encode())
            values += contents
    return f"source:{_digest(words)}"


def is_ours(kind: type) -> bool:
    return kind.__module__.partition(".")[0] == "smscma"


def _contents(value: Any, modules: set[str]) -> list[Any]:
    """What `value` is made of. Only classes from these modules count with their source."""
    if isinstance(value, System | types.ModuleType | logging.Logger):
        return []  # a result states its system, and the others hold no settings
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return [str(value.dtype), str(value.shape), _digest([value.tobytes()])]
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, set | frozenset):
        return sorted(repr(item) for item in value if isinstance(item, _SCALARS))
    if isinstance(value, dict):
        return [part for item in value.items() for part in item]
    if isinstance(value, types.FunctionType):
        return [_source(value), value.__defaults__, value.__kwdefaults__]
    if isinstance(value, types.BuiltinFunctionType | np.ufunc):
        return [value.__name__]
    if isinstance(value, type):
        members = {k: v for k, v in vars(value).items() if not k.startswith("__") or callable(v)}
        return [*value.__bases__, members] if value.__module__ in modules else [value.__name__]
    if callable(getattr(value, "tolist", None)):  # a tensor
        return [repr(value.tolist())]
    return [type(value), _attributes(value)]


def _attributes(value: Any) -> dict[str, Any]:
    """The object's attributes, without its thread count and call counters."""
    kind = type(value)
    # Methods, properties and partial functions keep their contents outside __dict__, as slots do.
    names = ["__func__", "fget", "func", "args", "keywords", *getattr(kind, "__slots__", ())]
    held = {name: getattr(value, name, None) for name in names if hasattr(kind, name)}
    held |= getattr(value, "__dict__", {})
    methods = [getattr(kind, name, None) for name in _CALLED_METHODS]
    counters = _ASSIGNED.findall("".join(_source(m) for m in methods if inspect.isfunction(m)))
    return {name: held[name] for name in sorted(held.keys() - {"threads", *counters})}


def _source(function: Any) -> str:
    """One function's source. A notebook has no source for a whole class."""
    try:
        return inspect.getsource(function)
    except OSError:  # typed at a prompt: its names and constants are what is left of it
        return _words(function.__code__)


def _words(code: types.CodeType) -> str:
    constants = [c for c in code.co_consts if isinstance(c, _SCALARS)]
    inner = [_words(c) for c in code.co_consts if isinstance(c, types.CodeType)]
    return repr([code.co_names, code.co_varnames, constants, inner])


def _digest(pieces: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(pieces)).hexdigest()[:16]
