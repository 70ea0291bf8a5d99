"""A code and an interleaver for each user, around the system and a soft detector."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..detectors import Detector
from ..detectors.defaults import default_detector
from ..detectors.factory import as_detector, checked_soft
from ..fec import Code, checked_code
from ..model.system import System, checked_system
from .frame_map import FrameMap
from .rounds import Received, checked_rounds, decode_in_rounds, possible_rounds


class CodedLink:
    """In each frame of `symbols` every user sends a codeword, interleaved and padded with zeros.

    A round is one detection and one decoding, and each but the first starts from what the decoder
    found. `code` and `detector` are spellings or objects; the default detector is "mpa:3".
    `detector` and `rounds` may be assigned later.
    """

    def __init__(
        self,
        system: System,
        code: Code | str,
        detector: Detector | str | None = None,
        rounds: int = 1,
    ) -> None:
        self._frame = interleaved_frame(system, code)
        self._set_receiver(detector, rounds)

    def _set_receiver(self, detector: Detector | str | None, rounds: int) -> None:
        self._rounds, self._detector = checked_rounds(rounds), soft_detector(self.system, detector)
        self._possible_rounds = possible_rounds(self._detector, self.code, self._rounds)

    @property
    def frame(self) -> FrameMap:
        return self._frame

    @property
    def system(self) -> System:
        return self.frame.system

    @property
    def code(self) -> Code:
        return self.frame.code

    @property
    def symbols(self) -> int:
        return self.frame.symbols

    @property
    def detector(self) -> Detector:
        return self._detector

    @detector.setter
    def detector(self, detector: Detector | str | None) -> None:
        self._set_receiver(detector, self._rounds)

    @property
    def rounds(self) -> int:
        return self._rounds

    @rounds.setter
    def rounds(self, rounds: int) -> None:
        self._set_receiver(self._detector, rounds)

    def encode(self, bits: ArrayLike) -> NDArray[np.int32]:
        """Messages [frames·symbols, U] from `bits` [frames, U, k]."""
        return self.system.to_messages(self.frame.encode(bits))

    def decode(self, y: ArrayLike, h: ArrayLike, noise_var: ArrayLike) -> NDArray[np.uint8]:
        """Bits [frames, U, k] from y, h and σ² (a scalar, or one for each symbol)."""
        return self.decode_checked(y, h, noise_var).bits

    def decode_checked(self, y: ArrayLike, h: ArrayLike, noise_var: ArrayLike) -> Received:
        """The bits of `decode`, and whether each frame passed its code's check [frames, U]."""
        return decode_in_rounds(self.frame, self.detector, y, h, noise_var, self._possible_rounds)

    def __repr__(self) -> str:
        return f"<CodedLink: {self.code.spelling}, {self.detector.spelling}, rounds={self.rounds}>"


def soft_detector(
    system: System, given: Detector | str | None, threads: int | None = None
) -> Detector:
    chosen = default_detector(system, "mpa:3") if given is None else given
    return checked_soft(as_detector(system, chosen, threads))


def interleaved_frame(system: System, code: Code | str) -> FrameMap:
    """One codeword of each user, in the order of `code.interleaver(user)`."""
    users, code = checked_system(system).users, checked_code(code)
    places = np.argsort([code.interleaver(user) for user in range(users)], axis=1)
    return FrameMap(system, code, places[:, None], -(-code.coded_bits // system.bits_per_user))
