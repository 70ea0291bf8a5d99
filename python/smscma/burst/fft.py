"""SciPy's FFTs, loaded with the first link so that a command's --help need not wait for them."""

from importlib import import_module
from typing import Any


def load() -> Any:
    return import_module("scipy.fft")


def __getattr__(name: str) -> Any:
    if name.startswith("__"):  # the import system's own questions
        raise AttributeError(name)
    return globals().setdefault(name, getattr(load(), name))
