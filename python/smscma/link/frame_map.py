"""From users' data to the bits of SM-SCMA symbols, and from those bits' LLRs to the decoder."""

import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..fec.base import KNOWN, Code, checked_bits
from ..model import System


class FrameMap:
    """Says where each user's coded bits lie in a frame of `symbols`.

    `places` [U, blocks, n] index a user's symbols·η bits, and its other bits are zeros. Then all
    are added to `scrambler` [U, symbols·η]. Places [blocks, n] serve all users alike.
    """

    def __init__(
        self,
        system: System,
        code: Code,
        places: ArrayLike,
        symbols: int,
        scrambler: ArrayLike | None = None,
    ) -> None:
        if defect := code.defect():
            warnings.warn(defect, stacklevel=1)
        self.system, self.code, self.symbols = system, code, symbols
        self.blocks, length = np.shape(places)[-2:]
        flat = np.reshape(places, (-1, self.blocks * length))
        self._places = [flat[user % len(flat)] for user in range(system.users)]
        self._scrambler = None if scrambler is None else np.asarray(scrambler, np.uint8)

    def encode(self, bits: ArrayLike) -> NDArray[np.uint8]:
        """The bits to send [frames·symbols, U, η], from `bits` [frames, U, blocks·k]."""
        k = self.code.info_bits
        given = checked_bits(bits, (self.system.users, self.blocks * k))
        return self.to_symbols(self.code.encode(given.reshape(-1, k)))

    def decode(self, llrs: NDArray[Any]) -> NDArray[np.uint8]:
        """Bits [frames, U, blocks·k] from `llrs` [frames·symbols, U, η]."""
        bits = self.code.decode(self.to_blocks(llrs))
        return bits.reshape(-1, self.system.users, self.blocks * self.code.info_bits)

    def encode_user(self, user: int, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """One user's bits to send in one frame [symbols·η], from its `bits` [blocks·k]."""
        sent = np.zeros(self.symbols * self.system.bits_per_user, np.uint8)
        sent[self._places[user]] = self.code.encode(bits.reshape(self.blocks, -1)).ravel()
        return sent if self._scrambler is None else sent ^ self._scrambler[user]

    def users_words(self, users: Sequence[int], values: NDArray[Any]) -> NDArray[Any]:
        """Some users' codewords [users, blocks·n] in one frame's `values` [users, symbols·η].

        Those are LLRs, or else decisions as booleans.
        """
        if self._scrambler is not None:
            flips = self._scrambler[list(users)]
            values = values ^ flips.view(bool) if values.dtype == bool else values * _signs(flips)
        words = np.empty((len(users), len(self._places[0])), values.dtype)
        for user, row, word in zip(users, values, words, strict=True):
            row.take(self._places[user], out=word, mode="wrap")
        return words

    def to_symbols(self, words: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """The bits to send [frames·symbols, U, η], from codewords [frames·U·blocks, n]."""
        sent = self._spread(words, 0)
        return self._by_symbol(sent if self._flips is None else sent ^ self._flips)

    def to_blocks(self, llrs: NDArray[Any]) -> NDArray[Any]:
        """The detector's LLRs [frames·symbols, U, η] as the decoder's, [frames·U·blocks, n]."""
        frames = self._scrambled(llrs.reshape(-1, len(self._sources)))
        return frames.take(self._targets, axis=1, mode="wrap").reshape(-1, self.code.coded_bits)

    def to_prior(self, llrs: NDArray[Any]) -> NDArray[Any]:
        """The decoder's LLRs as the detector's prior, in which the padding is known to be 0."""
        return self._by_symbol(self._scrambled(self._spread(llrs, -KNOWN)))

    @cached_property
    def _targets(self) -> NDArray[np.intp]:
        """For each bit of [U, blocks, n], its place in a frame's [symbols, U, η]."""
        users, width = self.system.users, self.system.bits_per_user
        symbol, bit = np.divmod(self._places, width)
        return ((symbol * users + np.arange(users)[:, None]) * width + bit).ravel()

    @cached_property
    def _sources(self) -> NDArray[np.intp]:
        """The inverse of `_targets`, with −1 for the padding."""
        sources = np.full(self.symbols * self.system.users * self.system.bits_per_user, -1)
        sources[self._targets] = np.arange(len(self._targets))
        return sources

    @cached_property
    def _padding(self) -> NDArray[np.intp]:
        return np.flatnonzero(self._sources < 0)

    @cached_property
    def _flips(self) -> NDArray[np.uint8] | None:
        """The scrambler in the order of a frame's [symbols, U, η]."""
        if self._scrambler is None:
            return None
        return self._scrambler.reshape(self.system.users, self.symbols, -1).swapaxes(0, 1).ravel()

    def _spread(self, blocks: NDArray[Any], padding: float) -> NDArray[Any]:
        frames = blocks.reshape(-1, len(self._targets)).take(self._sources, axis=1, mode="wrap")
        frames[:, self._padding] = padding
        return frames

    def _scrambled(self, llrs: NDArray[Any]) -> NDArray[Any]:
        return llrs if self._flips is None else llrs * _signs(self._flips)

    def _by_symbol(self, frames: NDArray[Any]) -> NDArray[Any]:
        return frames.reshape(-1, self.system.users, self.system.bits_per_user)


def _signs(flips: NDArray[np.uint8]) -> NDArray[np.int8]:
    """−1 where a bit is flipped, and else 1."""
    return 1 - 2 * flips.view(np.int8)
