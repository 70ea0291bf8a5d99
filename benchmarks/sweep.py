"""`smscma ber` against its targets: overhead, two workers, codes, and growth with a sweep's size.

Every time is that of the whole command, start-up and result file included: the best of
alternating rounds.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import smscma
from smscma.cli.output import print_table
from smscma.model.randomness import random_messages

SYSTEMS = {"3 bpcu": ("qam2", 6), "4 bpcu": ("qam4", 8)}  # codebook and SNR; Nt = Nr = 4
CODE, CODED_SNR = "nr:512,1024", 0.1  # with qam2 and mpa:3, one round's FER is about 1e-2
GRID_POINTS = 1000, 10_000
BATCH = 1000
ROUNDS = 3

# A child's peak memory starts from its parent's, so a small process launches the command.
LAUNCHER = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""

Row = tuple[str, float, str, float]  # what, its value, and the target's sense and value


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # at the peak of the largest process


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


def command(flags: str, symbols: int, workers: int = 1) -> Cost:
    flags += f" --min-errors 0 --max-symbols {symbols} --workers {workers}"
    with tempfile.TemporaryDirectory() as folder:
        words = [sys.executable, "-c", LAUNCHER, sys.executable, "-m", "smscma", "ber"]
        words += [*flags.split(), "--out", str(Path(folder, "ber.csv"))]
        seconds, kilobytes = subprocess.check_output(words).split()
    return Cost(float(seconds), int(kilobytes) / 1024)


def best(*runs: tuple[str, int]) -> list[Cost]:
    rounds = [[command(*run) for run in runs] for _ in range(ROUNDS)]
    return list(map(min, zip(*rounds, strict=True)))


def uncoded(codebook: str, snr_db: float, seconds: float) -> list[Row]:
    tenth = round(seconds / detector_seconds(codebook, snr_db, 100 * BATCH) / 10)
    flags = f"--codebook {codebook} --snr {snr_db} --detector mpa:5"
    runs = [(tenth, 1), (10 * tenth, 1), (10 * tenth, 2)]
    rounds = [
        (detector_seconds(codebook, snr_db, 10 * tenth), *(command(flags, *run) for run in runs))
        for _ in range(ROUNDS)
    ]
    alone, short, long, shared = map(min, zip(*rounds, strict=True))
    return [
        ("rate, over MPA's own", alone * 10 * tenth / long.seconds, "≥", 0.6),
        ("two workers, over one", long.seconds / shared.seconds, "≥", 1.7),
        ("time, ten times the symbols", long.seconds / short.seconds, "≤", 11),
        ("peak memory, ten times the symbols", long.megabytes / short.megabytes, "≤", 1.1),
        ("peak MB of any process", max(long.megabytes, shared.megabytes), "≤", 300),
    ]


def coded(seconds: float) -> list[Row]:
    symbols = round(seconds / 2 / detector_seconds("qam2", CODED_SNR, 100 * BATCH))
    flags = f"--codebook qam2 --snr {CODED_SNR} --detector mpa:3"
    plain, one, six = best(
        (flags, symbols), *((f"{flags} --code {CODE} --rounds {n}", symbols) for n in (1, 6))
    )
    return [
        ("rate of one round, over the uncoded sweep's", plain.seconds / one.seconds, "≥", 0.6),
        ("time of six rounds, over one", six.seconds / one.seconds, "≤", 1.3),
        ("peak MB", max(one.megabytes, six.megabytes), "≤", 300),
    ]


def grid() -> list[Row]:
    """Each point has so few symbols that only its overhead shows."""
    flags = "--codebook qam2 --detector sud --snr 0:1:9 --vary rx 1:1:10 --vary seed 1:1:{}"
    small, large = best(*((flags.format(points // 100), 10) for points in GRID_POINTS))
    return [
        ("time, ten times the points", large.seconds / small.seconds, "≤", 11),
        ("peak MB", large.megabytes, "≤", 300),
    ]


def main(seconds: float = 10) -> int:
    """`seconds` is MPA's share of the long sweep."""
    parts = {name: uncoded(*system, seconds) for name, system in SYSTEMS.items()}
    parts |= {CODE: coded(seconds), f"{GRID_POINTS[1]:,} points": grid()}
    rows = []
    for name, measured in parts.items():
        for what, value, sense, target in measured:
            met = value >= target if sense == "≥" else value <= target
            rows.append(
                (f"{name}: {what}", f"{value:.2f}", f"{sense} {target}", "ok" if met else "MISS")
            )
    print_table((f"smscma ber ({smscma.simd_target()})", "measured", "target", ""), rows)
    return int(any(row[-1] == "MISS" for row in rows))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="length of the long sweeps")
    sys.exit(main(parser.parse_args().seconds))
