"""Hybrid ARQ: a packet is sent again until it is through, and the receiver combines its attempts.

Time goes in slots, each a frame of every user. Feedback is free of errors and comes at once.
"""

import warnings
from collections.abc import Callable
from itertools import cycle, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..detectors import Detector
from ..fec import Code, Feedback, NrLdpcCode, NrTransportBlock, is_built_in
from ..fec.nr import TooFewBitsError
from ..fec.repeats import RepeatedCode, Uncoded
from ..model import System
from .coded import interleaved_frame
from .rounds import Findings, as_prior, possible_rounds

COMBININGS = "ir", "chase", "none"
VERSIONS = 0, 2, 3, 1  # the usual order of redundancy versions
# Under Chase combining the same bits share a symbol in every attempt, so what one slot tells
# another comes back to it. Without this further factor on the feedback, more rounds can lose more
# packets.
_CHASE_TRUST = 0.7

# Takes a slot's number, some steps' numbers and their x [steps, symbols, …]. Gives y, h and σ².
Air = Callable[[int, NDArray[np.intp], NDArray[np.complex64]], tuple[Any, Any, float]]


class Outcome(NamedTuple):
    """What became of each user's first packet, as arrays [steps, U]."""

    attempts: NDArray[np.int_]
    accepted: NDArray[np.bool_]  # the receiver acknowledged it
    delivered: NDArray[np.bool_]  # and its bits are right


def has_versions(code: Code) -> bool:
    """Whether incremental redundancy works with this code."""
    return is_built_in(code) and isinstance(code, NrLdpcCode | NrTransportBlock)


class HarqLink:
    """Gives each packet up to `attempts`. `combining` is one of `COMBININGS`.

    The receiver accepts a packet that passes its code's check. For a code without a check, it is
    told whether the packet is right.
    """

    def __init__(
        self,
        system: System,
        code: Code,
        detector: Detector,
        rounds: int,
        attempts: int,
        combining: str,
    ) -> None:
        self.system, self.detector, self.attempts = system, detector, attempts
        self.rounds = possible_rounds(detector, code, rounds)
        # For a packet's first 1, 2, … attempts, the code that they make together.
        self.codes: list[Code | None] = [code]
        if combining == "ir":
            self.codes = _incremental_codes(code, attempts)
        elif combining == "chase":
            self.codes += [RepeatedCode(code, copies) for copies in range(2, attempts + 1)]
        assert self.codes[-1] is not None
        self.whole = self.codes[-1]
        self.slot_bits = self.whole.coded_bits // len(self.codes)
        self.frame = interleaved_frame(
            system, Uncoded(self.slot_bits) if combining == "ir" else code
        )

    def run(self, packets: NDArray[np.uint8], air: Air) -> Outcome:
        """Follows each user's first packet until it is through or given up.

        `packets` [steps, U, attempts, k] has the packet that a user would start in each slot.
        A user whose first is through goes on with those, and the receiver treats them alike.
        """
        steps, users = packets.shape[:2]
        receiver = _Receiver(self, steps)
        data = packets[:, :, 0].copy()
        ages = np.zeros((steps, users), int)  # the current packet's earlier attempts that are kept
        attempts = np.zeros((steps, users), int)
        accepted, delivered = np.zeros((2, steps, users), bool)
        for slot in range(self.attempts):
            waiting = ~accepted
            if not len(going := np.flatnonzero(waiting.any(axis=1))):
                break
            observation = air(slot, going, self._transmit(data[going], ages[going]))
            found = receiver.receive(slot, observation, ages, waiting)
            right = (found.bits == data).all(axis=2)
            through = found.passed if self.whole.has_check else right
            attempts += waiting
            delivered |= waiting & through & right
            accepted |= through
            ages = np.where(through, 0, ages + 1) % len(self.codes)
            data[through] = packets[:, :, (slot + 1) % self.attempts][through]
        return Outcome(attempts, accepted, delivered)

    def _transmit(self, data: NDArray[np.uint8], ages: NDArray[np.int_]) -> NDArray[np.complex64]:
        """x [steps, symbols, …] for the next attempt of each packet in `data` [steps, U, k]."""
        words = self.whole.encode(data.reshape(ages.size, -1)).reshape(
            ages.size, -1, self.slot_bits
        )
        bits = self.frame.to_symbols(words[np.arange(ages.size), ages.ravel()])
        x = self.system.transmit(self.system.to_messages(bits))
        return x.reshape(len(data), -1, *x.shape[1:])


