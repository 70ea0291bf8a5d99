"""Flags that several commands share."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..detectors.defaults import USUAL
from ..detectors.registry import examples
from ..detectors.tables import TableTooLargeError
from ..experiments.systems import SystemSettings
from ..files import check_writable, user_path
from ..model import System
from ..settings import flag_type, read_numbers, read_whole, settings_of
from ..sweep.front.results import holds_sweep

count = flag_type(read_whole)
numbers = flag_type(read_numbers)


def add_settings(group: "argparse._ActionsContainer", holder: type) -> None:
    """A flag for each setting of a dataclass."""
    for declared in settings_of(holder):
        declared.add_flag(group)


def given_settings(args: argparse.Namespace, holder: type) -> dict[str, Any]:
    """The values of those flags of `add_settings` that were given."""
    values = {declared.name: getattr(args, declared.name) for declared in settings_of(holder)}
    return {name: value for name, value in values.items() if value is not None}


def add_system_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the system's flags, as `args.tx` and so on. `set_defaults` may change their defaults."""
    add = parser.add_argument_group("system").add_argument
    for declared in settings_of(SystemSettings):
        add(
            *declared.flags,
            type=flag_type(declared.read) if declared.kind is not str else str,
            default=declared.default,
            metavar=declared.metavar or ("N" if declared.kind is int else None),
            help=declared.help + (" (default: %(default)s)" if declared.default else ""),
        )


def system_settings(args: argparse.Namespace) -> dict[str, Any]:
    return {s.name: getattr(args, s.flags[0].lstrip("-")) for s in settings_of(SystemSettings)}


def system_from(args: argparse.Namespace) -> System:
    return SystemSettings(**system_settings(args)).system()


def add_detector_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds --detector, which gives a list of spellings or None."""
    parser.add_argument(
        "--detector",
        action="append",
        metavar="SPELLING",
        help=f"{examples()}; may be repeated (default: {', '.join(USUAL)}, where they suit)",
    )


def add_worker_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("where to run").add_mutually_exclusive_group().add_argument
    add("--workers", type=int, metavar="N", help="processes on this machine (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="or a Dask cluster, such as tcp://host:8786")


def check_csv_out(path: str | None) -> None:
    """Checks the --out of a command that replaces that file with a CSV table."""
    if path is not None:
        if user_path(path).suffix.lower() not in ("", ".csv", ".txt"):
            raise ValueError(f"the table is written as .csv, got {path!r}")
        check_replaceable(path)


def check_replaceable(path: str) -> None:
    """Refuses a file that cannot be written, or that holds a sweep: that may be days of work."""
    check_writable(path)
    if user_path(path).is_file() and holds_sweep(path):
        raise ValueError(f"{path} holds a sweep's results: choose another file, or delete it")


@contextmanager
def needing_tables() -> Iterator[None]:
    """Where a table is too large, advises a smaller system and not another detector."""
    try:
        yield
    except TableTooLargeError as error:
        advice = "choose fewer codewords, transmit antennas or users on a resource"
        raise TableTooLargeError(error.limit, advice) from error
