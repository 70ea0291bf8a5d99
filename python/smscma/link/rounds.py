"""Rounds of detection and decoding, for coded links and for bursts."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..detectors.base import Detector, checked_observation
from ..fec.base import Code, Feedback, checked_bits
from ..model import System

MOST_ROUNDS = 100
_KNOWN = 20.0  # the prior of a bit that is beyond doubt, and the limit of any other
_HARD = 8.0  # the LLR that stands for a decision


class FrameMap:
    """Where each user's coded bits lie in a frame of `symbols`.

    `places` [U, blocks, n] index a user's symbols·η bits; the other bits are zeros. Then all are
    added to `scrambler` [U, symbols·η].
    """

    def __init__(
        self,
        system: System,
        code: Code,
        places: ArrayLike,
        symbols: int,
        scrambler: ArrayLike | None = None,
    ) -> None:
        self.system, self.code, self.symbols = system, code, symbols
        users, width = system.users, system.bits_per_user
        symbol, bit = np.divmod(places, width)
        # From [U, blocks, n] to a frame's [symbols, U, η], flattened; and back.
        placed = (symbol * users + np.arange(users)[:, None, None]) * width + bit
        self.blocks, self._places = placed.shape[1], placed.ravel()
        self._sources = np.full(symbols * users * width, -1)
        self._sources[self._places] = np.arange(placed.size)
        self._padding = np.flatnonzero(self._sources < 0)
        self._flips = None
        if scrambler is not None:
            by_user = np.asarray(scrambler, np.uint8).reshape(users, symbols, width)
            self._flips = by_user.swapaxes(0, 1).ravel()

    def encode(self, bits: ArrayLike) -> NDArray[np.uint8]:
        """The bits to send [frames·symbols, U, η], from `bits` [frames, U, blocks·k]."""
        k = self.code.info_bits
        given = checked_bits(bits, (self.system.users, self.blocks * k))
        sent = self._spread(self.code.encode(given.reshape(-1, k)), 0)
        return self._by_symbol(sent if self._flips is None else sent ^ self._flips)

    def decode(self, llrs: NDArray[Any]) -> NDArray[np.uint8]:
        """Bits [frames, U, blocks·k] from `llrs` [frames·symbols, U, η]."""
        return self.by_user(self.code.decode(self.to_blocks(llrs)))

    def to_blocks(self, llrs: NDArray[Any]) -> NDArray[Any]:
        """The detector's LLRs as the decoder's, [frames·U·blocks, n]."""
        frames = self._scrambled(llrs.reshape(-1, len(self._sources)))
        return frames.take(self._places, axis=1, mode="wrap").reshape(-1, self.code.coded_bits)

    def to_prior(self, llrs: NDArray[Any]) -> NDArray[Any]:
        """The decoder's LLRs as the detector's, with what is known of the padding."""
        return self._by_symbol(self._scrambled(self._spread(llrs, -_KNOWN)))

    def by_user(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return bits.reshape(-1, self.system.users, self.blocks * self.code.info_bits)

    def _spread(self, blocks: NDArray[Any], padding: float) -> NDArray[Any]:
        frames = blocks.reshape(-1, len(self._places)).take(self._sources, axis=1, mode="wrap")
        frames[:, self._padding] = padding
        return frames

    def _scrambled(self, llrs: NDArray[Any]) -> NDArray[Any]:
        return llrs if self._flips is None else np.where(self._flips, -llrs, llrs)

    def _by_symbol(self, frames: NDArray[Any]) -> NDArray[Any]:
        return frames.reshape(-1, self.system.users, self.system.bits_per_user)


def decode_in_rounds(
    frame: FrameMap,
    detector: Detector,
    y: ArrayLike,
    h: ArrayLike,
    noise_var: ArrayLike,
    rounds: int,
    active: ArrayLike | None = None,
) -> NDArray[np.uint8]:
    """Bits [frames, U, blocks·k]. Users who are not `active` ([U] or [frames, U]) get zeros.

    A code block that is sure keeps its bits, and they become the detector's prior. A frame whose
    blocks are all sure takes no further round.
    """
    system, code, symbols = frame.system, frame.code, frame.symbols
    y, h, variances = checked_observation(system, y, h, noise_var)
    frames, rest = divmod(len(y), symbols)
    if rest:
        raise ValueError(f"y and h must hold whole frames of {symbols} symbols, got {len(y)}")
    variance = variances[0] if len(variances) == 1 else variances
    if detector.soft:
        llrs = detector.llrs(y, h, variance)
    else:
        llrs = _signed(system.to_bits(detector.detect(y, h, variance)), _HARD)
    if not (detector.soft and code.soft and getattr(detector, "takes_prior", True)):
        rounds = 1

    heard = np.broadcast_to(
        np.asarray(True if active is None else active, bool), (frames, system.users)
    )
    shape = frames, system.users * frame.blocks
    bits = np.zeros((*shape, code.info_bits), np.uint8)
    beliefs = np.zeros((*shape, code.coded_bits), np.float32)
    unsure = np.repeat(heard, frame.blocks, axis=1)
    going = np.arange(frames)  # the frames that `llrs` belong to
    for left in reversed(range(rounds)):
        blocks = frame.to_blocks(llrs)
        wanted = unsure[going].ravel()
        result = code.decoded(
            blocks if wanted.all() else blocks[wanted], Feedback.UNSURE if left else Feedback.NONE
        )
        where = np.nonzero(unsure)
        bits[where] = result.bits
        if not left or result.sure.all():
            break
        unsure[where] = ~result.sure
        goes_on = unsure.any(axis=1)
        going = np.flatnonzero(goes_on)

        used = goes_on[where[0]]
        known = _signed(code.encode(result.bits[used]), _KNOWN)
        added = result.extrinsic[used].clip(-_KNOWN, _KNOWN)
        beliefs[where[0][used], where[1][used]] = np.where(result.sure[used, None], known, added)
        again = slice(None) if goes_on.all() else np.flatnonzero(np.repeat(goes_on, symbols))
        llrs = detector.extrinsic(
            y[again],
            h[again],
            variance[again] if variance.ndim else variance,
            frame.to_prior(beliefs[going]),
        )
    return frame.by_user(bits)


def checked_rounds(rounds: int) -> int:
    return checks.whole("rounds", rounds, high=MOST_ROUNDS)


def _signed(bits: NDArray[np.uint8], size: float) -> NDArray[np.float32]:
    return bits * np.float32(2 * size) - np.float32(size)
