"""The receiver's loop: estimate, search, detect, decode, and again with what that has taught."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..fec.base import Decoded, Feedback
from ..link.rounds import as_prior
from ..model.randomness import Stream, complex_normal
from .detection import AUTOMATIC, LibraryDetection, MatrixDetection
from .estimation import Estimator
from .layout import Indices, Real
from .search import Search

_FEW_ANTENNAS = 16  # up to here, a covariance for each symbol is worth its time
_PATIENCE = 2  # the rounds in a row that may bring nothing
_GROWTH = 1.02  # of the information in the LLRs: a round that adds less has brought nothing
# A packet is decoded only if its LLRs hold this share of its bits. That saves time, and gives the
# check fewer chances to pass noise. After an idle round half will do, as LLRs may be understated.
_LEAST_INFORMATION = 0.7
_AMPLE = 1.3  # with this share, one sender alone would hardly fail
# Before giving up, the decoder tries again with noise on the LLRs. That is worth about as much as
# four times the list.
_LAST_TRIES, _DITHER = 16, 0.35
# A try must beat chance by this many bits: see `_fit`. A wrong one does so once in 2^3 at most.
_LEAST_MARGIN = 3
_MOST_SHAKES = 6  # fresh starts for senders who share a number

Packet = tuple[int, bytes]  # a device, and its bits with one in each byte


class _Progress:
    """Counts the rounds in a row that have added too little to the information in the LLRs."""

    def __init__(self) -> None:
        self.idle, self._best = 0, 0.0

    @property
    def is_over(self) -> bool:
        return self.idle >= _PATIENCE

    def note(self, information: float) -> None:
        self.idle = 0 if 0 < _GROWTH * self._best < information else self.idle + 1
        self._best = max(self._best, information)


class SlotReception:
    """The work on one slot. Without a `search`, the estimator's senders are all there are."""

    def __init__(self, estimator: Estimator, search: Search | None, detector: Any) -> None:
        self._estimator, self._search, self._is_chosen = estimator, search, detector != AUTOMATIC
        self._senders, self._code = estimator.senders, estimator.senders.layout.code
        self._library = LibraryDetection(self._senders, detector)
        self._matrices = MatrixDetection(self._senders)
        has_few = self._senders.layout.system.rx_antennas <= _FEW_ANTENNAS
        self._most_for_library = limits.USERS if has_few else 0  # waiting senders
        self._shakes = 0
        self._enough = _LEAST_INFORMATION * self._code.info_bits
        self._ample = min(_AMPLE * self._code.info_bits, 0.95 * self._code.coded_bits)
        self._packets: set[Packet] = set()
        self._searched: tuple[int, bool] | None = None  # how things stood at the last search

    def run(self, rounds: int) -> set[Packet]:
        """Takes rounds until nobody is waiting, or they bring nothing more."""
        senders, progress = self._senders, _Progress()
        for left in reversed(range(rounds)):
            self._estimator.update()
            if progress.is_over:
                if not self._start_afresh():
                    break
                progress = _Progress()
            if self._search_again(progress.idle > 0):
                progress.idle = 0
            if not len(senders.waiting):
                break
            rows, llrs = self._detection()(self._estimator.resources())
            llrs, before = senders.to_decoder(rows, llrs), len(self._packets)
            information = _information(llrs)
            hopeful = information > self._enough
            tried = information > self._enough / 2 if progress.idle else hopeful
            senders.puzzling[rows] = information > self._ample
            self._decode(rows[tried], llrs[tried])
            progress.note(float(information.sum()))
            if len(self._packets) == before and (progress.is_over or not left):
                self._try_harder(rows[hopeful], llrs[hopeful])
            if len(self._packets) > before:
                progress = _Progress()
        return self._packets

    def _start_afresh(self) -> bool:
        """Changes something for a receiver that is stuck. Returns False if nothing is left."""
        senders = self._senders
        is_crowded = len(senders.waiting) > senders.layout.system.rx_antennas
        if is_crowded and not self._is_chosen and self._detection() is self._library:
            # The matrices' soft symbols are better: they come from messages, not from bits' LLRs.
            self._most_for_library = 0
            return True
        self._shakes += 1
        return self._shakes <= _MOST_SHAKES and senders.shake_twins(seed=self._shakes)

    def _search_again(self, is_stuck: bool) -> bool:
        """Searches what is left, if that has changed enough. Returns whether anyone is new."""
        if self._search is None:
            return False
        state = len(self._packets), bool(self._senders.puzzling.any())
        is_due = is_stuck or not len(self._senders.waiting)
        if not is_due or state == self._searched:
            return False
        self._searched = state
        return self._search.run()

    def _detection(self) -> LibraryDetection | MatrixDetection:
        if self._is_chosen or len(self._senders.waiting) <= self._most_for_library:
            return self._library
        return self._matrices

    def _decode(self, rows: Indices, llrs: Real) -> None:
        if not len(rows):
            return
        code = self._code
        result = code.decoded(llrs, Feedback.UNSURE if code.soft else Feedback.NONE)
        if code.soft and not result.sure.all():
            failed = Decoded(*(part[~result.sure] for part in result))
            self._senders.feed_back(rows[~result.sure], as_prior(code, failed))
        self._accept(rows[result.sure], result.bits[result.sure])

    def _try_harder(self, rows: Indices, llrs: Real) -> None:
        """Decodes with noise on the LLRs, and accepts the best packet if it beats chance."""
        code = self._code
        noise = complex_normal(0, Stream.NOISE, 0, _LAST_TRIES, (code.coded_bits,)).real
        for row, given in zip(rows, llrs, strict=True):
            bits, passed = code.decode_checked(given + _DITHER * 2**0.5 * noise)
            if passed.any():
                fits = _fit(code.encode(bits[passed]), given)
                if fits.max() > code.info_bits + _LEAST_MARGIN:
                    self._accept(row[None], bits[passed][[fits.argmax()]])

    def _accept(self, rows: Indices, bits: NDArray[np.uint8]) -> None:
        """Keeps the packets that are new, and takes their symbols as known from now on."""
        new = np.zeros(len(rows), bool)
        for i, device in enumerate(self._senders.devices[rows].tolist()):
            packet = device, bits[i].tobytes()
            new[i] = packet not in self._packets
            self._packets.add(packet)
        if new.any():
            self._senders.settle(rows[new], self._code.encode(bits[new]))


def _information(llrs: Real) -> Real:
    """The information in each packet's LLRs, in bits, if they are not overconfident."""
    sizes = np.abs(llrs)
    odds = np.exp(-sizes)
    entropies = np.log(1 + odds) + sizes * odds / (1 + odds)
    return llrs.shape[1] - entropies.sum(axis=1) / math.log(2)


def _fit(codewords: NDArray[np.uint8], llrs: Real) -> Real:
    """How much likelier each codeword is than a random word, in bits.

    The chance that any of the 2^k wrong codewords reaches k + m is at most 2^−m.
    """
    return len(llrs) - np.logaddexp(0, np.where(codewords, -llrs, llrs)).sum(axis=1) / math.log(2)
