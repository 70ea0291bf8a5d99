"""The uplink polar code of 5G NR: 3GPP TS 38.212, 5.3.1, 5.4.1 and 6.3.1."""

import math
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core, checks
from .base import Code, Decoded, Feedback, signed, with_options
from .crc import CRC11, CRC16, CRC24C

CRCS = {crc.length: crc for crc in (CRC11, CRC16, CRC24C)}
_USUAL_LIST, _LONGEST_LIST, _USUAL_CRC = 8, 64, 11
_FEWEST_BITS, _LONGEST_FRAME = 20, 8192
# Table 5.4.1.1-1: the order in which the 32 sub-blocks of a word enter the circular buffer.
_SUB_BLOCKS = np.array(
    [
        [0, 1, 2, 4, 3, 5, 6, 7, 8, 16, 9, 17, 10, 18, 11, 19],
        [12, 20, 13, 21, 14, 22, 15, 23, 24, 25, 26, 28, 27, 29, 30, 31],
    ]
).ravel()


class PolarCode(Code):
    """One block of 20 bits or more, with its CRC, rate matching and channel interleaver.

    `info_bits` does not count the CRC, which has 11 bits as in the standard, or 16 or 24. The
    decoder follows up to `list_size` paths, 1 to 64, and takes the best one that passes the CRC.
    """

    weak_check = True  # a frame that fails has list_size chances in 2^crc to pass
    _detects_errors = True
    _stalls = True
    _limits: ClassVar = {"list_size": _LONGEST_LIST}
    _fixed = "info_bits", "coded_bits", "crc"

    def __init__(
        self, info_bits: int, coded_bits: int, list_size: int = _USUAL_LIST, crc: int = _USUAL_CRC
    ) -> None:
        self.info_bits = k = checks.whole("info_bits", info_bits, _FEWEST_BITS)
        self.coded_bits = n = checks.whole("coded_bits", coded_bits, high=_LONGEST_FRAME)
        self.list_size, self.crc = list_size, checks.whole("crc", crc)
        if self.crc not in CRCS:
            raise ValueError(f"crc must be 11, 16 or 24 bits, got {crc}")
        if k >= 1013 or (k >= 360 and n >= 1088):
            raise ValueError(
                f"the standard would segment {k} bits in {n} into two polar blocks: info_bits is "
                "limited to 1012, and to 359 from 1088 coded_bits on. Use a transport block (tb:)"
            )
        if k + self.crc > n:
            raise ValueError(f"coded_bits must hold info_bits and the CRC, got {k} + {crc} in {n}")
        layout(k, n, self.crc)  # it refuses a long CRC that does not fit

    @property
    def spelling(self) -> str:
        return with_options(
            f"polar:{self.info_bits},{self.coded_bits}",
            list_size=(self.list_size, _USUAL_LIST),
            crc=(self.crc, _USUAL_CRC),
        )

    def _encode(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        size, places, sent, _ = layout(self.info_bits, self.coded_bits, self.crc)
        words = np.zeros((size, len(bits)), np.uint8)  # frames last, so that each step is long runs
        words[places] = CRCS[self.crc].attach(bits).T
        for level in range(1, size.bit_length()):
            halves = words.reshape(size >> level, 2, len(bits) << level - 1)
            halves[:, 0] ^= halves[:, 1]
        return np.ascontiguousarray(words[sent].T)

    def _decode(self, llrs: NDArray[np.float32], feedback: Feedback) -> Decoded:
        decoder = layout(self.info_bits, self.coded_bits, self.crc).decoder
        bits, passed, extrinsic = decoder.decode(self.list_size, llrs, feedback.flags()[0])
        if feedback is Feedback.ALL:
            extrinsic[passed] = signed(self._encode(bits[passed]))
        return Decoded(bits, passed, extrinsic)

    def _codewords(self) -> object:
        return "polar", self.info_bits, self.coded_bits, self.crc

    def _value(self) -> object:
        return self._codewords(), self.list_size


class _Layout(NamedTuple):
    size: int  # N, the length of the mother code
    places: NDArray[np.int32]  # the inputs that hold the data and then the CRC
    sent: NDArray[np.int32]  # for each bit of the codeword, its place in the mother code's word
    decoder: Any


@lru_cache(maxsize=64)
def layout(info_bits: int, n: int, crc: int) -> _Layout:
    """The mother code, its frozen inputs and the rate matching, for `info_bits` in n."""
    k = info_bits + crc
    size = _mother_length(k, n)
    buffer = np.arange(size, dtype=np.int32).reshape(32, -1)[_SUB_BLOCKS].ravel()
    shortened = frozen = buffer[:0]
    if n >= size:  # repetition
        sent = np.resize(buffer, n)
    elif 16 * k <= 7 * n:  # puncturing, which also makes the first inputs too weak to use
        weak = 3 * size / 4 - n / 2 if 4 * n >= 3 * size else 9 * size / 16 - n / 4
        sent, frozen = buffer[-n:], np.append(buffer[:-n], np.arange(math.ceil(weak)))
    else:  # shortening
        sent, shortened, frozen = buffer[:n], buffer[n:], buffer[n:]
    usable = _sequence()[(_sequence() < size) & ~np.isin(_sequence(), frozen)]
    if len(usable) < k:
        raise ValueError(
            f"a polar block of {n} bits holds {len(usable)} with the CRC, got {info_bits} + {crc}"
        )
    places, sent = np.sort(usable[-k:]), sent[_channel_interleaver(n)]
    shares = np.ascontiguousarray(CRCS[crc].shares(k))
    return _Layout(
        size, places, sent, _core.Polar(size, info_bits, places, shares, sent, shortened)
    )


def _mother_length(k: int, n: int) -> int:
    """N is the power of two that holds n, or the one below if few bits then repeat (5.3.1)."""
    above = 1 << (n - 1).bit_length()
    fitting = above // 2 if 16 * n <= 9 * above and 16 * k < 9 * n else above
    at_an_eighth = 1 << (8 * k - 1).bit_length()  # the mother code's rate need be no lower
    return max(min(fitting, at_an_eighth, 1024), 32)


def _channel_interleaver(n: int) -> NDArray[np.intp]:
    """Bits are written into a triangle by rows, and read by columns (5.4.1.3)."""
    side = next(side for side in range(n + 1) if side * (side + 1) >= 2 * n)
    _, columns = np.nonzero(np.add.outer(range(side), range(side)) < side)
    return np.argsort(columns[:n], kind="stable")


@cache
def _sequence() -> NDArray[np.int32]:
    """The 1,024 inputs, from the least reliable to the most."""
    return np.loadtxt(Path(__file__).with_name("polar_sequence.csv"), np.int32, skiprows=2)
