import numpy as np
from numpy.typing import NDArray

from .. import _core, checks
from .base import Code, Decoded, Feedback

_TAIL_BITS = 6


class ConvolutionalCode(Code):
    """Rate ½ and constraint length 7 (133 and 171 in octal), with six tail bits a frame.

    `decode` is Viterbi's algorithm, and `extrinsic` is max-log BCJR.
    """

    _fixed = "info_bits", "coded_bits"

    def __init__(self, info_bits: int = 1000) -> None:
        self.info_bits = checks.whole("info_bits", info_bits, 8, 2**16)
        self.coded_bits = 2 * (self.info_bits + _TAIL_BITS)

    @property
    def spelling(self) -> str:
        return f"conv:{self.info_bits}"

    def _encode(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return _core.encode_convolutional(self.info_bits, bits)

    def _decode(self, llrs: NDArray[np.float32], feedback: Feedback) -> Decoded:
        return Decoded(*_core.decode_convolutional(self.info_bits, llrs, *feedback.flags()))

    def _codewords(self) -> object:
        return "conv", self.info_bits
