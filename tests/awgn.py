"""Codewords in white noise, for the tests of codes."""

from pathlib import Path

import numpy as np


def in_awgn(code, ebn0_db, frames):
    """Bits, their codewords, and the true LLRs of BPSK."""
    rng, variance = np.random.default_rng(1), 0.5 / code.rate / 10 ** (ebn0_db / 10)
    bits = rng.integers(0, 2, (frames, code.info_bits), np.uint8)
    words = code.encode(bits)
    noise = rng.standard_normal(words.shape, np.float32)
    return bits, words, 2 / variance * (words * np.float32(2) - 1 + variance**0.5 * noise)


def lost(code, llrs, bits):
    return (code.decode(llrs) != bits).any(axis=1).mean()


def rows_of(name):
    return np.loadtxt(Path(__file__).parent / "fec" / name, str, delimiter=",", skiprows=2)


def unpacked(data, count):
    """The first bits of bytes or of hexadecimal text, as one frame."""
    octets = bytes.fromhex(data) if isinstance(data, str) else data
    return np.unpackbits(np.frombuffer(octets, np.uint8), count=count)[None]
