"""`smscma tune`: FCSD's survivors for a target number of misses, or its radii for a probability."""

import argparse
import contextlib

from .. import analysis
from ..analysis.complexity import fcsd_nodes
from ..detectors import FCSD, Detector, RadiusFCSD
from ..files import write_csv
from ..model.randomness import LAST_SEED
from . import options, output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_system_arguments(parser)
    add = parser.add_argument
    add("--snr", type=float, required=True, metavar="DB", help="the SNR to tune at")
    goal = parser.add_mutually_exclusive_group().add_argument
    goal(
        "--misses",
        type=float,
        default=0.01,
        help="the target: users per symbol on whom FCSD may differ from MPA (default: %(default)s)",
    )
    goal(
        "--probability",
        type=float,
        help="give radii instead, each of which holds the sent path with this probability",
    )
    add("--symbols", type=options.count, default=20_000, help="to tune on (default: %(default)s)")
    add("--seed", type=options.count, default=0, help="the check uses the next (default: 0)")
    add("--out", metavar="FILE.csv", help="also write the table here")


def run(args: argparse.Namespace) -> int:
    options.check_csv_out(args.out)
    system = options.system_from(args)
    with options.needing_tables(), output.progress("tuning") as update:
        if args.probability is None:
            survivors = analysis.tune(system, args.snr, args.misses, args.symbols, args.seed)
            tuned = FCSD(system, survivors)
        else:
            radii = analysis.fcsd_radii(system, args.probability)
            tuned = RadiusFCSD(system, [round(radius, 2) for radius in radii])
        update(0.9, "checking on fresh symbols")
        detectors = {"tuned": tuned, "default": FCSD(system)}
        seen, fresh = (
            analysis.misses(system, detectors.values(), args.snr, args.symbols, seed).tolist()
            for seed in (args.seed, (args.seed + 1) % (LAST_SEED + 1))
        )
    rows = [
        {
            "choice": choice,
            "detector": detector.spelling,
            "misses": on_seen,
            "fresh_misses": on_fresh,
        }
        | _costs(detector)
        for (choice, detector), on_seen, on_fresh in zip(
            detectors.items(), seen, fresh, strict=True
        )
    ]
    if args.out:
        write_csv(args.out, rows)
    output.print_table(list(rows[0]), ([_shown(cell) for cell in row.values()] for row in rows))
    return 0


def _costs(detector: Detector) -> dict[str, object]:
    """Radii have no fixed cost, and the paper's formulas need a regular graph."""
    nodes = additions = multiplications = None
    if type(detector) is FCSD:
        nodes = fcsd_nodes(detector.system, detector.survivors)
    with contextlib.suppress(ValueError):
        additions, multiplications = analysis.operation_counts(detector)
    return {"nodes": nodes, "additions": additions, "multiplications": multiplications}


def _shown(cell: object) -> object:
    return "-" if cell is None else f"{cell:.3g}" if isinstance(cell, float) else cell
