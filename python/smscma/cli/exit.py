"""`smscma exit`: the EXIT charts of detectors and a code."""

import argparse
import itertools
import math
from collections.abc import Iterator
from typing import Any

from ..analysis import ExitChart, exit_chart
from ..channels import ChannelModel
from ..detectors.registry import soft_names
from ..fec import as_code
from ..files import check_writable, write_csv
from ..link.coded import soft_detector
from ..plotting import check_figure_path
from ..plotting.look import STYLES
from ..plotting.transfer import draw_transfer
from . import options, output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--detector",
        action="append",
        metavar="SPELLING",
        help=f"one with LLRs: {soft_names()}, or file.py:Class; may be repeated (default: mpa:3)",
    )
    add("--code", default="nr:512,1024", metavar="SPELLING", help="(default: %(default)s)")
    axis = parser.add_mutually_exclusive_group(required=True).add_argument
    levels: dict[str, Any] = {"type": options.numbers, "nargs": "+", "action": "extend"}
    axis("--snr", **levels, metavar="DB", help="start:step:stop or a list, with a curve for each")
    axis("--ebn0", **levels, metavar="DB", help="or Eb/N0, likewise")
    count: dict[str, Any] = {"type": options.count, "metavar": "N"}
    add("--rounds", **count, default=8, help="of the measured path (default: %(default)s)")
    add("--points", **count, default=41, help="on each curve (default: %(default)s)")
    add("--frames", **count, help="of all users (default: enough for 131,072 coded bits)")
    add("--seed", **count, default=0, help="of all that is random (default: %(default)s)")
    options.add_system_arguments(parser)
    options.add_settings(parser.add_argument_group("channel"), ChannelModel)
    add = parser.add_argument_group("results").add_argument
    add("--out", metavar="FILE.csv", help="write the curves and the paths here")
    add("--plot", metavar="FILE", help="draw the chart, as .png, .pdf, .svg or .eps")
    add("--style", choices=STYLES, default=STYLES[0], help="column suits a paper's column")
    add("--title", default="", metavar="TEXT", help="of the figure")


def run(args: argparse.Namespace) -> int:
    options.check_csv_out(args.out)
    if args.plot:
        check_figure_path(args.plot)
        check_writable(args.plot)
    system, code = options.system_from(args), as_code(args.code)
    settings = {name: getattr(args, name) for name in ("rounds", "points", "frames", "seed")}
    settings["channel"] = ChannelModel(**options.given_settings(args, ChannelModel))
    detectors = [soft_detector(system, spelling) for spelling in args.detector or [None]]
    over_ebn0 = 10 * math.log10(system.bits_per_user * code.rate)
    levels = itertools.chain.from_iterable(args.snr or args.ebn0)
    cases = list(itertools.product(detectors, [x + (0 if args.snr else over_ebn0) for x in levels]))

    charts: list[ExitChart] = []
    with output.progress("measuring") as update:
        settings["progress"] = lambda share: update((len(charts) + share) / len(cases))
        for detector, snr_db in cases:
            charts.append(exit_chart(system, code, snr_db, detector, **settings))
    if args.out:
        write_csv(args.out, [row for chart in charts for row in _rows(chart, over_ebn0)])
    if args.plot:
        draw_transfer(charts, args.plot, args.title, args.style)
    headings = "detector", "SNR", "Eb/N0", "no prior", "full prior", "tunnel"
    rounds = "FER, 1 round", f"after {args.rounds}"
    output.print_table((*headings, *rounds), (_summary(chart, over_ebn0) for chart in charts))
    return 0


def _summary(chart: ExitChart, over_ebn0: float) -> list[str]:
    return [
        chart.detector_name,
        *(f"{level:.2f}" for level in (chart.snr_db, chart.snr_db - over_ebn0)),
        *(f"{information:.3f}" for information in chart.detector[[0, -1]]),
        "open" if chart.is_open else f"closed at {chart.reach:.2f}",
        *(f"{fer:.3g}" for fer in chart.fer[[0, -1]]),
    ]


def _rows(chart: ExitChart, over_ebn0: float) -> Iterator[dict[str, object]]:
    """A row for each point of the two curves, and for each half of a round."""
    common = {"detector": chart.detector_name, "code": chart.code_name}
    levels = {"snr_db": chart.snr_db, "ebn0_db": chart.snr_db - over_ebn0}

    def row(part: str, prior: float, extrinsic: float, *measured: float) -> dict[str, object]:
        number, fer = measured or (None, None)
        point = {"part": part, "round": number, "prior": prior, "extrinsic": extrinsic, "fer": fer}
        return {**common, **levels, **point}

    for part, curve in ("detector", chart.detector), ("decoder", chart.decoder):
        for prior, extrinsic in zip(chart.prior.round(12).tolist(), curve.tolist(), strict=True):
            yield row(part, prior, extrinsic)
    prior = 0.0
    steps = zip(chart.path.tolist(), chart.fer.tolist(), strict=True)
    for number, ((detected, decoded), fer) in enumerate(steps, 1):
        yield row("detector's path", prior, detected, number, fer)
        yield row("decoder's path", detected, decoded, number, fer)
        prior = decoded
