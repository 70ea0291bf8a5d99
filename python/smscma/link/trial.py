"""Monte Carlo trials of a link: send random data through a channel, detect it, and count.

The uncoded trial's step is a symbol, and the coded trial's a frame of every user. A step depends
only on the seed and its index, so all detectors and all SNRs see the same data, gains and noise.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from operator import add
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._version import __version__
from ..channels import Channel, ChannelModel
from ..channels.gains import Gains
from ..channels.scratch import Scratch
from ..detectors import Detector
from ..fec import Code
from ..model import System
from ..model.randomness import Stream, random_messages
from ..simd import simd_target
from .coded import CodedLink
from .errors import Errors, Tally
from .gmi import sum_losses

_FADES_PER_BLOCK = 8
_KEPT_BYTES = 2**25

# The arrays of the last run of draws serve the next. `pop` gives them to one thread alone.
_idle_scratch: dict[str, Scratch] = {}


def independent_steps(step_symbols: int, fade_symbols: int) -> int:
    """The steps in a block that fails independently of the others, under block fading.

    Where steps and fades seldom end together, a block spans at least eight fades. It then shares
    at most one with the next, which hides at most about 4% of the variance.
    """
    aligned = math.lcm(step_symbols, fade_symbols) // step_symbols
    return min(aligned, -(-_FADES_PER_BLOCK * fade_symbols // step_symbols))


@dataclass(frozen=True)
class Score:
    """A detector's result on a run of steps."""

    tally: Tally
    step_bits: int  # of all users' data
    coded: bool
    losses: tuple[int, ...] = ()  # see gmi.py
    seconds: float = 0.0  # of processor time, in the receiver
    versions: frozenset[str] = frozenset()  # of the code that ran
    simd: frozenset[str] = frozenset()

    @property
    def start(self) -> int:
        return self.tally.start

    @property
    def stop(self) -> int:
        return self.tally.stop

    @property
    def rate(self) -> float:
        """The BER."""
        return self.tally.bit_errors / (self.step_bits * (self.stop - self.start))

    @property
    def evidence(self) -> int:
        """Wrong bits, or frames. One deep fade could hold them all, so it counts for two."""
        tally = self.tally
        errors = tally.word_errors if self.coded else tally.bit_errors
        return min(errors, 2 * tally.bad_blocks) if tally.block > 1 else errors

    def then(self, later: Score) -> Score:
        return Score(
            self.tally.then(later.tally),
            self.step_bits,
            self.coded,
            tuple(map(add, self.losses, later.losses)) if self.losses else later.losses,
            self.seconds + later.seconds,
            self.versions | later.versions,
            self.simd | later.simd,
        )


@dataclass(frozen=True)
class Draw:
    """The steps from `start` on, as sent and as received."""

    start: int
    data: NDArray[Any]  # what the receiver should give: messages [n, U], or bits [frames, U, k]
    messages: NDArray[np.int32]
    y: NDArray[np.complex64]
    h: NDArray[np.complex64]
    noise_var: float

    def kept(self) -> Draw:
        """A copy that outlasts the next draw."""
        return replace(self, y=self.y.copy(), h=self.h.copy())


