"""The cyclic redundancy checks of 3GPP TS 38.212, 5.1."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .. import checks


@dataclass(frozen=True)
class Crc:
    """Appends the bits that make a frame divisible by `polynomial`. Bit 0 is the highest power."""

    polynomial: int

    @property
    def length(self) -> int:
        return self.polynomial.bit_length() - 1

    def attach(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """`bits` [..., k] with their CRC after them."""
        remainders = self._remainders(bits, self.length)
        crc = remainders[..., None] >> np.arange(self.length, dtype=np.uint32)[::-1] & 1
        return np.concatenate([bits, crc.astype(np.uint8)], axis=-1)

    def holds(self, bits: NDArray[np.uint8]) -> NDArray[np.bool_]:
        """Whether each frame of `bits` [..., k + length] ends in its CRC."""
        return self._remainders(bits, 0) == 0

    def shares(self, count: int) -> NDArray[np.uint32]:
        """What a 1 in each place of a frame of `count` bits adds to the frame's remainder."""
        return _remainders_of_powers(self.polynomial, count)[::-1]

    def _remainders(self, bits: NDArray[np.uint8], zeros_after: int) -> NDArray[np.uint32]:
        count = bits.shape[-1]
        return np.bitwise_xor.reduce(bits * self.shares(count + zeros_after)[:count], axis=-1)


CRC11 = Crc(0xE21)
CRC16 = Crc(0x11021)
CRC24A = Crc(0x1864CFB)
CRC24B = Crc(0x1800063)
CRC24C = Crc(0x1B2B117)


@lru_cache(maxsize=32)
def _remainders_of_powers(polynomial: int, count: int) -> NDArray[np.uint32]:
    """The remainders of 1, x, x², …"""
    remainders = [1]
    for _ in range(count - 1):
        doubled = 2 * remainders[-1]
        remainders.append(min(doubled, doubled ^ polynomial))
    return checks.frozen(np.array(remainders, np.uint32))
