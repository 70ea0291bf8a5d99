"""The `smscma` command. A subcommand is a module here with `add_arguments` and `run`."""

import argparse
import importlib
import io
import os
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from .._version import __version__

_COMMANDS = {
    "ber": "measure error rates against SNR",
    "plot": "draw result files",
    "paper": "regenerate the paper's figures",
    "complexity": "count operations by the paper's formulas",
    "tune": "find the cheapest FCSD survivors for a target number of misses",
    "codebook": "describe and draw a codebook",
    "send": "turn users' files into a recording",
    "receive": "decode the packets in a recording",
    "doctor": "check the installation",
    "companion": "open GNU Radio Companion with the blocks",
}

# What a shell reports for a program that these signals end.
_INTERRUPTED, _BROKEN_PIPE = 130, 141


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **settings)
        # argparse would take -4:2:10 and -3,0 for flags.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {_one_line(message)} (see {self.prog} --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Runs a command line and returns its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    name = words[0] if words and words[0] in _COMMANDS else None
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal need not know σ
    try:
        status = _run(name, words)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except KeyboardInterrupt as interrupt:
        _complain(name, str(interrupt) or "interrupted")
        return _INTERRUPTED
    except (ValueError, OSError, ImportError, MemoryError) as error:
        if os.environ.get("SMSCMA_TRACEBACK"):
            raise
        _complain(name, _describe(error))
        return 1
    return status


def _run(name: str | None, words: list[str]) -> int:
    try:
        if name is None:
            _overview().parse_args(words or ["--help"])
            return 2
        command = importlib.import_module(f".{name}", __name__)
        parser = _Parser(prog=f"smscma {name}", description=f"{_sentence(_COMMANDS[name])}.")
        command.add_arguments(parser)
        args = parser.parse_args(words[1:])
    except SystemExit as stop:  # argparse has printed the help, or the mistake
        return int(stop.code or 0)
    return command.run(args)


def _overview() -> argparse.ArgumentParser:
    parser = _Parser(prog="smscma", description="Spatial-modulation sparse code multiple access.")
    parser.add_argument("--version", action="version", version=f"smscma {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in _COMMANDS.items():
        commands.add_parser(name, help=summary)
    return parser


def _describe(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory: use a smaller system, or fewer workers"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


def _complain(name: str | None, message: str) -> None:
    print(f"smscma {name or ''}".strip() + f": {_one_line(message)}", file=sys.stderr)


def _one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:]