class Trial:
    """The uncoded link. With `gmi`, soft detectors' LLRs are scored too."""

    coded = False
    stride = 1000
    least = 16  # the widest vector's lanes
    _BATCH_BYTES = 5_000_000  # stays in cache
    _BATCH_SIZES: Sequence[int] = (8000, 4000, 2000, 1000, 500, 250, 125, 25, 5)
    _step_symbols = 1

    def __init__(self, gains: Gains, detectors: Sequence[Detector], gmi: bool = False) -> None:
        self.system, self.detectors = gains.system, detectors
        self._gains, self._gmi = gains, gmi
        self._block = independent_steps(self._step_symbols, gains.model.block_symbols(self.system))
        size = self._step_symbols * _symbol_bytes(self.system)
        self.batch = next((n for n in self._BATCH_SIZES if n * size <= self._BATCH_BYTES), 1)

    @staticmethod
    def rayleigh(system: System, seed: int, detectors: Sequence[Detector] = ()) -> Trial:
        return Trial(Gains(system, ChannelModel(), seed), detectors)

    def batches(self, steps: int) -> Iterator[range]:
        """The first `steps` steps."""
        return (range(at, min(at + self.batch, steps)) for at in range(0, steps, self.batch))

    def draws(self, snr_db: float, batches: Iterable[range]) -> Iterator[Draw]:
        """One for each of `batches`, which adjoin. Each overwrites the y and h of the last."""
        scratch, channel = _idle_scratch.pop("kept", None) or Scratch(), None
        try:
            for steps in batches:
                first = steps.start * self._step_symbols
                channel = channel or Channel.over(self._gains, snr_db, first, scratch)
                data, messages = self._send(steps)
                y, h = channel(self.system.transmit(messages))
                yield Draw(steps.start, data, messages, y, h, channel.noise_var)
        finally:
            if scratch.nbytes <= _KEPT_BYTES:
                _idle_scratch["kept"] = scratch

    def score(self, entrant: int, draw: Draw) -> Score:
        """Of the detector with that index."""
        began = time.thread_time()
        answer = self._receive(entrant, draw)
        seconds = time.thread_time() - began
        detector, losses = self.detectors[entrant], tuple[int, ...]()
        if self._gmi and detector.soft:
            llrs = detector.llrs(draw.y, draw.h, draw.noise_var)
            losses = sum_losses(llrs, self.system.to_bits(draw.messages))
        return Score(
            self._errors(draw.data, answer).tally(draw.start, self._block),
            self.system.users * self._word_bits(),
            self.coded,
            losses,
            seconds,
            frozenset([__version__]),
            frozenset([simd_target()]),
        )

    def _word_bits(self) -> int:
        return self.system.bits_per_user

    def _send(self, steps: range) -> tuple[NDArray[Any], NDArray[np.int32]]:
        messages = random_messages(self.system, len(steps), self._gains.seed, steps.start)
        return messages, messages

    def _receive(self, entrant: int, draw: Draw) -> NDArray[Any]:
        return self.detectors[entrant].detect(draw.y, draw.h, draw.noise_var)

    def _errors(self, data: NDArray[Any], answer: NDArray[Any]) -> Errors:
        return Errors.of_messages(data, answer, self.system.codewords)


class CodedTrial(Trial):
    """Every user sends frames of `code`, which are detected and decoded in `rounds`."""

    coded = True
    stride = 16
    least = 1
    _BATCH_BYTES = 12_000_000  # a decoder needs many frames at once
    _BATCH_SIZES = (256, 128, 64, 32, 16, 8, 4, 2)

    def __init__(
        self, gains: Gains, detectors: Sequence[Detector], gmi: bool, code: Code, rounds: int
    ) -> None:
        self._links = [CodedLink(gains.system, code, detector, rounds) for detector in detectors]
        self._step_symbols = self._links[0].symbols
        super().__init__(gains, detectors, gmi)

    def _word_bits(self) -> int:
        return self._links[0].code.info_bits

    def _send(self, steps: range) -> tuple[NDArray[Any], NDArray[np.int32]]:
        users, width = self.system.users, self._word_bits()
        step_words = users * -(-width // 32)
        words = _core.random_words(
            self._gains.seed, Stream.MESSAGES, steps.start * step_words, len(steps) * step_words
        )
        octets = words.astype("<u4", copy=False).view(np.uint8).reshape(len(steps), users, -1)
        bits = np.unpackbits(octets, axis=2, count=width)
        return bits, self._links[0].encode(bits)

    def _receive(self, entrant: int, draw: Draw) -> NDArray[Any]:
        return self._links[entrant].decode(draw.y, draw.h, draw.noise_var)

    def _errors(self, data: NDArray[Any], answer: NDArray[Any]) -> Errors:
        return Errors.of_bits(data, answer)


def _symbol_bytes(system: System) -> int:
    """Of x, y and h."""
    gains = system.edges * max(system.tx_antennas, system.patterns) * system.rx_antennas
    return 8 * (gains + math.prod(system.x_shape) + math.prod(system.y_shape))
