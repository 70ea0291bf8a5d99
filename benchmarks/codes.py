"""The LDPC and polar decoders against plain C++, the other codes' rates, and the coded flowgraph's.

Times are processor times, but for the flowgraph's, which uses all cores.
"""

import ctypes
import importlib.util
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import smscma
from smscma.cli.output import print_table
from smscma.fec import Code
from smscma.fec.nr import structure
from smscma.fec.polar import CRCS, layout
from yardsticks import _compiled, best_times

# A code, and an Eb/N0 in dB at which it loses about one frame in a few hundred or fewer.
RACES = {"nr:512,1024": 2.0, "nr:1056,1408": 3.0, "nr:6144,12288": 1.5}
# A polar code, and an Eb/N0 at which it loses a few frames in a hundred.
POLAR_RACES = [
    ("polar:64,128", 2.5),
    ("polar:160,576", 1.5),
    ("polar:500,1024", 1.75),
    ("polar:84,512:list_size=32", 0.5),
]
OTHERS = {"ldpc:n_1800_k_0902_gap_28.alist": 2.0, "conv:1000": 4.0}
HAS_GNU_RADIO = all(importlib.util.find_spec(name) for name in ("gnuradio", "gnuradio.fec"))
TARGET = 8
BITS, FRAMES = 1_500_000, 3000


