"""`smscma complexity`: real operations per symbol, by the paper's formulas."""

import argparse

from ..analysis import operation_counts
from ..detectors.defaults import USUAL
from ..detectors.factory import as_detectors
from ..files import write_csv
from . import options, output

_COLUMNS = ("detector", "additions", "multiplications")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_system_arguments(parser)
    options.add_detector_arguments(parser)
    parser.add_argument("--out", metavar="FILE.csv", help="also write the table here")


def run(args: argparse.Namespace) -> int:
    options.check_csv_out(args.out)
    with options.needing_tables():
        detectors = as_detectors(options.system_from(args), args.detector or USUAL)
    rows = [(detector.spelling, *operation_counts(detector)) for detector in detectors]
    if args.out:
        write_csv(args.out, (dict(zip(_COLUMNS, row, strict=True)) for row in rows))
    output.print_table(_COLUMNS, rows)
    print("\nReal operations per symbol by the paper's formulas. They do not describe our kernels.")
    return 0
