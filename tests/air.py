"""A channel with fractional delays for the burst tests. It shares no code with the product."""

import numpy as np

import smscma
from observations import normal

REFERENCE = smscma.System(smscma.Codebook.qam(2), tx_antennas=4, rx_antennas=4)


def payloads_for(link, random, silent=()):
    users = range(link.system.users)
    return [None if user in silent else random.bytes(link.payload_bytes) for user in users]


def sent(payloads):
    return [(user, payload) for user, payload in enumerate(payloads) if payload is not None]


def got(packets):
    return [(packet.user, packet.payload) for packet in packets]


def noise_power(link, snr_db):
    """From the format: a user's power is 1/16, and goes to the codewords of each OFDM symbol."""
    system = link.system
    slots = (57 * link.fft_size // 64 - system.users) // system.resources
    return link.fft_size / (16 * slots) * 10 ** (-snr_db / 10)


def noise(link, random, snr_db, count):
    return normal(random, link.system.rx_antennas, count) * np.sqrt(noise_power(link, snr_db))


def through(link, waveform, random, snr_db=25, delays=None, offsets=None):
    """[Nr, samples]. `delays` [U, paths] is in samples, and `offsets` [U] in subcarriers.

    By default each user has four paths within half the prefix, and offsets of ±0.3 and ±0.005.
    """
    users, antennas, count = waveform.shape
    if delays is None:
        delays = random.uniform(0, link.cyclic_prefix / 2, (users, 4))
    if offsets is None:
        offsets = random.choice([-0.3, 0.3]) + random.choice([-0.005, 0.005], users)
    size = 1 << (count + 256).bit_length()
    received = noise(link, random, snr_db, count)
    for signal, paths, offset in zip(waveform, delays, offsets, strict=True):
        gains = normal(random, len(received), antennas, len(paths)) / np.sqrt(len(paths))
        ramps = np.exp(-2j * np.pi * np.outer(paths, np.fft.fftfreq(size)))
        spectra = np.einsum("rtp,tf->rpf", gains, np.fft.fft(signal, size))
        arrived = np.fft.ifft((spectra * ramps).sum(axis=1))[:, :count]
        received += arrived * np.exp(2j * np.pi * offset * np.arange(count) / link.fft_size)
    return received.astype(np.complex64)


def traffic(link, random, bursts, snr_db=25, longest_gap=0):
    """Each burst's payloads, and its samples after a gap of noise."""
    payloads = [payloads_for(link, random) for _ in range(bursts)]
    pieces = [
        np.hstack(
            [
                noise(link, random, snr_db, random.integers(longest_gap + 1)),
                through(link, link.transmit(each), random, snr_db),
            ]
        ).astype(np.complex64)
        for each in payloads
    ]
    return payloads, pieces
