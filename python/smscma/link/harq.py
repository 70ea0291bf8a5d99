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
from ..fec.repeats import IdentityCode, RepeatedCode
from ..model import System
from .coded import interleaved_frame
from .rounds import Findings, as_prior, possible_rounds, with_nudges
from .traffic import symbol_bytes

COMBININGS = "ir", "chase", "none"
VERSIONS = 0, 2, 3, 1  # the usual order of redundancy versions
# Under Chase combining the same bits share a symbol in every attempt, so what one slot tells
# another comes back to it. Without this further factor on the feedback, more rounds can lose more
# packets.
_CHASE_TRUST = 0.7
_KEPT_BYTES = 24_000_000  # of the samples and gains that a receiver keeps for later rounds
_MOST_LLRS = 2**19  # in one call of a decoder, whose scratch arrays are many times as large

# The channel. It takes a slot's number, some steps' numbers, a symbol's place in the frame, and
# x [steps, symbols, …] from there on. It gives y, h and σ², which are the same on every call.
Air = Callable[[int, NDArray[np.intp], int, NDArray[np.complex64]], tuple[Any, Any, float]]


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
            system, IdentityCode(self.slot_bits) if combining == "ir" else code
        )
        self.kept_symbols = max(_KEPT_BYTES // (attempts * symbol_bytes(system)), 1)  # per slot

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
            messages = self._messages(data[going], ages[going])
            found = receiver.receive(_Slot(self, air, slot, going, messages), ages, waiting)
            right = (found.bits == data).all(axis=2)
            through = found.passed if self.whole.has_check else right
            attempts += waiting
            delivered |= waiting & through & right
            accepted |= through
            ages = np.where(through, 0, ages + 1) % len(self.codes)
            data[through] = packets[:, :, (slot + 1) % self.attempts][through]
        return Outcome(attempts, accepted, delivered)

    def _messages(self, data: NDArray[np.uint8], ages: NDArray[np.int_]) -> NDArray[np.int32]:
        """Messages [steps, symbols, U] for the next attempt of the packets `data` [steps, U, k]."""
        words = self.whole.encode(data.reshape(ages.size, -1))
        by_attempt = words.reshape(ages.size, -1, self.slot_bits)
        bits = self.frame.to_symbols(by_attempt[np.arange(ages.size), ages.ravel()])
        return self.system.to_messages(bits).reshape(len(data), -1, self.system.users)


class _Slot:
    """One slot of some `steps`, which can be detected many times.

    Its samples and gains are kept, unless a frame is so long that they must be drawn anew for
    each detection, piece by piece.
    """

    def __init__(
        self,
        link: HarqLink,
        air: Air,
        number: int,
        steps: NDArray[np.intp],
        messages: NDArray[np.int32],
    ) -> None:
        self._link, self._air, self._steps, self._messages = link, air, steps, messages
        self.number = number
        fits = link.frame.symbols <= link.kept_symbols
        self._kept = self._observe(slice(0, None)) if fits else None

    def detect(self, steps: NDArray[np.bool_], priors: Any = None) -> NDArray[np.float32]:
        """Extrinsic LLRs [count, U, n] for the steps in a mask, given `priors` of that shape."""
        link, frame, chosen = self._link, self._link.frame, steps[self._steps]
        bit_shape = link.system.users, link.system.bits_per_user
        llrs = np.empty((chosen.sum(), frame.symbols, *bit_shape), np.float32)
        prior = None if priors is None else frame.to_prior(priors).reshape(llrs.shape)
        for first in range(0, frame.symbols, link.kept_symbols):
            piece = slice(first, first + link.kept_symbols)
            y, h, noise_var = self._kept or self._observe(piece)
            if not chosen.all():
                rows = chosen.repeat(len(y) // len(chosen))
                y, h = y[rows], h[rows]
            if prior is None:
                found = link.detector.llrs(y, h, noise_var)
            else:
                known = prior[:, piece].reshape(-1, *bit_shape)
                found = link.detector.extrinsic(y, h, noise_var, known)
            llrs[:, piece] = found.reshape(len(llrs), -1, *bit_shape)
        return frame.to_blocks(llrs).reshape(len(llrs), link.system.users, -1)

    def _observe(self, symbols: slice) -> tuple[Any, Any, float]:
        system = self._link.system
        x = system.transmit(self._messages[:, symbols].reshape(-1, system.users))
        by_step = x.reshape(len(self._steps), -1, *system.x_shape)
        return self._air(self.number, self._steps, symbols.start, by_step)


class _Receiver:
    """Keeps the slots of many steps. Its LLRs and priors are arrays [steps, U, slots, n]."""

    def __init__(self, link: HarqLink, steps: int) -> None:
        self._link = link
        shape = steps, link.system.users, link.attempts, link.slot_bits
        self._llrs, self._priors = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
        self._slots: list[_Slot] = []

    def receive(self, slot: _Slot, ages: NDArray[np.int_], waiting: NDArray[np.bool_]) -> Findings:
        """Decodes all users' packets, in each step where some first packet is still `waiting`.

        Each further round also detects the earlier slots again, with all that is known by now.
        """
        link, going = self._link, waiting.any(axis=1)
        self._slots.append(slot)
        self._llrs[going, :, slot.number] = slot.detect(going)
        found = Findings(ages.shape, link.whole)
        for done in range(link.rounds):
            self._decode(ages, found, found.open(going[:, None].repeat(ages.shape[1], 1)), done)
            going = (waiting & ~found.passed).any(axis=1)
            if done + 1 == link.rounds or not going.any():
                break
            for earlier in range(slot.number + 1):
                was_sent = ages >= slot.number - earlier
                self._detect(earlier, going & (~found.passed & was_sent).any(axis=1))
        return found

    def _decode(
        self, ages: NDArray[np.int_], found: Findings, wanted: NDArray[np.bool_], rounds_done: int
    ) -> None:
        """Decodes the `wanted` packets [steps, U] from all their attempts, and renews priors."""
        feedback = Feedback.UNSURE if self._link.rounds > 1 else Feedback.NONE
        for age, code in enumerate(self._link.codes):
            if code is None:
                continue
            slots = slice(len(self._slots) - 1 - age, len(self._slots))
            for group in _groups(wanted & (ages == age), max(_MOST_LLRS // code.coded_bits, 1)):
                llrs = self._llrs[group, slots].reshape(-1, code.coded_bits)
                result = code.decoded(llrs, feedback)
                found.update(group, result)
                if feedback is Feedback.UNSURE:
                    trust = _CHASE_TRUST if isinstance(code, RepeatedCode) else 1
                    extrinsic = trust * result.extrinsic
                    # Each new try may pass by chance, so another attempt is the safer help.
                    if len(self._slots) == self._link.attempts:
                        extrinsic = with_nudges(code, extrinsic, llrs, rounds_done)
                    prior = as_prior(code, result._replace(extrinsic=extrinsic))
                    self._priors[group, slots] = prior.reshape(len(llrs), age + 1, -1)

    def _detect(self, slot: int, steps: NDArray[np.bool_]) -> None:
        if steps.any():
            priors = self._priors[steps, :, slot]
            self._llrs[steps, :, slot] = self._slots[slot].detect(steps, priors)


def _groups(mask: NDArray[np.bool_], size: int) -> list[NDArray[np.bool_]]:
    """Splits `mask` into masks with at most `size` true entries each."""
    group = (mask.cumsum().reshape(mask.shape) - 1) // size
    return [mask & (group == number) for number in range(group.max() + 1)]


def _incremental_codes(code: Any, attempts: int) -> list[Code | None]:
    """The codes that a packet's first 1, 2, … attempts make, or None where they hold too few bits.

    A code with several versions sets their order. Otherwise `VERSIONS` go on from the code's one.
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
