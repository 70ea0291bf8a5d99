"""`smscma design`: a codebook for a system, a channel and an SNR."""

import argparse
from pathlib import Path

import numpy as np

from ..analysis import superposed_distance
from ..channels import ChannelModel
from ..design.goals import DETECTOR, LeastBer, exact_distance
from ..design.run import GOALS, design_codebook
from ..files import check_writable
from ..model.codebook import Codebook, user_energies
from . import options, output

_TABLE_EFFORT, _TABLE_TRIAL = 3, 0  # the design chose on other trials, so its table is unbiased


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_system_arguments(parser)
    parser.set_defaults(codebook="4x6", tx=1, rx=1)
    channel = parser.add_argument_group("channel: AWGN, or the Rayleigh uplink or downlink")
    options.add_settings(channel, ChannelModel)
    add = parser.add_argument_group("design").add_argument
    add(
        "--goal",
        type=str.lower,
        choices=GOALS,
        default="ber",
        help="the least BER, or the greatest distance of the users' sum (default: %(default)s)",
    )
    add("--snr", type=float, default=12, metavar="DB", help="of the BER (default: %(default)s)")
    add("--unequal", action="store_true", help="let the users' energies differ; their mean is 1")
    add("--starts", type=options.count, metavar="N", help="of the search (default: by the size)")
    add("--seed", type=options.count, default=0, metavar="N", help="of the starts (default: 0)")
    add("--workers", type=int, metavar="N", help="processes on this machine (default: one a core)")
    add = parser.add_argument_group("results").add_argument
    add("--out", metavar="FILE", help="write the codebook as .mat, .npy, .npz, .csv, .cb or .txt")
    add("--plot", metavar="PICTURE", help="draw the constellations before and after")


def run(args: argparse.Namespace) -> int:
    system = options.system_from(args)
    channel = ChannelModel(**options.given_settings(args, ChannelModel))
    if args.out is not None:
        options.check_replaceable(args.out)
    if args.plot:
        from ..analysis.constellations import check_drawable, constellation_figure
        from ..plotting import check_figure_path, save_figure

        check_figure_path(args.plot)
        check_writable(args.plot)
        check_drawable(system.codebook)
    try:
        with output.progress("starting") as update:
            designed = design_codebook(
                system,
                channel,
                args.snr,
                goal=args.goal,
                unequal=args.unequal,
                seed=args.seed,
                starts=args.starts,
                workers=args.workers,
                out=args.out,
                progress=update,
            )
    except KeyboardInterrupt:
        fate = f"{args.out} holds" if args.out else "--out would keep"
        raise KeyboardInterrupt(f"interrupted: {fate} the best codebook so far") from None

    before = Codebook(system.codebook.array / np.sqrt(system.codebook.energy))
    codebooks = {"before": before, "after": designed}
    if args.plot:
        save_figure(constellation_figure(codebooks, Path(args.out or "").name), args.plot)
    columns = ["codebook", "energies", "distance of the sum"]
    rows = [[name, *_geometry(codebook, args.goal)] for name, codebook in codebooks.items()]
    if args.goal == "ber":
        goal = LeastBer(system, channel, args.snr, args.unequal, args.seed)
        columns += ["bit errors", f"BER of {DETECTOR} at {args.snr:g} dB", "95% interval"]
        for row, codebook in zip(rows, codebooks.values(), strict=True):
            point = goal.measure(codebook, _TABLE_EFFORT, _TABLE_TRIAL)
            interval = f"{point.ber_low:.2e} to {point.ber_high:.2e}"
            row += [str(point.bit_errors), f"{point.ber:.2e}", interval]
    output.print_table(columns, rows)
    if np.allclose(designed.array, before.array, atol=1e-3):
        print("\nNothing that was found is clearly better, so the result is the start.")
    if args.out is None:
        output.note("--out FILE would keep the codebook, and the same seed makes it again")
    return 0


def _geometry(codebook: Codebook, goal: str) -> list[str]:
    energies = user_energies(codebook)
    ends = dict.fromkeys(f"{end:.2f}" for end in (energies.min(), energies.max()))
    search = exact_distance if goal == "distance" else superposed_distance
    try:
        distance = f"{search(codebook):.3f}"
    except ValueError:  # too large to search, or M = 1
        distance = "unknown"
    return [" to ".join(ends), distance]
