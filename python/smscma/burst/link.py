"""Packets over OFDM bursts: the one object that both ends share."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..detectors import Detector
from ..detectors.spelling import as_detector
from ..model.system import System, checked_system
from .format import framing, modulation
from .format.beacon import BeaconFormat
from .format.framing import Code, Packet
from .format.layout import Layout
from .receiver.front_end import Arrival, Burst, FrontEnd
from .receiver.stream import BurstEstimator
from .terminal import Terminal

# In FFT sizes. A terminal knows of a beacon after 10.
_SHORTEST_REPLY_DELAY, _USUAL_REPLY_DELAY = 10, 16


class BurstLink:
    """Every user sends at most one packet, of up to `payload_bytes`, in each burst.

    `detector` is a spelling or a detector object. `fft_size` defaults to the smallest that suits
    the system, usually 128. Delays between users and paths should stay within half the
    `cyclic_prefix`. `code` protects each user's packets.
    """

    def __init__(
        self,
        system: System,
        payload_bytes: int = 200,
        detector: str | Detector = "mpa:5",
        *,
        fft_size: int | None = None,
        cyclic_prefix: int = 16,
        code: Code | None = None,
        reply_delay: int | None = None,
    ) -> None:
        self.system = checked_system(system)
        self.payload_bytes = checks.whole(
            "payload_bytes", payload_bytes, 0, framing.LONGEST_PAYLOAD
        )
        self.detector = as_detector(system, detector)
        if code is not None and not isinstance(code, Code):
            raise ValueError(
                f"code needs the methods coded_bits, encode and decode, got {code!r}. "
                "For a gr-fec code, make the link with gnuradio.smscma.burst_link"
            )
        self.code = code
        bits = framing.coded_bits(self.payload_bytes, code)
        self._layout = layout = Layout(system, bits, fft_size, cyclic_prefix)
        self._framer = framing.Framer(layout, self.payload_bytes, code)
        self._front_end = FrontEnd(layout)
        self._beacon = BeaconFormat(layout)
        self._sequences = [0] * system.users
        self.reply_delay = checks.whole(
            "reply_delay",
            _USUAL_REPLY_DELAY * layout.fft_size if reply_delay is None else reply_delay,
            _SHORTEST_REPLY_DELAY * layout.fft_size,
            2**31,
        )

    @property
    def fft_size(self) -> int:
        return self._layout.fft_size

    @property
    def cyclic_prefix(self) -> int:
        return self._layout.cyclic_prefix

    @property
    def burst_samples(self) -> int:
        """Every burst is this long, whatever its payloads."""
        return self._layout.samples

    @property
    def beacon_samples(self) -> int:
        return self._beacon.samples

    @property
    def burst_symbols(self) -> int:
        """n: the SM-SCMA symbols in a burst."""
        return self._layout.scma_symbols

    @property
    def overhead(self) -> float:
        """The share of a burst that goes to preamble, pilots and the silent tail."""
        return self._layout.overhead

    @property
    def codeword_energy(self) -> float:
        """Es in the waveform's units. Over gains of unit power, SNR = Es / noise power a sample."""
        return self.system.codebook.energy * self._layout.data_gain**2

    def transmit(
        self, payloads: Sequence[bytes | None], sequence: int | None = None
    ) -> NDArray[np.complex64]:
        """The burst [U, Nt, samples] for one payload a user. None keeps that user silent.

        Each user's packets are numbered from 0 over the calls. `sequence` numbers these instead,
        and the count goes on from there.
        """
        users = self.system.users
        given = list(payloads) if isinstance(payloads, Iterable) else [payloads]
        if isinstance(payloads, bytes | str) or len(given) != users:
            got = type(payloads).__name__ if isinstance(payloads, bytes | str) else len(given)
            raise ValueError(f"payloads needs {users} byte strings or None, one a user, got {got}")
        numbers = {
            user: self._sequences[user] if sequence is None else sequence
            for user, payload in enumerate(given)
            if payload is not None
        }
        waveform = np.zeros((users, self.system.tx_antennas, self.burst_samples), np.complex64)
        for user, number in numbers.items():
            waveform[user] = self.modulate(user, self.encode(user, given[user], number))
        for user, number in numbers.items():  # only now, so that a refused call counts nothing
            self._sequences[user] = (int(number) + 1) % framing.SEQUENCE_COUNT
        return waveform

    def receive(self, samples: ArrayLike) -> list[Packet]:
        """The good packets of every complete burst in `samples` [Nr, any length]."""
        receiver = self.receiver()
        return receiver.feed(samples) + receiver.flush()

    def receiver(self) -> "BurstReceiver":
        """`receive` for a stream, piece by piece."""
        return BurstReceiver(self)

    def beacon(self, sequence: int = 0) -> NDArray[np.complex64]:
        """The samples that call for a burst from every terminal, for one antenna of the base."""
        return self._beacon.waveform(framing.checked_sequence(sequence))

    def terminal(
        self, user: int, carrier_frequency: float | None = None, sample_rate: float | None = None
    ) -> Terminal:
        """A transmitter that takes its time and frequency from beacons."""
        frequencies = carrier_frequency, sample_rate
        user = self._checked_user(user)
        return Terminal(self._layout, self._framer, user, self.reply_delay, *frequencies)

    def encode(self, user: int, payload: Any, sequence: int) -> NDArray[np.uint8]:
        """A user's bits [n, η] in a burst: framed, coded and scrambled."""
        user = self._checked_user(user)
        sequence = framing.checked_sequence(sequence)
        data = self._framer.checked_payload(user, payload)
        return self._framer.pack(user, data, sequence).reshape(self.burst_symbols, -1)

    def modulate(self, user: int, bits: ArrayLike) -> NDArray[np.complex64]:
        """One user's burst [Nt, samples] for its bits [n, η]."""
        array = checks.numeric("bits", bits, "biu")
        shape = [self.burst_symbols, self.system.bits_per_user]
        if list(array.shape) != shape:
            raise ValueError(f"bits must have shape {shape}, got {list(array.shape)}")
        if array.min() < 0 or array.max() > 1:
            raise ValueError(f"bits must be 0 or 1, got values in {array.min()}…{array.max()}")
        return modulation.modulate(self._layout, self._checked_user(user), array.astype(np.uint8))

    def estimator(self) -> BurstEstimator:
        """The first half of `receiver`: its `feed` and `flush` give `Burst`s."""
        return BurstEstimator(self._layout, self._front_end)

    def detect(self, burst: Burst) -> NDArray[np.uint8]:
        """The detected bits [n, U, η], before descrambler, code and CRC: compare with `encode`."""
        return self.system.to_bits(self.detector.detect(burst.y, burst.h, burst.noise_var))

    def decode(self, user: int, bits: ArrayLike) -> tuple[bytes, int] | None:
        """Undoes `encode`, from bits or floating-point LLRs [n, η]. None if the CRC fails."""
        array = checks.numeric("bits", bits, "biuf")
        if array.size != self._layout.bits:
            raise ValueError(f"a burst has {self._layout.bits} bits a user, got {array.size}")
        return self._framer.unpack(self._checked_user(user), array.reshape(-1))

    def _checked_user(self, user: int) -> int:
        return checks.whole("user", user, 0, self.system.users - 1)

    def __repr__(self) -> str:
        return (
            f"<BurstLink: {self.payload_bytes} bytes a user in {self.burst_samples} samples, "
            f"FFT {self.fft_size}, prefix {self.cyclic_prefix}, {self.detector.spelling}>"
        )


