"""A few functions of the use that stand for a gain over the whole band and slot."""

import numpy as np

from ..channels import ChannelModel
from ..channels.profiles import PROFILES
from ..channels.tdl import OFDM_SYMBOL
from .layout import Complex, SlotLayout

MOST_STREAMS = 5000  # Nt·d of all senders: a matrix of the estimator then takes 200 MB
_MOST_FUNCTIONS = 48
_LEAST_FOLLOWED = 0.9  # the share of the power that an estimate must be able to follow
_FAINTEST = 1e-5  # the least share of the power for which a function is kept


class Basis:
    """A gain at use i is Σ_d functions[d, i]·g_d, with independent g_d drawn from CN(0, 1).

    The functions are the eigenvectors of the gains' covariance, strongest first. Flat fading has
    one, which is constant. Those with less than `least` of the power are left out, as are those
    that would make too many streams for about so many `senders`. `omitted` is their share in all.
    """

    def __init__(
        self, layout: SlotLayout, functions: Complex, least: float, senders: float
    ) -> None:
        shares = (np.abs(functions) ** 2).mean(axis=1)
        room = MOST_STREAMS / layout.system.tx_antennas / max(senders, 1)
        self.size = max(int(min((shares >= least).sum(), room)), 1)
        self.functions, self.shares = functions[: self.size], shares[: self.size]
        self.omitted = max(1 - float(self.shares.sum()), 0)
        self.pilots = self.functions[:, layout.pilot_uses].swapaxes(0, 1).copy()  # [Nt, d, uses]
        data_uses = layout.data_uses[:, :1] if (self.functions == 1).all() else layout.data_uses
        self.data = self.functions[:, data_uses].swapaxes(0, 1).copy()  # [R, d, symbols or 1]


def eigenfunctions(layout: SlotLayout, channel: ChannelModel) -> Complex:
    """The gains' eigenvectors [d, uses], each scaled by the root of its eigenvalue.

    Under TDL the covariance is that of the band times Jakes's J0 in time, so they are products.
    """
    from scipy import linalg, special

    if not channel.is_tdl:
        return np.ones((1, layout.uses), np.complex64)
    rows, carriers = np.divmod(np.arange(layout.uses), channel.subcarriers)
    delays, levels = np.array(PROFILES[channel.fading]).T
    powers = 10 ** (levels / 10)
    spacing = channel.subcarrier_spacing
    phases = np.outer(np.arange(carriers.max() + 1), spacing * channel.delay_spread * delays)
    taps = np.exp(-2j * np.pi * phases) * np.sqrt(powers / powers.sum())
    vectors, values, _ = linalg.svd(taps, full_matrices=False)
    in_band = (vectors * values).T

    in_time = np.ones((1, rows[-1] + 1))
    if channel.doppler:
        turn = 2 * np.pi * channel.doppler * OFDM_SYMBOL / spacing
        values, vectors = linalg.eigh(linalg.toeplitz(special.j0(turn * np.arange(rows[-1] + 1))))
        in_time = (vectors * np.sqrt(values.clip(0))).T

    shares = np.outer((in_time**2).mean(axis=1), (np.abs(in_band) ** 2).mean(axis=1))
    best = np.argsort(-shares, axis=None)[: min(_MOST_FUNCTIONS, (shares > _FAINTEST).sum())]
    if shares.ravel()[best[: len(layout.rows)]].sum() < _LEAST_FOLLOWED:
        raise ValueError(
            f"{layout.settings.pilots} pilots cannot follow gains that change so fast over "
            f"{layout.uses} uses: lower doppler or delay_spread, or change the layout"
        )
    times, bands = np.unravel_index(best, shares.shape)
    return (in_time[times][:, rows] * in_band[bands][:, carriers]).astype(np.complex64)
