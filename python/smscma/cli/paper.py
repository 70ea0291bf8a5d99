"""`smscma paper`: the paper's result figures, as pictures and CSV."""

import argparse
from dataclasses import replace
from pathlib import Path

from . import options, output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", metavar="FOLDER", help="(default: paper, or paper-quick)")
    add("--quick", action="store_true", help="a rough version, in seconds")
    add(
        "--min-errors",
        type=options.count,
        metavar="N",
        help="bit errors a point; more give smoother curves (default: 300, or 20 with --quick)",
    )
    add("--format", choices=("png", "pdf", "svg"), default="png", help="(default: %(default)s)")
    add("--seed", type=options.count, default=1, metavar="N", help="(default: %(default)s)")
    add("--overwrite", action="store_true", help="start afresh, not from the folder's sweeps")
    options.add_worker_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from ..paper import FULL, QUICK, Reproduction, reproduce

    effort = QUICK if args.quick else FULL
    if args.min_errors is not None:
        effort = replace(effort, min_errors=args.min_errors)
    folder = Path(args.out or ("paper-quick" if args.quick else "paper"))
    settings = Reproduction(
        folder, effort, args.format, args.seed, args.workers, args.scheduler, args.overwrite
    )
    with output.progress("starting") as update, output.resumable(True, args.overwrite):
        crossings = reproduce(settings, update)

    panels: dict[tuple[object, ...], dict[str, str]] = {}
    for row in crossings:
        cells = panels.setdefault((row["codebook"], row["bpcu"], row["rx_antennas"]), {})
        cells[str(row["detector"])] = "never" if row["snr_db"] is None else f"{row['snr_db']:.1f}"
    detectors = list(dict.fromkeys(str(row["detector"]) for row in crossings))
    print(f"SNR in dB at which the BER falls to {effort.target_ber:g}")
    output.print_table(
        ["detector", *(f"{name}/{rx}" for name, _, rx in panels)],
        ([name, *(cells.get(name, "") for cells in panels.values())] for name in detectors),
    )
    print(f"\nColumns are codebook/Nr. Figures and their CSV files are in {folder}")
    return 0
