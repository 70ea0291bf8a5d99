"""Calls whose results commit 7cf561e stored in stored-7cf561e/.

The stored rows hold a fingerprint of the source of the two classes here, so never edit those.
"""

import hashlib
from pathlib import Path

import numpy as np

import smscma
from release.cases import PAYLOADS, SYSTEM, data_bits
from smscma.burst import Multipath
from smscma.model.randomness import random_messages
from smscma.sweep import simulate

STORED = Path(__file__).with_name("stored-7cf561e")
CODES = [
    "conv:101",
    "ldpc:small.alist",
    "nr:40,200",
    "nr:512,1024",
    "nr:616,672:rv=2",
    "nr:1000,1200:iterations=10,rv=3",
    "nr:100,3000:rv=1",
    "nr:8448,9000",
]
TDL = {
    "tdl-a": {"fading": "tdl-a"},
    "tdl-b": {"fading": "tdl-b", "doppler": 300, "block_length": 3, "subcarriers": 8},
    "tdl-c": {"fading": "tdl-c", "delay_spread": 1e-6, "downlink": True, "rx_correlation": 0.5},
}
AIRS = {
    "still": {"offset": 0.3, "user_offset": 0.005},
    "moving": {"doppler": 50, "k_factor": 2, "user_clock_ppm": 20, "carrier_frequency": 2.45e9},
}


class Constant:
    """A detector as a notebook holds one."""

    def __init__(self, message):
        self.message = message

    def detect(self, y, h, noise_var):
        return np.full((len(y), 6), self.message)


class Signs:
    """A channel as a notebook holds one."""

    def __init__(self, shape):
        self.shape = shape

    def gains(self, rng, n):
        return np.sign(rng.random((n, *self.shape)) - 0.5) + 0j


# The arguments of `simulate` that wrote each result file, in the folder of stored files.
SWEEPS = {
    "coded-grid.csv": {
        "detectors": ["mpa:3", "ep"],
        "snr_db": [0, 2],
        "code": "nr:128,256",
        "vary": {"rounds": [1, 2], "rx_antennas": [2, 3]},
    },
    "coded-matrix.mat": {"detectors": "mpa:3", "ebn0_db": 5, "code": "ldpc:small.alist"},
    "coded-tdl.csv": {"detectors": "mpa:3", "snr_db": 3, "code": "conv:101", "channel": "tdl-c"},
    "uncoded.csv": {"detectors": ["ep", "kbest", "mpa:3"], "snr_db": 8, "gmi": True},
    "own-channel.csv": {
        "detectors": ["sud", "parts.py:Sign:part=imag", Constant(1)],
        "snr_db": 6,
        "channel": "parts.py:Phases:level={level}",
        "vary": {"level": [0.5, 1]},
    },
    "object-channel.csv": {"detectors": "sud", "snr_db": 6, "channel": Signs(SYSTEM.h_shape)},
    "replayed-gains.csv": {"detectors": "sud", "snr_db": 6, "channel": "gains.npy"},
}
SYMBOLS = 1280  # in each stored point


def sweep(name, **more):
    settings = {"seed": 7, "min_errors": 0, "max_symbols": SYMBOLS, "workers": 1}
    return simulate(SYSTEM, **SWEEPS[name] | settings | more)


def codeword_hash(code):
    """A hash of one codeword, and of the orders in which two users send it."""
    word = code.encode(data_bits(code.info_bits)[None])
    orders = np.array([code.interleaver(user) for user in (0, 5)], "<i8")
    return hashlib.sha256(word.tobytes() + orders.tobytes()).hexdigest()


def tdl(name):
    channel = smscma.Channel(SYSTEM, 6, 2**63 + 7, 1001, **TDL[name])
    y, h = channel(SYSTEM.transmit(random_messages(SYSTEM, 200, seed=3, start=0)))
    return np.concatenate([y[::40].ravel(), h[::40].ravel()])


def coded_link():
    return smscma.BurstLink(SYSTEM, 8, code="nr:144,288", pilot_period=3)


def streams(name):
    """Every 20th sample of `Multipath`'s three calls, one after another."""
    link = coded_link()
    air, burst = Multipath(link, 20, 5, **AIRS[name]), link.transmit(PAYLOADS)
    parts = [air(burst), air.feed(burst), *air.downlink(link.beacon(9))]
    return np.concatenate([part[..., ::20].ravel() for part in parts])