class _Receiver:
    """Keeps the slots of many steps. Its LLRs and priors are arrays [steps, U, slots, n]."""

    def __init__(self, link: HarqLink, steps: int) -> None:
        self._link = link
        shape = steps, link.system.users, link.attempts, link.slot_bits
        self._llrs, self._priors = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
        self._slots: list[tuple[NDArray[np.bool_], Any, Any, float]] = []  # steps, y, h and σ²

    def receive(
        self, slot: int, observation: Any, ages: NDArray[np.int_], waiting: NDArray[np.bool_]
    ) -> Findings:
        """Decodes every user's packet in the steps that have a `waiting` one, for that one's sake.

        Each further round also detects the earlier slots again, with all that is known by now.
        """
        link, going = self._link, waiting.any(axis=1)
        self._keep(slot, going, link.detector.llrs(*observation))
        if link.rounds > 1:
            self._slots.append((going, *observation))
        found = Findings(ages.shape, link.whole)
        for rounds_left in reversed(range(link.rounds)):
            self._decode(slot, ages, found, found.open(going[:, None].repeat(ages.shape[1], 1)))
            going = (waiting & ~found.passed).any(axis=1)
            if not (rounds_left and going.any()):
                break
            for earlier in range(slot + 1):
                self._detect(
                    earlier, going & (~found.passed & (ages >= slot - earlier)).any(axis=1)
                )
        return found

    def _decode(
        self, slot: int, ages: NDArray[np.int_], found: Findings, wanted: NDArray[np.bool_]
    ) -> None:
        feedback = Feedback.UNSURE if self._link.rounds > 1 else Feedback.NONE
        for age, code in enumerate(self._link.codes):
            chosen, slots = wanted & (ages == age), slice(slot - age, slot + 1)
            if code is None or not chosen.any():
                continue
            llrs = self._llrs[chosen, slots]
            result = code.decoded(llrs.reshape(len(llrs), -1), feedback)
            found.update(chosen, result)
            if feedback is Feedback.UNSURE:
                if isinstance(code, RepeatedCode):
                    result = result._replace(extrinsic=_CHASE_TRUST * result.extrinsic)
                self._priors[chosen, slots] = as_prior(code, result).reshape(llrs.shape)

    def _detect(self, slot: int, steps: NDArray[np.bool_]) -> None:
        if not steps.any():
            return
        link, (heard, y, h, noise_var) = self._link, self._slots[slot]
        again = slice(None) if steps[heard].all() else steps[heard].repeat(link.frame.symbols)
        prior = link.frame.to_prior(self._priors[steps, :, slot])
        self._keep(slot, steps, link.detector.extrinsic(y[again], h[again], noise_var, prior))

    def _keep(self, slot: int, steps: NDArray[np.bool_], llrs: NDArray[np.float32]) -> None:
        blocks = self._link.frame.to_blocks(llrs)
        self._llrs[steps, :, slot] = blocks.reshape(-1, self._link.system.users, blocks.shape[1])


def _incremental_codes(code: Any, attempts: int) -> list[Code | None]:
    """None stands for attempts that hold too few bits to decode.

    The versions are the code's own if it has several, and else go on from its one.
    """
    if not has_versions(code):
        raise ValueError(
            f"{code.spelling} has no redundancy versions: "
            "use --combining chase, or an nr: or tb: code"
        )
    order, first = (
        (code.versions, 0) if len(code.versions) > 1 else (VERSIONS, VERSIONS.index(code.rv))
    )
    versions = list(islice(cycle(order), first, first + attempts))
    codes: list[Code | None] = []
    for count in range(1, attempts):
        try:
            codes.append(code.with_versions(versions[:count]))
        except TooFewBitsError:
            codes.append(None)
    whole = code.with_versions(versions)
    if defect := whole.defect():
        warnings.warn(defect, stacklevel=1)
    return [*codes, whole]
