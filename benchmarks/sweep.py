"""`smscma ber` against its bars: overhead, two workers, and growth with a sweep's length.

Every time is that of the whole command, start-up and result file included: the best of
alternating rounds.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import smscma
from smscma.cli.output import print_table
from smscma.model.randomness import random_messages

SYSTEMS = {"3 bpcu": ("qam2", 6), "4 bpcu": ("qam4", 8)}  # codebook and SNR; Nt = Nr = 4
BATCH = 1000
ROUNDS = 3

# A child's peak memory starts from its parent's, so a small process launches the command.
LAUNCHER = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def detector_seconds(codebook: str, snr_db: float, symbols: int) -> float:
    """MPA alone, per symbol, on samples that are in cache.

    Give it as many symbols as the sweep: a machine's speed drifts, and a short run would pick a
    fast moment.
    """
    system = smscma.System(smscma.Codebook.named(codebook), 4, 4)
    channel, detector = smscma.RayleighChannel(system, snr_db), smscma.MPA(system)
    y, h = channel(system.transmit(random_messages(system, BATCH, seed=0)))
    calls, began = symbols // BATCH, time.perf_counter()
    for _ in range(calls):
        detector.detect(y, h, channel.noise_var)
    return (time.perf_counter() - began) / (calls * BATCH)


def command(codebook: str, snr_db: float, symbols: int, workers: int) -> tuple[float, float]:
    """The seconds that it takes, and the peak megabytes of its largest process."""
    flags = f"--codebook {codebook} --tx 4 --rx 4 --snr {snr_db} --detector mpa:5 --min-errors 0"
    flags += f" --max-symbols {symbols} --workers {workers}"
    with tempfile.TemporaryDirectory() as folder:
        words = [sys.executable, "-c", LAUNCHER, sys.executable, "-m", "smscma", "ber"]
        words += [*flags.split(), "--out", str(Path(folder, "ber.csv"))]
        seconds, kilobytes = subprocess.check_output(words).split()
    return float(seconds), int(kilobytes) / 1024


def measure(codebook: str, snr_db: float, seconds: float) -> list[tuple[str, float, str, float]]:
    tenth = round(seconds / detector_seconds(codebook, snr_db, 100 * BATCH) / 10)
    runs = [(tenth, 1), (10 * tenth, 1), (10 * tenth, 2)]
    rounds = [
        (
            detector_seconds(codebook, snr_db, 10 * tenth),
            *(command(codebook, snr_db, *run) for run in runs),
        )
        for _ in range(ROUNDS)
    ]
    best = map(min, zip(*rounds, strict=True))
    alone, (short, short_peak), (long, long_peak), (shared, shared_peak) = best
    return [
        ("rate, over MPA's own", alone * 10 * tenth / long, "≥", 0.6),
        ("two workers, over one", long / shared, "≥", 1.7),
        ("time, ten times the symbols", long / short, "≤", 11),
        ("peak memory, ten times the symbols", long_peak / short_peak, "≤", 1.1),
        ("peak MB of any process", max(long_peak, shared_peak), "≤", 300),
    ]


def main(seconds: float = 10) -> int:
    """`seconds` is MPA's share of the long sweep."""
    rows = []
    for name, (codebook, snr_db) in SYSTEMS.items():
        for what, value, sense, bar in measure(codebook, snr_db, seconds):
            met = value >= bar if sense == "≥" else value <= bar
            rows.append(
                (f"{name}: {what}", f"{value:.2f}", f"{sense} {bar}", "ok" if met else "MISS")
            )
    print_table((f"smscma ber ({smscma.simd_target()})", "measured", "bar", ""), rows)
    return int(any(row[-1] == "MISS" for row in rows))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="length of the long sweeps")
    sys.exit(main(parser.parse_args().seconds))
