"""The flowgraph transmitter → channel → MPA → probe against the same chain on arrays.

It also streams ten times as long, and compares time and peak memory.
"""

import multiprocessing
import resource
import sys
import time

import numpy as np
from gnuradio import blocks, gr, smscma

from smscma.cli.output import print_table

SNR_DB = 4
BATCH = 2048  # symbols in an array call
ROUNDS = 3


def paper_system(codewords: int) -> smscma.System:
    return smscma.System(smscma.Codebook.qam(codewords), tx_antennas=4, rx_antennas=4)


def batch_of_bits(system: smscma.System) -> np.ndarray:
    shape = BATCH, system.users, system.bits_per_user
    return np.random.default_rng(1).integers(0, 2, shape, np.uint8)


def on_arrays(system: smscma.System, batches: int) -> tuple[float, int]:
    """Seconds and bit errors."""
    bits, errors = batch_of_bits(system), 0
    channel, detector = smscma.RayleighChannel(system, SNR_DB, 1), smscma.MPA(system)
    start = time.perf_counter()
    for _ in range(batches):
        y, h = channel(system.transmit(system.to_messages(bits)))
        errors += np.count_nonzero(system.to_bits(detector.detect(y, h, channel.noise_var)) != bits)
    return time.perf_counter() - start, errors


def in_flowgraph(system: smscma.System, batches: int) -> tuple[float, int]:
    """Seconds, starting and stopping included, and bit errors."""
    bits = batch_of_bits(system).ravel()
    graph, source = gr.top_block(), blocks.vector_source_b(bits.tolist(), repeat=True)
    channel, detector = smscma.rayleigh_channel(system, SNR_DB, 1), smscma.detector(system, "mpa:5")
    probe = smscma.ber_probe(system, max_bits=batches * bits.size)
    graph.connect(source, smscma.transmitter(system), channel)
    for port in range(3):
        graph.connect((channel, port), (detector, port))
    graph.connect(source, (probe, 0))
    graph.connect(detector, (probe, 1))
    start = time.perf_counter()
    graph.run()
    smscma.raise_errors(graph)
    return time.perf_counter() - start, probe.errors()


def speed(codewords: int, batches: int) -> tuple[float, float]:
    """Symbols a second in the flowgraph and on arrays, the best of alternating rounds."""
    system = paper_system(codewords)
    rounds = [(in_flowgraph(system, batches), on_arrays(system, batches)) for _ in range(ROUNDS)]
    (graph_time, graph_errors), (array_time, array_errors) = map(min, zip(*rounds, strict=True))
    # σ² is single precision in a stream, which may turn a near-tie.
    if abs(graph_errors - array_errors) > 0.01 * array_errors:
        raise RuntimeError(f"the chains differ: {graph_errors} and {array_errors} bit errors")
    return batches * BATCH / graph_time, batches * BATCH / array_time


def cost(batches: int) -> tuple[float, float]:
    """Seconds and peak MB of a stream. The peak never falls, so it needs a fresh process."""
    seconds, _ = in_flowgraph(paper_system(2), batches)
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> int:
    rows = []  # what, the two figures, and the target for their ratio
    for bits, codewords, batches in (3, 2, 500), (4, 4, 200):
        rows.append(
            (f"symbols/s, flowgraph : arrays, {bits} bpcu", *speed(codewords, batches), 0.7)
        )
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        (short_time, short_peak), (long_time, long_peak) = pool.map(cost, [400, 4000], chunksize=1)
    ceilings = [
        ("ms, ten times the stream : once", 1e3 * long_time, 1e3 * short_time, 11.5),
        ("peak MB, ten times the stream : once", long_peak, short_peak, 1.05),
    ]
    judged = [(*row, "≥", row[1] / row[2] >= row[3]) for row in rows]
    judged += [(*row, "≤", row[1] / row[2] <= row[3]) for row in ceilings]
    print_table(
        ["flowgraph", "figures", "ratio", "target", ""],
        [
            [
                name,
                f"{a:,.0f} : {b:,.0f}",
                f"{a / b:.2f}",
                f"{side} {target}",
                "ok" if met else "MISS",
            ]
            for name, a, b, target, side, met in judged
        ],
    )
    return 0 if all(met for *_, met in judged) else 1


if __name__ == "__main__":
    sys.exit(main())
