"""BER and frame error rate of a coded link, with hard and with soft decisions, against Eb/N0."""

import argparse
import math

import numpy as np
from gnuradio import analog, digital, gr, smscma


def measure(system, code, snr_db, soft, max_bits):
    """Probes before and after the decoder, once the latter has 2000 errors or `max_bits`."""
    graph = gr.top_block()
    data, encoder = analog.random_uniform_source_b(0, 2, 1), smscma.fec_encoder(system, code)
    channel = smscma.rayleigh_channel(system, snr_db, seed=1)
    detector = smscma.detector(system, "mpa:5", soft=True)
    slicer, decoder = digital.binary_slicer_fb(), smscma.fec_decoder(system, code)
    before = smscma.ber_probe(system)
    after = smscma.frame_probe(system, code.info_bits, max_errors=2000, max_bits=max_bits)
    graph.connect(data, encoder, smscma.transmitter(system), channel)
    for port in range(3):
        graph.connect((channel, port), (detector, port))
    graph.connect(encoder, (before, 0))
    graph.connect(detector, slicer, (before, 1))
    graph.connect(data, (after, 0))
    graph.connect(decoder, (after, 1))
    if soft:
        graph.connect(detector, decoder)
    else:  # all that a hard decision tells: ln((1 − p)/p) at about p = 0.04
        graph.connect(slicer, digital.chunks_to_symbols_bf([-3.2, 3.2]), decoder)
    graph.run()
    smscma.raise_errors(graph)
    return before, after


def snrs(text):
    """A list such as 0,1,2, or start:step:stop."""
    if ":" not in text:
        return [float(value) for value in text.split(",")]
    start, step, stop = map(float, text.split(":"))
    return np.arange(start, stop + step / 2, step)


def show(*cells):
    print(*(f"{cell:>10}" for cell in cells), flush=True)


CODES = {
    "convolutional": "conv:1000",
    "ldpc": "ldpc:n_1800_k_0902_gap_28.alist",
    "nr": "nr:512,1024",
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--code", choices=CODES, default="convolutional")
parser.add_argument("--snr", type=snrs, default="0:1:3", help="Es/σ² in dB")
parser.add_argument("--max-bits", type=float, default=1e5, help="for each point")
args = parser.parse_args()

system = smscma.System(smscma.Codebook.qam(2), tx_antennas=4, rx_antennas=4)
code = smscma.make_code(CODES[args.code])
show("SNR", "Eb/N0", "uncoded", "hard BER", "hard FER", "soft BER", "soft FER")
for snr_db in args.snr:
    _, hard = measure(system, code, snr_db, False, int(args.max_bits))
    uncoded, soft = measure(system, code, snr_db, True, int(args.max_bits))
    ebn0_db = snr_db - 10 * math.log10(system.bits_per_user * code.rate)
    rates = uncoded.ber(), hard.ber(), hard.fer(), soft.ber(), soft.fer()
    show(
        f"{snr_db:g}", f"{ebn0_db:.2f}", *(f"{rate:.2e}" if rate else "no errors" for rate in rates)
    )
