"""Abuses the blocks for a long time, and checks that memory stays flat. It needs Linux's /proc.

One flowgraph runs while its SNR and detector are switched at random. Then many are built, run and
dropped: finished, stopped midway, or never started.
"""

import argparse
import faulthandler
import mmap
import random
import statistics
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from gnuradio import analog, blocks, gr, smscma

from smscma.cli.output import print_table

SYSTEM = smscma.System(smscma.Codebook.qam(2), tx_antennas=4, rx_antennas=4)
SYMBOL_BITS = SYSTEM.users * SYSTEM.bits_per_user
DETECTORS = ["sud", "msud", "fcsd", "fcsd:5,10,8", "fcsd-radius:12,18,24", "mpa", "maxlog", "ml"]
SAMPLES = 100  # of the memory, in each trial
MOST_GROWTH_MB = 5


class Link(gr.top_block):
    def __init__(self, symbol_rate: float = 0, max_bits: int = 0) -> None:
        super().__init__()
        bits = analog.random_uniform_source_b(0, 2, 1)
        if symbol_rate:
            throttle = blocks.throttle(gr.sizeof_char, symbol_rate * SYMBOL_BITS)
            throttle.set_max_noutput_items(1000 * SYMBOL_BITS)
            self.connect(bits, throttle)
            bits = throttle
        self.channel = smscma.rayleigh_channel(SYSTEM, 4, 1)
        self.detector = smscma.detector(SYSTEM, "sud")
        self.probe = smscma.ber_probe(SYSTEM, max_bits=max_bits)
        self.connect(bits, smscma.transmitter(SYSTEM), self.channel)
        for port in range(3):
            self.connect((self.channel, port), (self.detector, port))
        self.connect(bits, (self.probe, 0))
        self.connect(self.detector, (self.probe, 1))


def resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE / 2**20


def switching(seconds: float, symbol_rate: float) -> Iterator[int]:
    """Gives the number of switches so far, SAMPLES times."""
    chance, link, switches = random.Random(1), Link(symbol_rate), 0
    link.start()
    start, counted = time.monotonic(), 0
    for sample in range(1, SAMPLES + 1):
        while time.monotonic() < start + seconds * sample / SAMPLES or link.probe.bits() == counted:
            if chance.random() < 0.5:
                link.channel.set_snr_db(chance.uniform(-10, 60))
            else:
                link.detector.set_algorithm(chance.choice(DETECTORS))
            switches += 1
            time.sleep(chance.uniform(0, 0.02))
            smscma.raise_errors(link)
            if time.monotonic() > start + seconds + 60:
                raise RuntimeError(f"the flowgraph stalled after {counted} bits")
        counted = link.probe.bits()
        yield switches
    link.stop()
    link.wait()


def building(graphs: int) -> Iterator[int]:
    """Gives the number of flowgraphs dropped so far, after each."""
    for index in range(graphs):
        kind = ("finished", "stopped", "finished", "unstarted")[index % 4]
        link = Link(max_bits=100 * SYMBOL_BITS if kind == "finished" else 0)
        if kind == "finished":
            link.run()
        elif kind == "stopped":
            link.start()
            time.sleep(0.005)
            link.stop()
            link.wait()
        smscma.raise_errors(link)
        if kind == "finished" and link.probe.bits() != 100 * SYMBOL_BITS:
            raise RuntimeError(f"flowgraph {index} ended after {link.probe.bits()} bits")
        del link
        yield index + 1


def watch(name: str, trial: Iterator[int]) -> list[str]:
    """Compares the second fifth of a trial, when buffers have been touched, with the last."""
    counts, sizes = zip(*((count, resident_mb()) for count in trial), strict=True)
    fifth = len(sizes) // 5
    early, late = statistics.median(sizes[fifth : 2 * fifth]), statistics.median(sizes[-fifth:])
    verdict = "ok" if late - early <= MOST_GROWTH_MB else "MISS"
    return [
        f"{counts[-1]:,} {name}",
        f"{early:.1f}",
        f"{late:.1f}",
        f"≤ +{MOST_GROWTH_MB}",
        verdict,
    ]


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("--duration", type=float, default=600, help="seconds of switching")
    parser.add_argument("--graphs", type=int, default=1000, help="flowgraphs to build and drop")
    parser.add_argument("--rate", type=float, default=50_000, help="symbols/s; 0 is unthrottled")
    args = parser.parse_args(arguments)
    if args.graphs < 5 or not args.duration > 0 or not args.rate >= 0:
        parser.error("it needs at least 5 graphs, a positive duration and a rate of 0 or more")
    faulthandler.enable()
    rows = [
        watch(f"switches in {args.duration:g} s", switching(args.duration, args.rate)),
        watch("flowgraphs", building(args.graphs)),
    ]
    print_table(["soak", "early MB", "late MB", "target", ""], rows)
    return 0 if all(row[-1] == "ok" for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