class BurstReceiver:
    """Gives each good packet as soon as its burst ends. `detector` may be set between calls."""

    def __init__(self, link: BurstLink) -> None:
        self.detector = link.detector
        self._link, self._estimator = link, link.estimator()

    def feed(self, samples: ArrayLike) -> list[Packet]:
        """The packets whose bursts end in `samples` [Nr, any length]."""
        return self._packets(self._estimator.scan(samples))

    def flush(self) -> list[Packet]:
        """Ends the stream. A new one may follow."""
        return self._packets(self._estimator.flush())

    def _packets(self, bursts: Iterable[Burst]) -> list[Packet]:
        link, detector, packets = self._link, self.detector, []
        for burst in bursts:
            observation = burst.y, burst.h, burst.noise_var
            bits: NDArray[Any]
            if link.code and detector.soft:
                bits = detector.llrs(*observation)
            else:
                bits = link.system.to_bits(detector.detect(*observation))
            packets += good_packets(link, burst, bits)
        return packets


def good_packets(link: BurstLink, arrival: Arrival, bits: NDArray[Any]) -> list[Packet]:
    """From a burst's detected bits or LLRs [n, U, η]."""
    heard = zip(arrival.users, arrival.snr_db, arrival.frequency_offset, strict=True)
    return [
        Packet(user, *frame, snr_db, offset, arrival.start)
        for user, snr_db, offset in heard
        if (frame := link.decode(user, bits[:, user]))
    ]


def checked_link(link: object) -> BurstLink:
    if not isinstance(link, BurstLink):
        raise ValueError(f"link must be a smscma.BurstLink, got {type(link).__name__}")
    return link
