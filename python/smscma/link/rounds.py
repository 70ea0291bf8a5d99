"""Rounds of detection and decoding, for coded links and for bursts."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..detectors.base import Detector, checked_observation
from ..fec.base import KNOWN, Code, Decoded, Feedback, signed
from .frame_map import FrameMap

MOST_ROUNDS = 100
HARD = 8.0  # the LLR that stands for a decision
# The factor on the extrinsic values of a block that failed. Max-log and list detectors, and the
# convolutional and polar decoders, overstate theirs, and lose far fewer frames with it. MPA with
# LDPC hardly notices it.
_TRUST = 0.8


class Received(NamedTuple):
    """What the rounds made of each user's frames."""

    bits: NDArray[np.uint8]  # [frames, U, blocks·k]
    passed: NDArray[np.bool_]  # [frames, U]: whether all its blocks passed the code's check


def decode_in_rounds(
    frame: FrameMap,
    detector: Detector,
    y: ArrayLike,
    h: ArrayLike,
    noise_var: ArrayLike,
    rounds: int,
    active: ArrayLike | None = None,
) -> Received:
    """Detects and decodes in turn. Users who are not `active` ([U] or [frames, U]) get zeros.

    A code block that passes keeps its bits, and they become the detector's prior, which cancels
    them. A frame whose blocks have all passed takes no further round.
    """
    system, symbols = frame.system, frame.symbols
    y, h, variances = checked_observation(system, y, h, noise_var)
    frames, rest = divmod(len(y), symbols)
    if rest:
        raise ValueError(f"y and h must hold whole frames of {symbols} symbols, got {len(y)}")
    variance = variances[0] if len(variances) == 1 else variances
    if detector.soft:
        llrs = detector.llrs(y, h, variance)
    else:
        llrs = signed(system.to_bits(detector.detect(y, h, variance)), HARD)

    found = _Findings(frame, frames, active)
    for _ in range(possible_rounds(detector, frame.code, rounds) - 1):
        going = found.update(llrs, Feedback.UNSURE)
        if not going.any():
            return found.received()
        again = slice(None) if going.all() else np.repeat(going, symbols)
        variance = variances[0] if len(variances) == 1 else variances[again]
        llrs = detector.extrinsic(y[again], h[again], variance, found.prior())
    found.update(llrs, Feedback.NONE)
    return found.received()


def checked_rounds(rounds: int) -> int:
    return checks.whole("rounds", rounds, high=MOST_ROUNDS)


def possible_rounds(detector: Detector, code: Code, rounds: int) -> int:
    """`rounds`, or 1 with a warning if the detector and the code cannot help each other."""
    if rounds == 1:
        return 1
    if not detector.soft:
        reason = f"{detector.spelling} gives no LLRs"
    elif not getattr(detector, "takes_prior", True):
        reason = f"{detector.spelling} takes no prior: add prior=None to its method llrs"
    elif not code.soft:
        reason = f"{code.spelling} has no soft output: give it extrinsic or decode_checked"
    else:
        return rounds
    warnings.warn(f"only 1 of {rounds} rounds is run, because {reason}", stacklevel=1)
    return 1


def as_prior(code: Code, result: Decoded) -> NDArray[np.float32]:
    """What the detector is told of each coded bit [blocks, n] after a decoding."""
    prior = (_TRUST * result.extrinsic).clip(-KNOWN, KNOWN).astype(np.float32, copy=False)
    if result.sure.any():
        prior[result.sure] = signed(code.encode(result.bits[result.sure]))
    return prior


class _Findings:
    """What the decoder has made of each code block so far, as arrays [frames, U·blocks, …]."""

    def __init__(self, frame: FrameMap, frames: int, active: ArrayLike | None) -> None:
        self._frame, code = frame, frame.code
        heard = np.ones((frames, frame.system.users), bool) & np.asarray(
            True if active is None else active, bool
        )
        self._heard = np.repeat(heard, frame.blocks, axis=1)
        self._unsure, self._going = self._heard.copy(), np.ones(frames, bool)
        self._bits = np.zeros((*self._heard.shape, code.info_bits), np.uint8)

    def update(self, llrs: NDArray[Any], feedback: Feedback) -> NDArray[np.bool_]:
        """Decodes the unsure blocks of the frames that were going. Returns those that still are."""
        blocks, wanted = self._frame.to_blocks(llrs), self._unsure[self._going].ravel()
        self._last = self._frame.code.decoded(blocks if wanted.all() else blocks[wanted], feedback)
        self._bits[self._unsure] = self._last.bits
        self._unsure[self._unsure.copy()] = ~self._last.sure
        self._going = self._unsure.any(axis=1)
        return self._going

    def prior(self) -> NDArray[np.float32]:
        """The detector's prior for the frames that are going."""
        code, going = self._frame.code, self._going
        unsure = self._unsure[going].ravel()
        extrinsic = np.zeros((len(unsure), code.coded_bits), np.float32)
        extrinsic[unsure] = self._last.extrinsic[~self._last.sure]
        bits, sure = (
            self._bits[going].reshape(len(unsure), -1),
            self._heard[going].ravel() & ~unsure,
        )
        return self._frame.to_prior(as_prior(code, Decoded(bits, sure, extrinsic)))

    def received(self) -> Received:
        shape = len(self._bits), self._frame.system.users
        blocks = self._frame.blocks
        passed = (self._heard & ~self._unsure).reshape(*shape, blocks).all(axis=2)
        return Received(self._bits.reshape(*shape, blocks * self._frame.code.info_bits), passed)