def in_awgn(code: Code, ebn0_db: float) -> tuple[np.ndarray, np.ndarray]:
    """Bits and their LLRs."""
    rng, variance = np.random.default_rng(1), 0.5 / code.rate / 10 ** (ebn0_db / 10)
    bits = rng.integers(
        2, size=(min(BITS // code.info_bits, FRAMES), code.info_bits), dtype=np.uint8
    )
    sent = 2.0 * code.encode(bits) - 1
    return bits, np.float32(2 / variance * rng.normal(sent, variance**0.5))


def plain_decoder(code: smscma.NrLdpcCode) -> Callable[[np.ndarray], np.ndarray]:
    """By plain_ldpc.cc, on the rows and columns that our decoder works on."""
    z, (blocks, sent, fillers) = code.lifting, structure(code)
    rows = [blocks[blocks[:, 0] == row] for row in np.unique(blocks[:, 0])]
    checks = [row[:, 1] * z + (row[:, 2] + i) % z for row in rows for i in range(z)]
    first, joined = np.intc(np.cumsum([0, *map(len, checks)])), np.intc(np.concatenate(checks))
    variables, run = int(joined.max()) + 1, _compiled("plain_ldpc.cc").decode

    def decode(llrs: np.ndarray) -> np.ndarray:
        totals = np.zeros((len(llrs), variables), np.float32)
        totals[:, sent], totals[:, fillers] = -llrs, 1e4
        frames = ctypes.c_long(len(llrs))
        run(
            len(checks),
            first.ctypes,
            joined.ctypes,
            variables,
            code.iterations,
            frames,
            totals.ctypes,
        )
        return totals[:, : code.info_bits] < 0

    return decode


def plain_polar_decoder(code: smscma.PolarCode) -> Callable[[np.ndarray], np.ndarray]:
    """By plain_polar.cc, which gives every frame the full list."""
    size, places, sent, _ = layout(code.info_bits, code.coded_bits, code.crc)
    frozen, shares = np.ones(size, np.uint8), np.zeros(size, np.uint32)
    frozen[places], shares[places] = 0, CRCS[code.crc].shares(len(places))
    first = np.unique(sent, return_index=True)[1]
    second = np.setdiff1d(range(len(sent)), first)  # no bit is sent more than twice in the races
    run = _compiled("plain_polar.cc").decode

    def decode(llrs: np.ndarray) -> np.ndarray:
        totals = np.zeros((len(llrs), size), np.float32)  # none of the races' codes is shortened
        totals[:, sent[first]] = -llrs[:, first]
        totals[:, sent[second]] -= llrs[:, second]
        inputs, passed = np.empty(totals.shape, np.uint8), np.empty(len(llrs), bool)
        run(
            *(size.bit_length() - 1, code.list_size, frozen.ctypes, shares.ctypes),
            *(ctypes.c_long(len(llrs)), totals.ctypes, inputs.ctypes, passed.ctypes),
        )
        return inputs[:, places[: code.info_bits]]

    return decode


def measure(code: Code, ebn0_db: float, plain: Callable | None = None) -> list[str]:
    bits, llrs = in_awgn(code, ebn0_db)
    decoders = [code.decode, plain] if plain else [code.decode]
    calls = [partial(code.encode, bits), *(partial(decode, llrs) for decode in decoders)]
    seconds = best_times(*calls, rounds=3)
    lost = [(decode(llrs) != bits).any(axis=1).sum() for decode in decoders]
    row = [code.spelling, f"{ebn0_db:g}", *(f"{bits.size / s / 1e6:.0f}" for s in seconds[:2])]
    if not plain:
        return [*row, "", "", ""]
    ratio = seconds[2] / seconds[1]
    met = ratio >= TARGET and lost[0] <= lost[1] + 2
    return [*row, f"{ratio:.1f}", "{}, {}".format(*lost), "ok" if met else "MISS"]


def flowgraph_rate(spelling: str, stock: bool, seconds: float = 3) -> float:
    """Mbit/s from data to data, at an SNR of 2 dB; with `stock`, through gr-fec's coders."""
    from gnuradio import blocks, fec, gr, smscma

    system = smscma.System(smscma.Codebook.qam(2), tx_antennas=4, rx_antennas=4)
    code = smscma.ConvolutionalCode() if spelling.startswith("conv") else smscma.LdpcCode()
    if stock:
        encoder = fec.extended_encoder(code.make_encoder(), threading=None, puncpat="11")
        decoder = fec.extended_decoder(code.make_decoder(), threading=None)
    else:
        encoder, decoder = smscma.fec_encoder(system, code), smscma.fec_decoder(system, code)
    data = blocks.vector_source_b(np.random.default_rng(1).integers(2, size=2**16).tolist(), True)
    channel, sink, graph = (
        smscma.rayleigh_channel(system, 2, 1),
        blocks.null_sink(1),
        gr.top_block(),
    )
    detector = smscma.detector(
        system, "mpa:5", soft=True, llr_scale=code.llr_scale, llr_clip=code.llr_clip
    )
    graph.connect(data, encoder, smscma.transmitter(system), channel)
    for port in range(3):
        graph.connect((channel, port), (detector, port))
    graph.connect(detector, decoder, sink)
    began = time.perf_counter()
    graph.start()
    time.sleep(seconds)
    rate = sink.nitems_read(0) / (time.perf_counter() - began) / 1e6
    graph.stop()
    graph.wait()
    return rate


def main() -> int:
    codes = {smscma.make_code(f"{name}:iterations=10"): snr for name, snr in RACES.items()}
    rows = [measure(code, ebn0_db, plain_decoder(code)) for code, ebn0_db in codes.items()]
    for name, ebn0_db in POLAR_RACES:
        polar = smscma.make_code(name)
        rows.append(measure(polar, ebn0_db, plain_polar_decoder(polar)))
    others = OTHERS if HAS_GNU_RADIO else {}
    rows += [measure(smscma.make_code(name), ebn0_db) for name, ebn0_db in others.items()]
    headings = (
        "Eb/N0",
        "encode, Mbit/s",
        "decode, Mbit/s",
        "× plain",
        "frames lost: ours, plain",
        "",
    )
    print_table((f"code ({smscma.simd_target()})", *headings), rows)

    rates = {name: [flowgraph_rate(name, stock) for stock in (False, True)] for name in others}
    print_table(
        ("coded flowgraph", "Mbit/s", "with gr-fec's coders", "ratio"),
        [(name, f"{a:.2f}", f"{b:.2f}", f"{a / b:.1f}") for name, (a, b) in rates.items()],
    )
    return int(any(row[-1] == "MISS" for row in rows))


if __name__ == "__main__":
    sys.exit(main())
