"""Flags that several commands share."""

import argparse
import math
from collections.abc import Sequence
from decimal import Decimal, DecimalException

from ..detectors import Detector, make_detector
from ..files import check_writable, user_path
from ..model import Codebook, System, rgsm
from ..sweep.storage import holds_sweep

DEFAULT_DETECTORS = ("sud", "msud", "fcsd", "mpa")
_LONGEST_RANGE = 1000


def add_system_arguments(parser: argparse.ArgumentParser) -> None:
    """A command may choose other defaults with `parser.set_defaults`."""
    add = parser.add_argument_group("system").add_argument
    add(
        "--codebook",
        default="qam4",
        help="qam2, qam4, ..., standard, a size such as 5x10, or a file (default: %(default)s)",
    )
    add("--axes", help="the order of a codebook file's axes, such as RMU (default: inferred)")
    add("--tx", type=int, default=4, metavar="N", help="antennas per user (default: %(default)s)")
    add("--rx", type=int, default=4, metavar="N", help="receive antennas (default: %(default)s)")
    add("--active", type=int, metavar="N", help="antennas that send at once, for RGSM")
    add(
        "--rotation",
        type=float,
        metavar="RADIANS",
        help="RGSM's rotation; 0 gives plain GSM (default: 2 pi)",
    )


def system_from(args: argparse.Namespace) -> System:
    if args.rotation is not None and args.active is None:
        raise ValueError("--rotation needs --active, the number of antennas that send at once")
    rotation = 2 * math.pi if args.rotation is None else args.rotation
    spatial = None if args.active is None else rgsm(args.tx, args.active, rotation)
    return System(Codebook.named(args.codebook, axes=args.axes), args.tx, args.rx, spatial)


def add_detector_arguments(parser: argparse.ArgumentParser) -> None:
    """`args.detector` is a list of spellings, or None."""
    parser.add_argument(
        "--detector",
        action="append",
        metavar="SPELLING",
        help="sud, msud:4, fcsd:35,70,50, fcsd-radius:12,18,24, mpa:5, maxlog:5, ml or "
        f"file.py:Class; may be repeated (default: {', '.join(DEFAULT_DETECTORS)})",
    )


def detectors_from(args: argparse.Namespace, system: System) -> list[Detector]:
    return [make_detector(system, spelling) for spelling in args.detector or DEFAULT_DETECTORS]


def add_worker_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("where to run").add_mutually_exclusive_group().add_argument
    add("--workers", type=int, metavar="N", help="processes on this machine (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="or a Dask cluster, such as tcp://host:8786")


def check_csv_out(path: str | None) -> None:
    """For a command whose table replaces the file."""
    if path is not None:
        if user_path(path).suffix.lower() not in ("", ".csv", ".txt"):
            raise ValueError(f"the table is written as .csv, got {path!r}")
        check_replaceable(path)


def check_replaceable(path: str) -> None:
    """A sweep's file may hold days of work, and `ber` shares its flags with other commands."""
    check_writable(path)
    if user_path(path).is_file() and holds_sweep(path):
        raise ValueError(f"{path} holds a sweep's results: choose another file, or delete it")


def count(text: str) -> int:
    """An argparse type: a whole number, which may be written as 1e6."""
    number = _decimal(text)
    if number != number.to_integral_value():
        raise argparse.ArgumentTypeError(f"expected a whole number, got {text!r}")
    return int(number)


def ratio(text: str) -> float:
    """An argparse type: a number, which may be written as 2/3."""
    over, slash, under = text.partition("/")
    divisor = _decimal(under) if slash else 1
    if not divisor:
        raise argparse.ArgumentTypeError(f"expected a number or a fraction, got {text!r}")
    return float(_decimal(over) / divisor)


def numbers(text: str) -> list[float]:
    """An argparse type: a list such as 0,3,6, whose items may be start:step:stop inclusive."""
    values = []
    for item in text.replace(",", " ").split() or [text]:
        parts = [_decimal(part) for part in item.split(":")]
        values += parts if len(parts) == 1 else _range(item, parts)
    return [float(value) + 0.0 for value in values]  # −0 becomes 0


def _range(text: str, parts: Sequence[Decimal]) -> list[Decimal]:
    """In decimal, so that 0:0.1:0.3 ends on 0.3."""
    if len(parts) != 3:
        raise argparse.ArgumentTypeError(f"expected start:step:stop, such as 0:2:10, got {text!r}")
    start, step, stop = parts
    if not step or (stop - start) * step < 0:
        raise argparse.ArgumentTypeError(f"in start:step:stop, {text!r} never reaches its stop")
    if abs(stop - start) >= _LONGEST_RANGE * abs(step):
        raise argparse.ArgumentTypeError(f"a range is limited to {_LONGEST_RANGE} values")
    return [start + index * step for index in range(int((stop - start) / step) + 1)]


def _decimal(text: str) -> Decimal:
    try:
        number = Decimal(text.replace("−", "-"))
        if number.is_finite() and abs(number.adjusted()) < 100:
            return number
    except DecimalException:
        pass
    raise argparse.ArgumentTypeError(f"expected a number, got {text!r}")
