"""Rounds of detection and decoding, for coded links and for bursts."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..detectors.base import Detector, checked_observation
from ..fec.base import Code, Feedback, checked_bits
from ..model import System

MOST_ROUNDS = 100
_KNOWN = 20.0  # the prior of a bit that is beyond doubt, and the limit of any other
# In the extrinsic values of a block that failed. Max-log and list detectors and the convolutional
# decoder overstate theirs, and lose far fewer frames with this; MPA with LDPC hardly notices it.
_TRUST = 0.8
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
        if defect := code.defect():
            warnings.warn(defect, stacklevel=1)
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

    found = _Findings(frame, frames, active)
    for _ in range(rounds - 1):
        going = found.update(llrs, Feedback.UNSURE)
        if not going.any():
            return frame.by_user(found.bits)
        again = slice(None) if going.all() else np.repeat(going, symbols)
        variance = variances[0] if len(variances) == 1 else variances[again]
        llrs = detector.extrinsic(y[again], h[again], variance, found.prior())
    found.update(llrs, Feedback.NONE)
    return frame.by_user(found.bits)


class _Findings:
    """What the decoder has made of each code block so far, as arrays [frames, U·blocks, …]."""

    def __init__(self, frame: FrameMap, frames: int, active: ArrayLike | None) -> None:
        self._frame, code = frame, frame.code
        heard = np.ones((frames, frame.system.users), bool) & np.asarray(
            True if active is None else active, bool
        )
        self._heard = np.repeat(heard, frame.blocks, axis=1)
        self._unsure, self._going = self._heard.copy(), np.ones(frames, bool)
        self.bits = np.zeros((*self._heard.shape, code.info_bits), np.uint8)

    def update(self, llrs: NDArray[Any], feedback: Feedback) -> NDArray[np.bool_]:
        """Decodes the unsure blocks of the frames that were going. Returns those that still are."""
        blocks, wanted = self._frame.to_blocks(llrs), self._unsure[self._going].ravel()
        result = self._frame.code.decoded(blocks if wanted.all() else blocks[wanted], feedback)
        self.bits[self._unsure] = result.bits
        if feedback is not Feedback.NONE:
            self._unsure[self._unsure.copy()] = ~result.sure
            self._extrinsic, self._going = result.extrinsic[~result.sure], self._unsure.any(axis=1)
        return self._going

    def prior(self) -> NDArray[np.float32]:
        """For the frames that are going."""
        code, going = self._frame.code, self._going
        unsure = self._unsure[going]
        sure = self._heard[going] & ~unsure
        llrs = np.zeros((*unsure.shape, code.coded_bits), np.float32)
        llrs[sure] = _signed(code.encode(self.bits[going][sure]), _KNOWN)
        llrs[unsure] = (_TRUST * self._extrinsic).clip(-_KNOWN, _KNOWN)
        return self._frame.to_prior(llrs)


def checked_rounds(rounds: int) -> int:
    return checks.whole("rounds", rounds, high=MOST_ROUNDS)


def _signed(bits: NDArray[np.uint8], size: float) -> NDArray[np.float32]:
    return bits * np.float32(2 * size) - np.float32(size)
