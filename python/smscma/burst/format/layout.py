"""Where everything lies in a burst, and the signals that both ends know."""

import hashlib
import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ...model import System
from .. import fft

FORMAT_VERSION = 2  # the newest

# The products of neighbours sum to zero, so a tone does not look like a preamble.
PREAMBLE_SIGNS = (1, 1, -1, -1, -1, 1, -1, 1, 1)

USER_POWER = 1 / 16  # a user's mean power, summed over its antennas, where full scale is 1

LARGEST_FFT = 2048
_FEWEST_DATA_SYMBOLS = 4  # keeps the next preamble out of the search for this one
_LARGEST_ARRAY = 2**24  # complex values of one burst, as sent, as received or as gains


def pseudo_random_bits(label: str, count: int) -> NDArray[np.uint8]:
    """The first bits of SHAKE128("smscma " + label), most significant first."""
    digest = hashlib.shake_128(f"smscma {label}".encode()).digest(-(-count // 8))
    return np.unpackbits(np.frombuffer(digest, np.uint8), count=count)


def qpsk(bits: NDArray[np.uint8]) -> NDArray[np.complex128]:
    """±1 ± j from each pair of bits on the last axis."""
    return (1 - 2.0 * bits[..., ::2]) + 1j * (1 - 2.0 * bits[..., 1::2])


class Layout:
    """The preamble, pilot symbols, data symbols and silent tail that carry `bits` for each user.

    A port is one antenna of one user. Carriers are signed indices, with 0 at the band's centre.
    """

    def __init__(
        self,
        system: System,
        bits: int,
        fft_size: int | None = None,
        cyclic_prefix: int = 16,
        pilot_period: int | None = None,
    ) -> None:
        fft.load()  # now, or a terminal's first answer would be late
        self.system, self.pilot_period, self.cyclic_prefix = system, pilot_period, cyclic_prefix
        checks.power_of_two("cyclic_prefix", self.cyclic_prefix)
        self.fft_size = size = _fft_size(system, fft_size, self.cyclic_prefix)
        self.segment = 3 * size // 8
        self.preamble_samples = len(PREAMBLE_SIGNS) * self.segment
        self.symbol_samples = size + self.cyclic_prefix

        # A comb of this spacing tells delays apart over twice the prefix.
        self.combs = size // (2 * self.cyclic_prefix)
        self.pilot_symbols = -(-system.users * system.tx_antennas // self.combs)
        self.carriers = np.arange(-29 * size // 64, 29 * size // 64)

        self.slots = _slots(system, size)  # codewords in an OFDM symbol
        needed = -(-bits // (system.bits_per_user * self.slots))
        self.data_symbols = max(needed, _FEWEST_DATA_SYMBOLS)
        self.scma_symbols = self.data_symbols * self.slots
        self.bits = self.scma_symbols * system.bits_per_user
        # Of pilot symbols: one at first, and in format 2 another after each run of data symbols.
        self.blocks = 1 + (-(-self.data_symbols // pilot_period) if pilot_period else 0)
        self.symbols = self.blocks * self.pilot_symbols + self.data_symbols
        self.signal_samples = self.preamble_samples + self.symbols * self.symbol_samples
        self.samples = self.signal_samples + self.cyclic_prefix
        self._check_size()
        self.tracking_carriers, self.data_carriers = self._share_carriers()

        energy = system.codebook.energy * float((np.abs(system.spatial) ** 2).sum(axis=1).mean())
        amplitude = math.sqrt(USER_POWER * size / self.slots)
        self.data_gain = amplitude / math.sqrt(energy)
        # As strong as all users together on a data carrier.
        self.pilot_gain = amplitude * math.sqrt(max(system.users / system.resources, 1))

    @property
    def overhead(self) -> float:
        """The share of a burst that goes to preamble, pilots of both kinds and the tail."""
        share = self.data_carriers.size / (self.data_carriers.size + self.system.users)
        return 1 - share * self.data_symbols * self.symbol_samples / self.samples

    @cached_property
    def pilot_blocks(self) -> NDArray[np.intp]:
        """[blocks]: the first OFDM symbol of each."""
        blocks = np.arange(self.blocks)
        data_before = np.minimum(blocks * (self.pilot_period or 0), self.data_symbols)
        return blocks * self.pilot_symbols + data_before

    @cached_property
    def data_places(self) -> NDArray[np.intp]:
        """The OFDM symbols that are data symbols."""
        pilots = self.pilot_blocks[:, None] + np.arange(self.pilot_symbols)
        return np.delete(np.arange(self.symbols), pilots)

    def windows(self, count: int, shift: int = 0) -> list[int]:
        """The sample after the prefix in each of the first `count` OFDM symbols, plus `shift`."""
        first = self.preamble_samples + self.cyclic_prefix + shift
        return [first + symbol * self.symbol_samples for symbol in range(count)]

    @cached_property
    def port_symbols(self) -> NDArray[np.intp]:
        """[U, Nt]: the pilot symbol of each port, within a block."""
        return self._ports // self.combs

    @cached_property
    def port_combs(self) -> NDArray[np.intp]:
        """[U, Nt]: the comb of each port in that symbol."""
        return self._ports % self.combs

    @cached_property
    def comb_carriers(self) -> NDArray[np.intp]:
        """[combs, teeth]"""
        return self.carriers.reshape(-1, self.combs).T

    @cached_property
    def comb_pilots(self) -> NDArray[np.complex128]:
        """[combs, teeth]: chirps, for low peaks. Neighbours sweep in opposite directions."""
        teeth = self.comb_carriers.shape[1]
        direction = (-1) ** np.arange(self.combs)[:, None]
        return np.exp(1j * np.pi * direction * np.arange(teeth) ** 2 / teeth)

    @cached_property
    def tracking(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The carrier and the antenna [U, data symbols] of each user's tracking pilot."""
        users, symbols = np.indices((self.system.users, self.data_symbols))
        carriers = self.tracking_carriers[(users + symbols) % self.system.users]
        return carriers, symbols % self.system.tx_antennas

    @cached_property
    def interleaver(self) -> NDArray[np.intp]:
        """[bits]: where each of a user's bits goes. A fade then hits no run of a code's bits."""
        count = self.slots * self.system.bits_per_user
        stride = next(s for s in range(3 * count // 8, count + 1) if math.gcd(s, count) == 1)
        return np.arange(self.bits).reshape(-1, count)[:, np.arange(count) * stride % count].ravel()

    def preamble_spectrum(self, user: int) -> NDArray[np.complex128]:
        """[Nt, segment]. Each port has a segment of its own, so that ports cannot cancel."""
        antennas, count = self.system.tx_antennas, 7 * self.segment // 8
        points = qpsk(pseudo_random_bits(f"preamble {user}", 2 * antennas * count))
        spectrum = np.zeros((antennas, self.segment), complex)
        spectrum[:, around_centre(count)] = points.reshape(antennas, count)
        return spectrum

    @cached_property
    def preambles(self) -> NDArray[np.complex64]:
        """[U, Nt, preamble_samples]"""
        spectra = np.array([self.preamble_spectrum(user) for user in range(self.system.users)])
        gain = math.sqrt(USER_POWER / (2 * np.count_nonzero(spectra[0])))
        segments = fft.ifft(spectra, norm="forward") * gain
        return np.concatenate([sign * segments for sign in PREAMBLE_SIGNS], -1).astype(np.complex64)

    @cached_property
    def pilots(self) -> NDArray[np.complex64]:
        """[U, Nt, pilot_symbols, fft_size]: the symbols of one block, without their prefixes."""
        combs, shape = self.port_combs, (self.pilot_symbols, self.fft_size)
        grid = np.zeros((*combs.shape, *shape), np.complex64)
        port = (index[..., None] for index in (*np.indices(combs.shape), self.port_symbols))
        grid[(*port, self.comb_carriers[combs])] = self.pilot_gain * self.comb_pilots[combs]
        return fft.ifft(grid, norm="ortho")

    @cached_property
    def data_values(self) -> NDArray[np.complex64]:
        """[Nt, U, Q, R + 1]: what a user's message puts on each antenna and resource, then a 0."""
        system = self.system
        spread = self.data_gain * system.codebook.array.swapaxes(1, 2)[:, None]  # [U, 1, M, R]
        values = system.spatial.T[:, None, :, None, None] * spread
        values = values.reshape(*values.shape[:2], -1, system.resources).astype(np.complex64)
        return np.pad(values, ((0, 0), (0, 0), (0, 0), (0, 1)))

    @cached_property
    def carrier_places(self) -> NDArray[np.intp]:
        """[2, fft_size]: the slot and the resource on each carrier. Resource R stands for none."""
        places = np.tile([[0], [self.system.resources]], self.fft_size)
        places[:, self.data_carriers] = np.indices(self.data_carriers.shape)
        return places

    @property
    def _ports(self) -> NDArray[np.intp]:
        system = self.system
        return np.arange(system.users * system.tx_antennas).reshape(system.users, -1)

    def _share_carriers(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The tracking carriers [U], and those of each codeword in a symbol [slots, R]."""
        users, resources, slots = self.system.users, self.system.resources, self.slots
        used = around_centre(users + slots * resources)
        tracking = (2 * np.arange(users) + 1) * len(used) // (2 * users)
        return used[tracking], np.delete(used, tracking).reshape(resources, slots).T

    def _check_size(self) -> None:
        system = self.system
        ports = system.users * system.tx_antennas
        largest = max(
            self.samples * max(ports, system.rx_antennas),
            self.scma_symbols * math.prod(system.x_shape[1:]),
            self.scma_symbols * math.prod(system.h_shape),
            self.blocks * self.fft_size * ports * system.rx_antennas,
        )
        if largest > _LARGEST_ARRAY:
            raise ValueError(
                f"a burst's samples and its gains are limited to 2^24 values each, got {largest}: "
                "use a smaller payload_bytes, or fewer antennas"
            )


def around_centre(count: int) -> NDArray[np.intp]:
    """`count` carriers in ascending order, without carrier 0, where radios leak."""
    return np.delete(np.arange(count + 1) - count // 2, count // 2)


def _slots(system: System, fft_size: int) -> int:
    return (57 * fft_size // 64 - system.users) // system.resources


def _fft_size(system: System, given: int | None, cyclic_prefix: int) -> int:
    smallest = max(128, 4 * cyclic_prefix)
    while _slots(system, smallest) * system.resources < 3 * system.users:
        smallest *= 2  # until tracking pilots take at most a quarter of the carriers
    if given is None:
        return smallest
    size = checks.whole("fft_size, for this system and prefix,", given, smallest, LARGEST_FFT)
    checks.power_of_two("fft_size", size)
    return size
