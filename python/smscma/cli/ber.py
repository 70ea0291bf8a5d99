"""`smscma ber`: error rates against SNR."""

import argparse
from dataclasses import fields

from ..channels import ChannelModel
from ..files import check_writable
from ..settings import settings_of
from ..sweep import Point, Results, plot_results, simulate
from ..sweep.run import MAX_SYMBOLS, MIN_ERRORS
from . import options, output
from .options import count, numbers, ratio

_DEFAULT_SNRS = "0:2:10"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_detector_arguments(parser)
    options.add_system_arguments(parser)
    _add_sweep_arguments(parser)
    _add_channel_arguments(parser)
    options.add_worker_arguments(parser)
    add = parser.add_argument_group("results").add_argument
    add("--out", metavar="FILE", help="a .csv or .mat file; the sweep goes on from what it holds")
    add("--overwrite", action="store_true", help="start afresh, and replace that file")
    add("--label", default="", metavar="TEXT", help="a name for the sweep, in the file and legends")
    add("--plot", metavar="FILE", help="also draw the curves, as .png, .pdf or .svg")


def _add_sweep_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("sweep")
    axis, add = group.add_mutually_exclusive_group().add_argument, group.add_argument
    axis(
        "--snr",
        type=numbers,
        nargs="+",
        action="extend",
        metavar="DB",
        help=f"Es over the noise variance: start:step:stop or a list (default: {_DEFAULT_SNRS})",
    )
    axis(
        "--ebn0", type=numbers, nargs="+", action="extend", metavar="DB", help="or Eb/N0, likewise"
    )
    add("--code-rate", type=ratio, default=1, metavar="R", help="for Eb/N0, as 1/2 (default: 1)")
    add(
        "--min-errors",
        type=count,
        default=MIN_ERRORS,
        metavar="N",
        help="a point ends at this many bit errors; 0 for never (default: %(default)s)",
    )
    add(
        "--max-symbols",
        type=count,
        default=MAX_SYMBOLS,
        metavar="N",
        help="or at this many symbols (default: %(default)s)",
    )
    add("--target-ber", type=float, default=0.0, metavar="BER", help="a curve ends once below this")
    add("--gmi", action="store_true", help="also measure each user's achievable rate, from LLRs")
    add("--seed", type=count, default=0, metavar="N", help="of bits, gains and noise (default: 0)")


def _add_channel_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("channel")
    for setting in settings_of(ChannelModel):
        setting.add_flag(group)


def run(args: argparse.Namespace) -> int:
    system = options.system_from(args)
    given = {field.name: getattr(args, field.name) for field in fields(ChannelModel)}
    if args.fading == "rician" and args.k_factor is None:
        raise ValueError("--fading rician needs --k-factor, the direct over the scattered power")
    if args.plot:
        from ..plotting import check_figure_path

        check_figure_path(args.plot)
        check_writable(args.plot)
    points = [db for item in args.ebn0 or args.snr or [numbers(_DEFAULT_SNRS)] for db in item]
    saved = args.out is not None
    with output.progress("starting") as update, output.resumable(saved, args.overwrite):
        results = simulate(
            system,
            options.detectors_from(args, system),
            None if args.ebn0 else points,
            ebn0_db=points if args.ebn0 else None,
            code_rate=args.code_rate,
            channel=ChannelModel(**{k: value for k, value in given.items() if value is not None}),
            min_errors=args.min_errors,
            max_symbols=args.max_symbols,
            target_ber=args.target_ber,
            gmi=args.gmi,
            seed=args.seed,
            workers=args.workers,
            scheduler=args.scheduler,
            out=args.out,
            overwrite=args.overwrite,
            label=args.label,
            progress=update,
        )
    try:
        if args.plot:
            plot_results(results, args.plot)
    finally:  # without --out, the table is all that is left of the sweep
        _print(results, args.gmi)
    return 0


def _print(results: Results, gmi: bool) -> None:
    axis = "SNR dB" if results.axis == "snr_db" else "Eb/N0 dB"
    columns = ["detector", axis, "symbols", "bit errors", "BER", "95% interval", "µs/symbol"]
    rows = [_row(point, results.axis) for point in results]
    if gmi:
        columns.append("GMI/user")
        for row, point in zip(rows, results, strict=True):
            row.append("" if point.gmi is None else f"{point.gmi:.3f}")
    output.print_table(columns, rows)


def _row(point: Point, axis: str) -> list[object]:
    errors = point.bit_errors
    return [
        point.detector,
        f"{getattr(point, axis):g}",
        point.symbols,
        errors,
        f"{point.ber:.2e}" if errors else "0",
        f"{point.ber_low:.2e} to {point.ber_high:.2e}" if errors else f"below {point.ber_high:.2e}",
        f"{point.seconds_per_symbol * 1e6:.2f}",
    ]
