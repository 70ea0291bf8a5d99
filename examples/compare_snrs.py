"""Runs the flowgraph compare.grc at a few SNRs, prints each detector's BER and plots it."""

import argparse
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from gnuradio import smscma
from gnuradio.smscma.link.plots import draw_curves

from smscma.cli.options import numbers
from smscma.cli.output import print_table, progress
from smscma.plotting import new_figure, save_figure

DETECTORS = "sud", "msud", "fcsd", "mpa"  # the IDs of their blocks
GRCC = "from gnuradio.grc.compiler import main; main()"  # under this Python, which has our blocks


def compiled(grc):
    """The class that Companion generates from a flowgraph."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", GRCC, "-o", folder, grc]
        result = subprocess.run(command, capture_output=True, text=True)
        if result.returncode:
            sys.exit(f"{result.stdout}{result.stderr}Does Companion find the SM-SCMA blocks?")
        return runpy.run_path(f"{folder}/{grc.stem}.py")[grc.stem]


def measure(graph):
    """For each detector: its bit errors, its bits, and its BER as text."""
    graph.run()
    smscma.raise_errors(graph)
    probes = [getattr(graph, f"{name}_probe") for name in DETECTORS]
    return [(probe.errors(), probe.bits(), probe.ber_text()) for probe in probes]


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--snr", type=numbers, default="0:2:10", help="in dB (default: %(default)s)")
parser.add_argument("--out", type=Path, default="compare.png", help="(default: %(default)s)")
args = parser.parse_args()

compare, points = compiled(Path(__file__).with_name("compare.grc")), []
with progress("running the flowgraph") as update:
    for snr_db in args.snr:
        graph = compare(snr_db=snr_db)
        points.append(measure(graph))
        update(len(points) / len(args.snr))

system, labels = graph.system, [getattr(graph, name).algorithm() for name in DETECTORS]
title = (
    f"{system.users} users on {system.resources} resources, {system.bits_per_user} bits each, "
    f"{system.tx_antennas} × {system.rx_antennas} antennas"
)
errors, bits, texts = np.moveaxis(np.array(points, object), 2, 0)
print(f"BER of {title}, Rayleigh fading\n")
rows = [[f"{snr_db:g}", *row] for snr_db, row in zip(args.snr, texts, strict=True)]
print_table(["SNR (dB)", *labels], rows)

figure, (axes,) = new_figure()
symbol_bits = system.users * system.bits_per_user
draw_curves(axes, labels, np.array(args.snr), errors.astype(int), bits.astype(int), symbol_bits)
axes.set_title(title)
args.out.parent.mkdir(parents=True, exist_ok=True)
save_figure(figure, args.out)
print(f"\nThe plot is in {args.out}")
