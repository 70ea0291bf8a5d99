"""Calls whose results commit 8503351 stored in stored/numbers.npz."""

import hashlib
from pathlib import Path

import numpy as np

import smscma
from smscma.burst import Multipath
from smscma.model.randomness import random_messages

STORED = Path(__file__).with_name("stored")
SYSTEM = smscma.System(smscma.Codebook.qam(2), tx_antennas=2, rx_antennas=2)
RGSM = smscma.System(smscma.Codebook.named("4x6"), 3, 2, smscma.rgsm(3, 2))
PAYLOADS = [b"first", None, b"third", None, None, b""]
MODELS = {
    "rayleigh": {},
    "rician": {"fading": "rician", "k_factor": 2, "block_length": 3, "flat": True},
    "correlated": {"tx_correlation": 0.5, "rx_correlation": -0.3, "estimation_error": 0.1},
    "unequal": {"power_offsets_db": [3, 0, 0, -3, 0, 1], "block_length": 2},
}
CODEBOOKS = ["qam2", "qam4", "qam8", "qam16", "standard", "4x6", "5x10", "6x9:8"]


class Zeros:
    """A detector as a notebook holds one."""

    def detect(self, y, h, noise_var):
        return np.zeros((len(y), 6), int)


def messages():
    return random_messages(SYSTEM, 5, seed=2**63 + 7, start=2**40)


def channel(name):
    y, h = smscma.Channel(SYSTEM, 6, 2**63 + 7, 1001, **MODELS[name])(SYSTEM.transmit(messages()))
    return np.concatenate([y.ravel(), h.ravel()])


def burst(link):
    """Each antenna's samples, summed over the users."""
    return link.transmit(PAYLOADS, sequence=3).sum(axis=0)


def air():
    link = smscma.BurstLink(SYSTEM, 8)
    multipath = Multipath(link, 20, 5, offset=0.3, user_offset=0.005)
    return multipath(link.transmit(PAYLOADS))[:, ::10]


def data_bits(count):
    return np.unpackbits(np.frombuffer(hashlib.shake_128().digest(count), np.uint8))[:count]


def burst_bits(link):
    return np.packbits(link.encode(2, b"third", 3))


def stream_bits(code):
    """What `fec_encoder` makes of a frame from each user."""
    from gnuradio import blocks, gr
    from gnuradio import smscma as our

    graph, sink = gr.top_block(), blocks.vector_sink_b()
    source = blocks.vector_source_b(data_bits(RGSM.users * code.info_bits).tolist())
    graph.connect(source, our.fec_encoder(RGSM, code), sink)
    graph.run()
    return np.packbits(sink.data())
