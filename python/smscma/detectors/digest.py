"""Hashes of users' detectors, so that a sweep never adds an edited one's counts to the old ones."""

import ast
import dis
import hashlib
import logging
import types
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..model import System

_SCALARS = (type(None), int, float, complex, str, bytes, range, np.generic)


def source_digest(source: bytes, folder: Path) -> str:
    """Of a file's text, and of the modules that it imports from `folder`."""
    texts, seen = [source], set()
    for text in texts:  # grows as it is read
        for name in _imported(text):
            paths = [*folder.glob(f"{name}.py"), *sorted(folder.glob(f"{name}/**/*.py"))]
            texts += [path.read_bytes() for path in paths if path not in seen and path.is_file()]
            seen.update(paths)
    return _digest(text.replace(b"\r\n", b"\n") for text in texts)


def object_digest(detector: object) -> str:
    """Of an object's attributes, at any depth, its modules' code, and the globals used there."""
    modules = {kind.__module__ for kind in type(detector).__mro__} - {"builtins"}
    modules = {name for name in modules if name.partition(".")[0] != "smscma"}
    values: list[Any] = [detector]
    words, seen = [], set()
    for value in values:  # grows as it is read, and keeps each id taken
        if isinstance(value, _SCALARS):
            words.append(repr(value).encode())
        elif id(value) not in seen:
            seen.add(id(value))
            parts = _parts(value, modules)
            words.append(f"{type(value).__name__}({len(parts)})".encode())
            values += parts
    return _digest(words)


def _parts(value: Any, modules: set[str]) -> list[Any]:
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
    if isinstance(value, types.CodeType):
        return [value.co_code, *value.co_names, *value.co_consts]
    if isinstance(value, type | types.FunctionType):
        return _code_parts(value) if value.__module__ in modules else [value.__qualname__]
    if isinstance(value, types.BuiltinFunctionType | np.ufunc):
        return [value.__name__]
    if callable(getattr(value, "tolist", None)):  # a tensor
        return [repr(value.tolist())]
    # Methods, properties and partial functions keep their contents outside __dict__, as slots do.
    names = ["__func__", "fget", "func", "args", "keywords", *getattr(value, "__slots__", ())]
    held = [getattr(value, name, None) for name in names if hasattr(type(value), name)]
    return [type(value), *held, getattr(value, "__dict__", None)]


def _code_parts(code: type | types.FunctionType) -> list[Any]:
    if isinstance(code, type):
        members = vars(code).items()
        own = {k: v for k, v in members if not k.startswith("__") or callable(v)}
        return [*code.__bases__, own]
    return [
        *(code.__code__, code.__defaults__, code.__kwdefaults__),
        *map(code.__globals__.get, _global_names(code.__code__)),
        *(cell.cell_contents for cell in code.__closure__ or () if cell != types.CellType()),
    ]


def _global_names(code: types.CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _global_names(constant)


def _imported(source: bytes) -> list[str]:
    """The top-level packages and modules that `source` names."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # reported when it runs
        return []
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
    return sorted({name.partition(".")[0] for name in names} - {"smscma"})


def _digest(pieces: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(pieces)).hexdigest()[:16]
