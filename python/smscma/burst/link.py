"""Packets over OFDM bursts: the one object that both ends share."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks, fec
from ..detectors import Detector
from ..detectors.base import CoreDetector, checked_threads
from ..detectors.defaults import default_detector
from ..detectors.factory import as_detector
from ..detectors.own import is_built_in
from ..limits import usable_cores
from ..link.rounds import checked_rounds
from ..model.system import System, checked_system
from ..settings import setting, settings_of
from .format import framing, modulation
from .format.beacon import BeaconFormat
from .format.coding import block_code, checked_code, fitted
from .format.framing import Packet
from .format.layout import LARGEST_FFT, Layout
from .receiver.front_end import Arrival, Burst, FrontEnd
from .receiver.packets import PacketReader, Report, checked_packets
from .receiver.stream import BurstEstimator, Pending
from .receiver.workers import in_threads
from .terminal import Terminal

_USUAL_DETECTOR = "mpa:5"
# In FFT sizes. A terminal knows of a beacon after 10.
_SHORTEST_REPLY_DELAY, _USUAL_REPLY_DELAY = 10, 16
_CHANGEABLE = ("detector", "rounds", "reply_delay", "threads")


@dataclass(eq=False, repr=False)
class LinkSettings:
    """The arguments of `BurstLink`. Flags and columns follow from them."""

    system: System
    payload_bytes: int = setting(int, 200, "the most in a packet", 0, framing.LONGEST_PAYLOAD)
    detector: Any = setting(
        str,
        _USUAL_DETECTOR,
        "the default gives way to another, with a warning, where the system is too large for it",
        metavar="SPELLING",
        checker=lambda given: given,  # `as_detector` checks it against the system
    )
    _: KW_ONLY
    fft_size: Any = setting(
        int, None, "a power of two (default: the smallest that suits, often 128)", 1, LARGEST_FFT
    )
    cyclic_prefix: int = setting(
        int, 16, "16, 32, 64 or 128 samples; delays should stay within half of it", 16, 128
    )
    code: Any = setting(
        str,
        None,
        "a family and a rate, which is fitted to the frame: nr:1/2, tb:2/3, polar:1/3 or conv:1/2. "
        "Or nr:512,1024, ldpc:FILE or file.py:Class, in as many blocks as it takes (default: none)",
        metavar="SPELLING",
        checker=lambda given: given,  # `checked_code` checks it, once it fits the frame
    )
    rounds: int = setting(int, 1, "of detection and decoding, at most", checker=checked_rounds)
    pilot_period: int | None = setting(
        int,
        None,
        "pilots again after each N data symbols, for a moving channel (default: only once)",
        1,
        2**16,
    )
    reply_delay: Any = setting(
        int, None, "samples from a beacon's start to the answers' (default: 16 FFT sizes)", 1, 2**31
    )
    threads: int | None = setting(
        int,
        None,
        "of a receiver; 0 is one for each core (default: two, but one in sweeps or with own parts)",
        checker=checked_threads,
    )

    def __post_init__(self) -> None:
        """`BurstLink` sets itself up here."""


SETTINGS = {each.name: each for each in settings_of(LinkSettings)}


class BurstLink(LinkSettings):
    """Every user sends at most one packet, of up to `payload_bytes`, in each burst.

    `detector` and `code` are spellings or objects. `smscma per --help` describes the other
    arguments. `detector`, `rounds`, `reply_delay` and `threads` may be assigned, and then hold for
    the receivers and terminals that are made afterwards. The rest fix the bursts' format.
    """

    _detector: Detector | None

    def __post_init__(self) -> None:
        system, size = self.system, self.payload_bytes
        blocks = None if self.code is None else block_code(self.code, framing.frame_bits(size))
        bits = framing.coded_bits(size, blocks)
        layout = Layout(system, bits, self.fft_size, self.cyclic_prefix, self.pilot_period)
        self.fft_size, self._layout = layout.fft_size, layout
        self._framer, self._beacon = framing.Framer(layout, size, blocks), BeaconFormat(layout)
        self._sequences = [0] * system.users
        self.reply_delay = self.reply_delay  # now checked against the FFT size

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "system" or name in SETTINGS:
            if "_layout" in vars(self) and name not in _CHANGEABLE:
                raise AttributeError(f"{name} is part of the bursts' format: make a new BurstLink")
            value = checked_system(value) if name == "system" else SETTINGS[name].check(value)
        if name == "code":
            value = checked_code(fitted(value, framing.frame_bits(self.payload_bytes)))
        if name == "rounds" and value > 1 and self.code is None:
            raise ValueError(f"rounds={value} needs a code")
        if name == "reply_delay" and "_layout" in vars(self):
            value = value or _USUAL_REPLY_DELAY * self.fft_size
            checks.whole(name, value, _SHORTEST_REPLY_DELAY * self.fft_size)
        super().__setattr__(name, value)

    @property
    def detector(self) -> Detector:
        """The default is chosen at its first use, so a link that only sends never needs one."""
        if self._detector is None:
            usual = default_detector(self.system, _USUAL_DETECTOR)
            self._detector = as_detector(self.system, usual)
        return self._detector

    @detector.setter
    def detector(self, given: str | Detector | None) -> None:
        usual = given in (None, _USUAL_DETECTOR)
        self._detector = None if usual else as_detector(self.system, given)

    @property
    def format_version(self) -> int:
        """Of the waveform: 2 with a `pilot_period`, else 1."""
        return 2 if self.pilot_period else 1

    @property
    def response_carriers(self) -> NDArray[np.intp]:
        """The carriers of a burst's `response`, with 0 at the band's centre."""
        return self._layout.carriers.copy()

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
        bits = [self.encode(user, given[user], number) for user, number in numbers.items()]
        for user, number in numbers.items():  # only now, so that a refused call counts nothing
            self._sequences[user] = (int(number) + 1) % framing.SEQUENCE_COUNT
        if len(bits) == users:
            return modulation.modulate_all(self._layout, list(numbers), np.array(bits))
        waveform = np.zeros((users, self.system.tx_antennas, self.burst_samples), np.complex64)
        for user, each in zip(numbers, bits, strict=True):
            waveform[user] = modulation.modulate(self._layout, user, each)
        return waveform

    def receive(self, samples: ArrayLike) -> list[Packet]:
        """The good packets of every complete burst in `samples` [Nr, any length]."""
        receiver = self.receiver()
        return receiver.feed(samples) + receiver.flush()

    def receiver(self, threads: int | None = None) -> "BurstReceiver":
        """`receive` for a stream, piece by piece. `threads` defaults to the link's."""
        return BurstReceiver(self, threads)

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
        return self._framer.contents(self._framer.frames(array, [self._checked_user(user)])[0])

    @cached_property
    def _front_end(self) -> FrontEnd:
        return FrontEnd(self._layout)

    def _checked_user(self, user: int) -> int:
        return checks.whole("user", user, 0, self.system.users - 1)

    def __repr__(self) -> str:
        return (
            f"<BurstLink: {self.payload_bytes} bytes a user in {self.burst_samples} samples, "
            f"FFT {self.fft_size}, prefix {self.cyclic_prefix}, {self.detector.spelling}>"
        )


