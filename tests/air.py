"""A channel with fractional delays for the burst tests. It shares no code with the product."""

import numpy as np
from scipy import interpolate, signal

import smscma
from observations import normal

REFERENCE = smscma.System(smscma.Codebook.qam(2), tx_antennas=4, rx_antennas=4)
TWO_BY_FOUR = smscma.System(smscma.Codebook.qam(2), tx_antennas=2, rx_antennas=4)
CARRIER, RATE = 2.45e9, 1e6  # Hz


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
    for sent, paths, offset in zip(waveform, delays, offsets, strict=True):
        gains = normal(random, len(received), antennas, len(paths)) / np.sqrt(len(paths))
        ramps = np.exp(-2j * np.pi * np.outer(paths, np.fft.fftfreq(size)))
        spectra = np.einsum("rtp,tf->rpf", gains, np.fft.fft(sent, size))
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


def at_times(samples, times):
    """An ideal converter's output for `samples` […, n], at `times` in samples."""
    padded = np.pad(samples, [(0, 0)] * (samples.ndim - 1) + [(64, 64)])
    fine = signal.resample(padded, 4 * padded.shape[-1], axis=-1)
    spline = interpolate.CubicSpline(np.arange(fine.shape[-1]) / 4 - 64, fine, axis=-1)
    return spline(times.clip(-64, samples.shape[-1] + 63))


def shifted(samples, subcarriers, fft_size=128):
    return samples * np.exp(2j * np.pi * subcarriers / fft_size * np.arange(samples.shape[-1]))


def filtered(samples, edge):
    """Through a radio's filter, which is 6 dB down at ±`edge` of the sample rate."""
    taps = signal.firwin(65, 2 * edge)
    return signal.fftconvolve(samples, taps.reshape((1,) * (samples.ndim - 1) + (-1,)), "same", -1)


def moving(link, waveform, random, snr_db, doppler=0, ppm=0):
    """As `through`, with three paths a user, whose gains are sums of 12 waves at random angles."""
    count = waveform.shape[-1]
    received, time = noise(link, random, snr_db, count), np.arange(count)
    knots = np.linspace(0, count, count // 100)
    for sent, error in zip(waveform, np.broadcast_to(ppm, len(waveform)), strict=True):
        times = time * (1 + 1e-6 * error) - random.uniform(0, link.cyclic_prefix / 2, (3, 1))
        shape = len(received), len(sent), 3, 12, 1
        shifts = doppler / RATE * np.cos(random.uniform(0, 2 * np.pi, shape))
        gains = (normal(random, *shape) * np.exp(2j * np.pi * shifts * knots)).sum(axis=-2) / 6
        gains = interpolate.interp1d(knots, gains)(time)
        received += np.einsum("rtpn,tpn->rn", gains, at_times(sent, times))
    return received.astype(np.complex64)


class FreeRadio:
    """A terminal's radio. One oscillator, `ppm` fast, makes its carrier and its sample clock.

    It is switched on at the base station's sample `begin`, and has its own paths in each direction.
    """

    def __init__(self, link, random, ppm, begin, snr_db):
        self.link, self.random, self.begin, self.snr_db = link, random, begin, snr_db
        self.rate, self.cycles = 1 + 1e-6 * ppm, 1e-6 * ppm * CARRIER / RATE

    def hear(self, sent):
        times = self.begin + np.arange(int((len(sent) - self.begin) * self.rate)) / self.rate
        heard = normal(self.random, 3) / np.sqrt(3) @ at_times(sent, times - self._delays())
        heard *= np.exp(-2j * np.pi * self.cycles * times)
        return filtered(heard + noise(self.link, self.random, self.snr_db, len(times))[0], 0.45)

    def send(self, samples, count):
        """What the base station's antennas get in their first `count` samples, without noise."""
        times = np.arange(count)
        paths = at_times(samples, (times - self._delays() - self.begin) * self.rate)
        gains = normal(self.random, self.link.system.rx_antennas, len(samples), 3) / np.sqrt(3)
        return np.einsum("rtp,tpn->rn", gains, paths) * np.exp(2j * np.pi * self.cycles * times)

    def _delays(self):
        return self.random.uniform(0, self.link.cyclic_prefix / 2, (3, 1))


def beacons(link, count, period, lead=0):
    each = [np.pad(link.beacon(i), (0, period - link.beacon_samples)) for i in range(count)]
    return np.pad(np.concatenate(each), (lead, 0))
