"""Runs the flowgraph compare.grc at a few SNRs, prints each detector's BER and plots it."""

import argparse
import csv
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from gnuradio import smscma

from smscma.sweep import plot_results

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


def snrs(text):
    """A list such as 0,3,6, or start:step:stop."""
    if ":" not in text:
        return [float(part) for part in text.split(",")]
    start, step, stop = map(float, text.split(":"))
    return list(np.arange(start, stop + step / 2, step))


def measure(graph):
    """Each detector's probe, by the detector's spelling."""
    graph.run()
    smscma.raise_errors(graph)
    return {getattr(graph, name).algorithm(): getattr(graph, f"{name}_probe") for name in DETECTORS}


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--snr", type=snrs, default="0:2:10", help="in dB (default: %(default)s)")
parser.add_argument("--out", type=Path, default="compare.png", help="(default: %(default)s)")
args = parser.parse_args()

compare, rows = compiled(Path(__file__).with_name("compare.grc")), []
system = compare().system
title = (
    f"{system.users} users on {system.resources} resources, {system.bits_per_user} bits each, "
    f"{system.tx_antennas} × {system.rx_antennas} antennas"
)
print(f"BER of {title}, Rayleigh fading\n")
for snr_db in args.snr:
    probes = measure(compare(snr_db=snr_db))
    if not rows:
        print("SNR (dB)", *(f"{name:>14}" for name in probes))
    print(f"{snr_db:<8g}", *(f"{probe.ber_text():>14}" for probe in probes.values()), flush=True)
    rows += [(name, snr_db, probe.ber()) for name, probe in probes.items()]

with tempfile.NamedTemporaryFile("w", suffix=".csv") as table:
    csv.writer(table).writerows([("detector", "snr_db", "ber"), *rows])
    table.flush()
    plot_results(table.name, args.out, title=title)
print(f"\nThe plot is in {args.out}")
