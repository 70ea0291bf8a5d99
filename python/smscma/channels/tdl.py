"""3GPP's tapped delay lines on a grid of OFDM symbols and subcarriers.

Each user and pair of antennas has the frequency response

    H(t, f) = Σ_l Σ_k √(p_l / K) · g_lk · exp(−j2π f τ_l) · exp(j2π t f_D cos θ_k),

with taps of power p_l and delay τ_l, and g_lk drawn from CN(0, 1) for each fading block. So every
gain is exactly Gaussian, and any part of a block can be computed without the rest.

The K angles θ_k are those of `jakes`, and K is chosen to keep the error of the correlation in time
below 1e-4. A block too long for that shifts its angles at random.
"""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .. import _core, checks
from ..model.randomness import Stream, fill_normal
from ..model.system import System
from . import jakes
from .links import Links
from .model import ChannelModel
from .profiles import PROFILES
from .scratch import Scratch, remembered

OFDM_SYMBOL = 15 / 14  # with its cyclic prefix, in units of 1/spacing
_MOST_SINUSOIDS = 64
_BLOCK_VALUES = 2**22  # of all of a block's sinusoids, on the taps or the subcarriers
_BATCH_VALUES = 2**16  # for short blocks that are drawn together: they stay in cache

Complex = NDArray[np.complex64]


class TappedDelayLine:
    """Gains of unit power for each symbol and link. Stored results rely on every number here."""

    def __init__(self, system: System, model: ChannelModel, links: Links, seed: int) -> None:
        self._links, self._seed = links, seed
        self._length = model.block_symbols(system)
        self._width = model.subcarriers // system.resources  # C: symbols in an OFDM symbol
        self._turn = 2 * math.pi * model.doppler * OFDM_SYMBOL / model.subcarrier_spacing
        delays, levels = np.array(PROFILES[model.fading]).T

        carriers = min(self._width, self._length)
        users, pairs = int(links.users.max()) + 1, math.prod(links.shape[1:])
        size = max(users * len(delays), carriers * links.shape[0]) * pairs
        checks.whole("the number of TDL gains in an OFDM symbol", size, high=_BLOCK_VALUES // 4)
        span = self._turn * ((self._length - 1) // self._width)  # the largest x
        needed = math.ceil(span / 2 + 2 * span ** (1 / 3) + 1)
        self._sinusoids = min(needed, _MOST_SINUSOIDS, _BLOCK_VALUES // size)
        self._random_angles = self._sinusoids < needed
        self._taps = (users, len(delays), self._sinusoids * pairs)
        self._batch = 1 if self._random_angles else _BATCH_VALUES // (size * self._sinusoids) + 1

        powers = 10 ** (levels / 10)
        frequencies = np.add.outer(links.resources * self._width, np.arange(carriers))
        phases = np.multiply.outer(
            frequencies, model.subcarrier_spacing * model.delay_spread * delays
        )
        weights = np.sqrt(powers / powers.sum() / self._sinusoids) * np.exp(-2j * np.pi * phases)
        self._weights = weights.astype(np.complex64)  # [links, carriers, taps]

    def draw(self, start: int, out: Complex, scratch: Scratch) -> None:
        while len(out):
            first, offset = divmod(start, self._length)
            blocks = 1 if offset else max(min(len(out) // self._length, self._batch), 1)
            each = min(self._length - offset, len(out))
            row, skip = divmod(offset, self._width)
            rows = np.arange(row, (offset + each - 1) // self._width + 1)
            # A long block needs them again.
            make = partial(self._responses, scratch)
            responses = remembered(self, make, range(first, first + blocks))
            grid = scratch("grid", (blocks, 1, len(rows), responses.shape[3]))
            _core.mix_antennas(self._rotations(first, rows), responses, grid)
            grid = grid.reshape(blocks, -1, *self._links.shape)
            out[: blocks * each].reshape(blocks, each, *out.shape[1:])[:] = grid[
                :, skip : skip + each
            ]
            start, out = start + blocks * each, out[blocks * each :]

    def _rotations(self, block: int, rows: NDArray[np.int_]) -> Complex:
        """exp(j2π t f_D cos θ_k) [rows, K] in these OFDM symbols of the block."""
        shift = 0.25
        if self._random_angles:
            shift = _core.random_words(self._seed, Stream.DOPPLER_ANGLES, block, 1)[0] / 2**32
        return jakes.rotations(rows, self._turn * jakes.cosines(self._sinusoids, shift))

    def _responses(self, scratch: Scratch, blocks: range) -> Complex:
        """Each sinusoid's Σ_l [blocks, 1, K, carriers·links·Nt·Nr]."""
        taps = scratch("taps", (len(blocks), *self._taps))
        fill_normal(self._seed, Stream.TAPS, blocks.start, taps)
        links, carriers, _ = self._weights.shape
        pairs = self._taps[2] // self._sinusoids
        responses = np.empty((len(blocks), self._sinusoids, carriers, links, pairs), np.complex64)
        summed = scratch("summed", (len(blocks), 1, carriers, self._taps[2]))
        by_sinusoid = summed.reshape(len(blocks), carriers, self._sinusoids, pairs).swapaxes(1, 2)
        for link, user in enumerate(self._links.users):
            _core.mix_antennas(self._weights[link], taps[:, user, None], summed)
            responses[:, :, :, link] = by_sinusoid
        return responses.reshape(len(blocks), 1, self._sinusoids, -1)
