"""The `smscma` command. A subcommand is a module here with `add_arguments` and `run`."""

import argparse
import importlib
import io
import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NoReturn

from .._version import __version__
from ..simd import simd_target

_COMMANDS = {
    "ber": "measure error rates against SNR",
    "per": "measure the packet error rate of bursts, through simulated air and radios",
    "harq": "measure throughput and lost packets with retransmissions",
    "access": "measure packets lost in grant-free slots",
    "run": "sweep an experiment of your own",
    "plot": "draw result files",
    "paper": "regenerate the paper's figures",
    "complexity": "count operations by the paper's formulas",
    "tune": "find the cheapest FCSD survivors for a target number of misses",
    "exit": "measure the EXIT chart of a detector and a code",
    "codebook": "describe and draw a codebook",
    "design": "design a codebook for a channel",
    "send": "turn users' files into a recording",
    "receive": "decode the packets in a recording",
    "air": "play the air between virtual radios, to rehearse without hardware",
    "doctor": "check the installation",
    "companion": "open GNU Radio Companion with the blocks",
}

_SIGNALLED = 128  # plus its number: what a shell reports for a program that a signal ends


class _KeepLast(argparse.Action):
    """argparse's plain flag, which says so when a repeat replaces its value."""

    _given = False

    def __call__(self, parser: Any, args: Any, value: Any, flag: str | None = None) -> None:
        if self._given and value != getattr(args, self.dest):
            can_vary = self.dest in getattr(args, "variable", ())
            advice = ": to compare several values, use --vary" if can_vary else ""
            warnings.warn(
                f"{flag} is repeated, and only its last value counts{advice}", stacklevel=1
            )
        self._given = True
        setattr(args, self.dest, value)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **settings)
        self.register("action", None, _KeepLast)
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
    stops: list[int] = []
    try:
        with _one_line_warnings(name), _interrupted_by_kill(stops):
            status = _run(name, words)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _SIGNALLED + signal.SIGPIPE
    except KeyboardInterrupt as interrupt:
        _complain(name, str(interrupt) or "interrupted")
        return _SIGNALLED + (stops[0] if stops else signal.SIGINT)
    except (ValueError, OSError, ImportError, MemoryError) as error:
        if os.environ.get("SMSCMA_TRACEBACK"):
            raise
        _complain(name, _describe(error))
        return 1
    return status


@contextmanager
def _one_line_warnings(name: str | None) -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _complain(name, f"warning: {message}")
        yield


@contextmanager
def _interrupted_by_kill(stops: list[int]) -> Iterator[None]:
    """`kill` and a closed terminal act as Ctrl-C does, so work is saved and drafts are removed."""

    def interrupt(number: int, frame: object) -> None:
        stops.append(number)
        raise KeyboardInterrupt

    ours = (
        [signal.SIGTERM, signal.SIGHUP]
        if threading.current_thread() is threading.main_thread()
        else []
    )
    taken = [number for number in ours if signal.getsignal(number) is signal.SIG_DFL]  # not nohup's
    for number in taken:
        signal.signal(number, interrupt)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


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
    simd_target()  # refuses a bad SMSCMA_SIMD before any work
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
