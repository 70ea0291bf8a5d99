"""The codes that a burst takes."""

from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from ... import fec
from ...fec.base import Feedback


@runtime_checkable
class Code(Protocol):
    """An error-correcting code of your own, for frames of any number of bits."""

    def coded_bits(self, bits: int) -> int:
        """The length of the codeword for a frame of `bits`."""

    def encode(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """A frame's codeword. Both hold one bit in each byte."""

    def decode(self, llrs: NDArray[np.float32]) -> NDArray[np.uint8]:
        """The frame, perhaps with padding after it, from ln P(1)/P(0) of the codeword."""


def checked_code(code: object) -> fec.Code | Code | None:
    if isinstance(code, str):
        return fec.make_code(code)
    if code is None or (isinstance(code, fec.Code | Code) and not isinstance(code, type)):
        return code
    raise ValueError(
        'code must be one of smscma\'s codes, a spelling such as "nr:512,1024", or an object with '
        f"the methods coded_bits, encode and decode, got {code!r}"
    )


def block_code(code: fec.Code | Code, frame_bits: int) -> fec.Code:
    return code if isinstance(code, fec.Code) else _WholeFrames(code, frame_bits)


class _WholeFrames(fec.Code):
    """A `Code` as one of the library's, whose one block is the frame."""

    soft = False

    def __init__(self, code: Code, frame_bits: int) -> None:
        self._code, self.info_bits, self.coded_bits = code, frame_bits, code.coded_bits(frame_bits)

    def _encode(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return np.array([self._code.encode(frame) for frame in bits], np.uint8)

    def _decode(self, llrs: NDArray[np.float32], feedback: Feedback) -> fec.Decoded:
        frames = [self._code.decode(word)[: self.info_bits] for word in llrs]
        return fec.Decoded(np.array(frames, bool).view(np.uint8).reshape(-1, self.info_bits))
