"""The simulated air between the senders of a slot and the receiver."""

import dataclasses
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from .. import _core, checks, limits
from ..channels.gains import Gains
from ..channels.scratch import Scratch
from ..model import Codebook, System
from ..model.randomness import Stream, complex_normal
from .layout import MOST_SENDERS, POWER_STREAM, Complex, Real
from .link import AccessLink


class AccessChannel:
    """y = Σ h·x + noise, under the link's `channel` and `power_spread_db`. Each call is a slot.

    `snr_db` is one sender's, so σ² = 10^(−snr_db/10). Gains, powers and noise depend only on the
    seed, the slot's index and a sender's row, so another SNR scales the same noise.
    """

    __slots__ = "_amplitudes", "_gains", "_link", "_slot", "_snr_db"

    def __init__(self, link: AccessLink, snr_db: float, seed: int = 0) -> None:
        self._link, self._slot, self._amplitudes = checked_link(link), -1, np.zeros(0, np.float32)
        self.snr_db = snr_db
        # To the library's channels, a sender's slot is a fading block of one user on one resource.
        antennas = link.system.tx_antennas
        alone = System(Codebook.oma(1), antennas, link.system.rx_antennas, np.ones((1, antennas)))
        length = link.uses if link.channel.is_tdl else 1
        model = dataclasses.replace(link.channel, block_length=length, power_offsets_db=())
        self._gains = Gains(alone, model, seed)

    @property
    def snr_db(self) -> float:
        """The SNR of one sender. It may be set between calls."""
        return self._snr_db

    @snr_db.setter
    def snr_db(self, value: float) -> None:
        self._snr_db = checked_snr(value)

    @property
    def noise_var(self) -> float:
        return 10 ** (-self._snr_db / 10)

    def __call__(self, devices: ArrayLike, x: ArrayLike) -> Complex:
        """y [Nr, uses] for `devices` [K] that send x [K, Nt, uses]."""
        link, layout = self._link, self._link._layout
        numbers = layout.settings.checked_devices("devices", devices)
        given = checks.batch("x", x, (link.system.tx_antennas, link.uses))
        sent = checks.finite("x", checks.packed(given, np.complex64))
        if len(sent) != len(numbers):
            raise ValueError(f"x must hold {len(numbers)} senders, got {len(sent)}")
        self._slot += 1
        self._amplitudes = np.sqrt(layout.mean_powers(numbers) * self._spread(len(sent)))
        shape = link.system.rx_antennas, link.uses
        y = complex_normal(self._gains.seed, Stream.NOISE, self._slot, 1, shape)[0]
        y *= np.float32(self.noise_var**0.5)
        if link.channel.is_tdl:
            for gains, signals in zip(self.gains(), sent, strict=True):
                y += (gains * signals[:, None]).sum(axis=0)
        else:
            gains = np.array(list(self.gains()), np.complex64).reshape(-1, len(y))
            y += gains.T @ sent.reshape(-1, link.uses)
        return y

    def gains(self) -> Iterator[Complex]:
        """Yields each sender's gains in the last slot: [Nt, Nr], or under TDL [Nt, Nr, uses]."""
        length, scratch = self._gains.model.block_length, Scratch()
        drawn = np.empty((length, *self._gains.system.h_shape), np.complex64)
        for block, amplitude in enumerate(self._amplitudes, self._slot * MOST_SENDERS):
            gains = self._gains.draw(block * length, drawn, scratch)[:, 0].transpose(1, 2, 0)
            yield amplitude * (gains if self._link.channel.is_tdl else gains[:, :, 0])

    def _spread(self, count: int) -> Real:
        """The powers of this slot's senders, which are uniform in decibels."""
        words = _core.random_words(self._gains.seed, POWER_STREAM, self._slot * MOST_SENDERS, count)
        return (10 ** ((words / 2**32 - 0.5) * self._link.power_spread_db / 10)).astype(np.float32)


def checked_link(link: object) -> AccessLink:
    if not isinstance(link, AccessLink):
        raise ValueError(f"link must be a smscma.AccessLink, got {type(link).__name__}")
    return link


def checked_snr(snr_db: float) -> float:
    return checks.real("snr_db", snr_db, -100, limits.SNR_DB)
