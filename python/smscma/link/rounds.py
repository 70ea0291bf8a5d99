"""Rounds of detection and decoding, for coded links and for bursts."""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..detectors.base import Detector, checked_observation
from ..fec.base import KNOWN, Code, Decoded, Feedback, signed
from .frame_map import FrameMap

MOST_ROUNDS = 100
HARD = 8.0  # the LLR that stands for a decision
# The factor on the extrinsic values of a block that failed. Max-log and list detectors and the
# convolutional decoder overstate theirs, and lose far fewer frames with it. MPA with LDPC hardly
# notices it.
_TRUST = 0.8
# The size of `with_nudges`' offsets: this share of a block's mean LLR, up to this many nats.
_NUDGE_SHARE, _LARGEST_NUDGE = 0.2, 0.5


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

    The bits of a code block that passed become the detector's prior, which cancels them. A
    frame whose blocks have all passed takes no further round.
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
        llrs = signed(system.to_bits(detector.detect(y, h, variance)), HARD)

    heard = np.ones((frames, system.users), bool) & np.asarray(
        True if active is None else active, bool
    )
    heard = heard.repeat(frame.blocks, axis=1)
    found, going = Findings(heard.shape, code), np.ones(frames, bool)
    for done, rounds_left in enumerate(reversed(range(possible_rounds(detector, code, rounds)))):
        wanted = found.open(heard)
        blocks, chosen = frame.to_blocks(llrs), wanted[going].ravel()
        feedback = Feedback.UNSURE if rounds_left else Feedback.NONE
        blocks = blocks if chosen.all() else blocks[chosen]
        result = code.decoded(blocks, feedback)
        found.update(wanted, result)
        going = found.open(heard).any(axis=1)
        if not (rounds_left and going.any()):
            break

        passed = found.passed[going].ravel()
        extrinsic = np.zeros((len(passed), code.coded_bits), np.float32)
        fed_back = with_nudges(code, result.extrinsic, blocks, done)
        extrinsic[heard[going].ravel() & ~passed] = fed_back[~result.sure]
        bits = found.bits[going].reshape(len(passed), -1)
        prior = frame.to_prior(as_prior(code, Decoded(bits, passed, extrinsic)))
        again = slice(None) if going.all() else np.repeat(going, symbols)
        variance = variances[0] if len(variances) == 1 else variances[again]
        llrs = detector.extrinsic(y[again], h[again], variance, prior)

    by_user = frames, system.users
    return Received(
        found.bits.reshape(*by_user, frame.blocks * code.info_bits),
        found.passed.reshape(*by_user, frame.blocks).all(axis=2),
    )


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


def with_nudges(
    code: Code, extrinsic: NDArray[np.float32], llrs: NDArray[np.float32], earlier_rounds: int
) -> NDArray[np.float32]:
    """The extrinsic values [blocks, n] of `llrs`, with small offsets if the code's rounds stall.

    Rounds that have settled give the decoder the same LLRs, and so the same failure, each time.
    Offsets with new signs make each round a new try, and the code's check knows a lucky one.
    """
    if not (code._stalls and earlier_rounds):
        return extrinsic
    signs = signed(np.random.RandomState(earlier_rounds).randint(2, size=code.coded_bits), 1)
    sizes = np.minimum(_NUDGE_SHARE * np.abs(llrs).mean(axis=1, keepdims=True), _LARGEST_NUDGE)
    return extrinsic + sizes * signs.astype(np.float32)


class Findings:
    """What the decoder has made of each code block so far, as arrays [frames, blocks, …]."""

    def __init__(self, shape: tuple[int, ...], code: Code) -> None:
        self.bits = np.zeros((*shape, code.info_bits), np.uint8)
        self.passed = np.zeros(shape, bool)
        self._weak_check = code.weak_check

    def open(self, heard: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The blocks among `heard` that need decoding.

        Under a weak check those include the ones that passed, while their frame goes on. A chance
        pass seldom recurs, so it is undone, and wrong blocks do not pile up over the rounds.
        """
        failed = heard & ~self.passed
        return heard & failed.any(axis=1, keepdims=True) if self._weak_check else failed

    def update(self, blocks: NDArray[np.bool_], result: Decoded) -> None:
        """Takes the result for `blocks`. One that passed before, and fails now, keeps its bits."""
        keep = self.passed[blocks] & ~result.sure
        self.bits[blocks] = np.where(keep[:, None], self.bits[blocks], result.bits)
        self.passed[blocks] = result.sure
