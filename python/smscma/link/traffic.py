"""Random data, sent through a channel. A step is a symbol, or with a code a frame of every user.

A step depends only on the seed and its index, so all detectors and all SNRs see the same data,
gains and noise.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from ..channels import Channel, ChannelModel
from ..channels.gains import Gains
from ..channels.scratch import Scratch
from ..model import System
from ..model.randomness import Stream, random_messages
from .coded import CodedLink

_KEPT_BYTES = 2**25

# The arrays of the last run of draws serve the next. `pop` gives them to one thread alone.
_idle_scratch: dict[str, Scratch] = {}


@dataclass(frozen=True)
class Draw:
    """Some steps, as sent and as received."""

    steps: range
    data: NDArray[Any]  # what the receiver should give: messages [n, U], or bits [frames, U, k]
    messages: NDArray[np.int32]
    y: NDArray[np.complex64]
    h: NDArray[np.complex64]
    noise_var: float

    def kept(self) -> Draw:
        """A copy that outlasts the next draw."""
        return replace(self, y=self.y.copy(), h=self.h.copy())


class Traffic:
    """Uncoded messages. `batch` is the number of steps that is best drawn at once."""

    _BATCH_BYTES = 7_000_000  # stays in cache
    _BATCH_SIZES: Sequence[int] = (8000, 4000, 2000, 1000, 500, 250, 125, 25, 5)

    def __init__(self, gains: Gains, step_symbols: int = 1) -> None:
        self.system, self._gains, self._step_symbols = gains.system, gains, step_symbols
        size = step_symbols * symbol_bytes(self.system)
        self.batch = next((n for n in self._BATCH_SIZES if n * size <= self._BATCH_BYTES), 1)

    @staticmethod
    def rayleigh(system: System, seed: int) -> Traffic:
        return Traffic(Gains(system, ChannelModel(), seed))

    def batches(self, steps: int) -> Iterator[range]:
        """The first `steps` steps, a batch at a time."""
        return (range(at, min(at + self.batch, steps)) for at in range(0, steps, self.batch))

    def draws(self, snr_db: float, batches: Iterable[range]) -> Iterator[Draw]:
        """A draw for each of `batches`, which adjoin. Each overwrites the y and h of the last."""
        scratch, channel = _idle_scratch.pop("kept", None) or Scratch(), None
        try:
            for steps in batches:
                first = steps.start * self._step_symbols
                channel = channel or Channel.over(self._gains, snr_db, first, scratch)
                data, messages = self._send(steps)
                y, h = channel._carry(messages)
                yield Draw(steps, data, messages, y, h, channel.noise_var)
        finally:
            if scratch.nbytes <= _KEPT_BYTES:
                _idle_scratch["kept"] = scratch

    def _send(self, steps: range) -> tuple[NDArray[Any], NDArray[np.int32]]:
        """The data of these steps, and the messages that carry them."""
        messages = random_messages(self.system, len(steps), self._gains.seed, steps.start)
        return messages, messages


class CodedTraffic(Traffic):
    """Every user sends frames of random bits through `link`."""

    _BATCH_BYTES = 12_000_000  # a decoder needs many frames at once
    _BATCH_SIZES = (256, 128, 64, 32, 16, 8, 4, 2)

    def __init__(self, gains: Gains, link: CodedLink) -> None:
        super().__init__(gains, link.symbols)
        self._link = link

    def _send(self, steps: range) -> tuple[NDArray[Any], NDArray[np.int32]]:
        users, width = self.system.users, self._link.code.info_bits
        step_words = users * -(-width // 32)
        words = _core.random_words(
            self._gains.seed, Stream.MESSAGES, steps.start * step_words, len(steps) * step_words
        )
        octets = words.astype("<u4", copy=False).view(np.uint8).reshape(len(steps), users, -1)
        bits = np.unpackbits(octets, axis=2, count=width)
        return bits, self._link.encode(bits)


def symbol_bytes(system: System) -> int:
    """The bytes that one symbol's y and h take, and its x where that is built."""
    sent = 0 if system.is_plain else math.prod(system.x_shape)
    gains = system.edges * max(system.tx_antennas, system.patterns) * system.rx_antennas
    return 8 * (gains + sent + math.prod(system.y_shape))