class BurstReceiver:
    """Gives each good packet as soon as its burst ends.

    `detector`, `rounds` and `threads` may be set between calls.
    """

    def __init__(self, link: BurstLink, threads: int | None = None) -> None:
        self._link, self._estimator, self.rounds = link, link.estimator(), link.rounds
        self.threads = link.threads if threads is None else threads

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "detector":
            value = as_detector(self._link.system, value)
        elif name in ("rounds", "threads"):
            value = SETTINGS[name].check(value)
        super().__setattr__(name, value)

    @cached_property
    def detector(self) -> Any:
        """A `Detector`. It may be assigned a spelling too."""
        return self._link.detector

    def feed(self, samples: ArrayLike) -> list[Packet]:
        """The packets whose bursts end in `samples` [Nr, any length]."""
        return [packet for report in self.reports(samples) for packet in report.packets]

    def flush(self) -> list[Packet]:
        """Ends the stream. A new one may follow."""
        return [packet for report in self.flush_reports() for packet in report.packets]

    def reports(self, samples: ArrayLike) -> list[Report]:
        """In place of `feed`: a report on each burst, also where no packet is good."""
        array = self._estimator._checked(samples)
        most = -(-array.shape[1] // self._link.burst_samples)
        return self._decode(self._estimator._pending(array), max(most, 1))

    def flush_reports(self) -> list[Report]:
        """In place of `flush`."""
        return self._decode(self._estimator._last(), 1)

    def _decode(self, bursts: Iterable[Pending], count: int) -> list[Report]:
        """Threads take a burst each. Where there are fewer bursts, the detector gets the rest."""
        threads, rounds = self._thread_count(), self.rounds
        detector, framer = self.detector, self._link._framer
        if threads // count > 1 and _is_ours(detector) and detector.threads == 1:
            detector = detector._with_threads(threads // count)

        read = PacketReader(self._link._front_end, framer, detector, rounds)

        def report(pending: Pending) -> Report | None:
            reception = read(*pending)
            return reception.report if reception else None

        return list(filter(None, in_threads(report, bursts, threads if count > 1 else 1)))

    def _thread_count(self) -> int:
        if self.threads is not None:
            return self.threads or usable_cores()
        # Only the library's own parts are known to be safe in two threads at once.
        own_code = self._link.code is not None and not fec.is_built_in(self._link.code)
        return 1 if own_code or not _is_ours(self.detector) else min(usable_cores(), 2)


def _is_ours(detector: Detector) -> TypeGuard[CoreDetector]:
    """A user's subclass is not: it may keep state, which a copy or a second thread would spoil."""
    return isinstance(detector, CoreDetector) and is_built_in(type(detector))


def good_packets(link: BurstLink, arrival: Arrival, bits: NDArray[Any]) -> list[Packet]:
    """From a burst's detected bits or LLRs [n, U, η]."""
    users = list(arrival.users)
    frames = link._framer.frames(bits.swapaxes(0, 1)[users], users)
    return checked_packets(link._framer, arrival, frames)


def checked_link(link: object) -> BurstLink:
    if not isinstance(link, BurstLink):
        raise ValueError(f"link must be a smscma.BurstLink, got {type(link).__name__}")
    return link
