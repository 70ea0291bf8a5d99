"""The network's beacon: a head like a plain beacon's, and then a coded control message."""

import zlib
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..burst import Beacon, BurstLink
from ..burst.format.beacon import BeaconFormat
from ..burst.format.layout import pseudo_random_bits
from ..burst.receiver.beacons import BeaconFinder
from ..fec import NrLdpcCode
from .protocol.wire import VERSION

_CHECK_BYTES = 4
_PILOT_SPACING = 8  # symbols
_EARLY = 3  # samples by which a path may come before the beacon's measured start


class ControlBeacon:
    """Makes and reads the beacons that carry control messages of `size` bytes.

    The head's number holds the format's version and the hash of the settings. It depends on no
    setting but the FFT size and the prefix, so a terminal can read it when the rest differs.
    """

    def __init__(self, link: BurstLink, size: int, settings_hash: int) -> None:
        self.head = head = BeaconFormat(link._layout, "network beacon")
        self.number = VERSION << 24 | settings_hash
        self._head_samples = head.waveform(self.number)[: head.signal_samples]

        # A coded link reaches further, and the beacon has to keep up with it.
        bits, symbol_bits = 8 * (size + _CHECK_BYTES), 2 * len(head.bins)
        data_symbols = -(-bits * (3 if link.code is None else 6) // symbol_bits)
        self._code = NrLdpcCode(bits, data_symbols * symbol_bits)
        self._scrambler = pseudo_random_bits("control", self._code.coded_bits)
        count = 1 + data_symbols + -(-data_symbols // (_PILOT_SPACING - 1))
        self._pilots = np.append(np.arange(0, count - 1, _PILOT_SPACING), count - 1)
        self._data = np.delete(np.arange(count), self._pilots)
        self._symbol_samples = head.segment + head.cyclic_prefix
        self.samples = head.samples + count * self._symbol_samples

        # Gains are smoothed over carriers, as paths lie within the prefix, and linear over time.
        delays = np.arange(2 * _EARLY + head.cyclic_prefix)
        paths = np.exp(-2j * np.pi * np.outer(head.bins, delays) / head.segment)
        self._smoothing = (paths @ np.linalg.pinv(paths, 0.1)).T
        units = np.eye(len(self._pilots))
        self._between = np.transpose([np.interp(self._data, self._pilots, unit) for unit in units])

    def waveform(self, message: bytes) -> NDArray[np.complex64]:
        bits = np.unpackbits(np.frombuffer(message + self._check(message), np.uint8))
        coded = self._code.encode(bits[None])[0] ^ self._scrambler
        points = np.empty((len(self._data) + len(self._pilots), len(self.head.bins)), np.complex64)
        points[self._pilots] = self.head.pilots
        signs = 1 - 2 * coded.astype(np.float32)
        points[self._data] = signs.view(np.complex64).reshape(len(self._data), -1)
        return self.head.with_symbols(self._head_samples, points)

    def read(self, samples: NDArray[np.complex64], offset: float) -> tuple[bytes, float] | None:
        """The message in a beacon's `samples`, and a finer frequency `offset`, in subcarriers.

        Returns None if the message fails its check.
        """
        head = self.head
        body = samples[head.signal_samples - _EARLY :][: self.samples - head.samples]
        body = np.where(np.isfinite(body), body, 0).astype(complex)
        body = (body - body.mean()) * np.exp(
            -2j * np.pi * offset / head.fft_size * np.arange(len(body))
        )
        symbols = body.reshape(-1, self._symbol_samples)[:, head.cyclic_prefix :]
        points = fft.fft(symbols)[:, head.bins]
        raw = points[self._pilots] / head.pilots
        pilot_gains = raw @ self._smoothing
        noise = 3 * np.mean(np.abs(raw - pilot_gains) ** 2) + 1e-3 * np.mean(np.abs(raw) ** 2)
        if not noise:
            return None
        matched = np.ascontiguousarray(points[self._data] * (self._between @ pilot_gains).conj())
        llrs = 2 / noise * matched.view(float).ravel() * (2.0 * self._scrambler - 1)
        frame = np.packbits(self._code.decode(llrs[None])).tobytes()
        message = frame[:-_CHECK_BYTES]
        if frame[-_CHECK_BYTES:] != self._check(message):
            return None
        turns = np.angle((pilot_gains[1:] * pilot_gains[:-1].conj()).sum(axis=1)).sum()
        span = self._pilots[-1] * self._symbol_samples
        return message, offset + turns / (2 * np.pi) * head.fft_size / span

    def _check(self, message: bytes) -> bytes:
        return zlib.crc32(self.number.to_bytes(4, "big") + message).to_bytes(_CHECK_BYTES, "little")


class ControlReceiver:
    """Finds the beacons in a stream, and reads each as soon as it has ended."""

    def __init__(self, beacon: ControlBeacon) -> None:
        self._beacon, self._finder = beacon, BeaconFinder(beacon.head)
        self.restart()

    def restart(self) -> None:
        self._finder.restart()
        self._found: deque[Beacon] = deque()
        self._recent = np.zeros(self._beacon.samples + self._finder.latency, np.complex64)
        self._end = 0

    def feed(self, samples: NDArray[np.complex64]) -> Iterator[tuple[Beacon, bytes | None]]:
        """Each beacon that ends in `samples`, with its message if that passes its check."""
        length, stream = self._beacon.samples, np.concatenate([self._recent, samples])
        self._recent = stream[len(samples) :].copy()
        self._found += self._finder.feed(samples)
        self._end += len(samples)
        while self._found and self._found[0].start + length <= self._end:
            beacon = self._found.popleft()
            read = self._beacon.read(stream[beacon.start - self._end :], beacon.frequency_offset)
            yield (replace(beacon, frequency_offset=read[1]), read[0]) if read else (beacon, None)
