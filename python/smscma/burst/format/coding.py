"""Whatever a burst link is given as its code, as one of the library's block codes."""

import math
import re
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from ... import fec
from ...settings import read_real

_BY_RATE = re.compile(
    r"(?P<family>nr|tb|polar|conv):\s*(?P<rate>\d+/\d+|\d*\.\d+)(?P<options>:.*)?", re.IGNORECASE
)


@runtime_checkable
class FrameCode(Protocol):
    """A code of your own for bursts alone, which takes a frame of any length as one block."""

    def coded_bits(self, bits: int) -> int:
        """The length of the codeword for a frame of `bits`."""

    def encode(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """A frame's codeword. Both hold one bit in each byte."""

    def decode(self, llrs: NDArray[np.float32]) -> NDArray[np.uint8]:
        """The frame, perhaps with padding after it, from ln P(1)/P(0) of the codeword."""


def fitted(code: Any, frame_bits: int) -> Any:
    """For a spelling with a rate, such as "nr:1/2", that of the code for frames of `frame_bits`.

    A frame that is too long for one block is cut into equal ones. Any other code stays as it is.
    """
    if not (isinstance(code, str) and (match := _BY_RATE.fullmatch(code.strip()))):
        return code
    family, rate = match["family"].lower(), read_real(match["rate"])
    if not 0 < rate < 1 or (family == "conv" and rate != 1 / 2):
        wanted = "1/2" if family == "conv" else "between 0 and 1"
        raise ValueError(f"the rate in {code!r} must be {wanted}")
    longest = 8424 if rate > 1 / 4 else 3824  # for one block of an NR base graph, beside a CRC
    if family == "polar":
        longest = min(max(math.floor(1087 * rate), 359), 1012)
    bits = math.ceil(frame_bits / math.ceil(frame_bits / longest))
    coded = 2 * round(bits / rate / 2) if family == "tb" else round(bits / rate)
    return f"{family}:{bits}{'' if family == 'conv' else f',{coded}'}{match['options'] or ''}"


def checked_code(code: Any) -> fec.Code | FrameCode | None:
    """None and a `FrameCode` stay as they are. Anything else must make a block code."""
    if code is None or (isinstance(code, FrameCode) and callable(code.coded_bits)):
        if isinstance(code, type):
            raise ValueError(
                f"code must be an object with the methods of Code, got the class {code.__name__}"
            )
        return code
    return fec.checked_code(code)


def block_code(code: fec.Code | FrameCode, frame_bits: int) -> fec.Code:
    """The block code that stands for `code` in frames of `frame_bits`."""
    return code if isinstance(code, fec.Code) else _WholeFrames(code, frame_bits)


class _WholeFrames(fec.Code):
    """The adapter from a `FrameCode` to a block code whose one block is the frame."""

    soft = False

    def __init__(self, code: FrameCode, frame_bits: int) -> None:
        self._code, self.info_bits, self.coded_bits = code, frame_bits, code.coded_bits(frame_bits)

    @property
    def spelling(self) -> str:
        return type(self._code).__name__

    def _encode(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return np.array([self._code.encode(frame) for frame in bits], np.uint8)

    def _decode(self, llrs: NDArray[np.float32], feedback: fec.Feedback) -> fec.Decoded:
        frames = [self._code.decode(word)[: self.info_bits] for word in llrs]
        return fec.Decoded(np.array(frames, bool).view(np.uint8).reshape(-1, self.info_bits))
