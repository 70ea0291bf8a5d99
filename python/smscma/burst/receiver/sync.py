"""A burst's DC offset, its common frequency offset, and the timing that suits all its users.

The preamble is one segment x of L samples, sent nine times with the signs sᵢ. After the channel,
an offset of f subcarriers and a DC offset d, segment i is

    rᵢ[n] = sᵢ·exp(jθi)·x[n] + d + noise,   θ = 2π·f·L / N.

1. `segment_turn` finds θ from the products of segments. That gives f modulo N / L = 8/3.
2. `dc_offset` fits d to the segments' means.
3. `OffsetSearch` finds the multiple of 8/3, from the known carriers of preamble and pilots.
   `Agreement` settles its close calls.
4. `WindowSearch` places the FFT window, from the pilots' delay profile.
"""

import numpy as np
from numpy.typing import NDArray

from ... import _core
from .. import fft
from ..format.layout import PREAMBLE_SIGNS, Layout
from . import ofdm
from .ofdm import Level

_SIGNS = np.array(PREAMBLE_SIGNS, np.complex64)
_MOST_BINS = 5  # of 8/3 subcarriers, so offsets within ±14.7 are found
# The gains stay alike over N/G = 8 subcarriers or more, and the lags reach about twice as far.
_PREAMBLE_LAGS, _PILOT_LAGS = 6, 3
# A term whose signal is s times its noise adds s/(1 + s) of its score to the log-likelihood. A comb
# carries one port alone, so there s ≫ 1. In the preamble a dozen ports share each of about 170
# values, so s ≈ 170/12² ≈ 1. A pilot's term therefore counts twice, and 2 points are a nat.
_PILOT_TRUST = 2
# 5 nats make a radio that is tuned to within 4/3 subcarriers 150 times as likely as any other bin.
_TUNED = 10.0
_ALIAS = 3  # bins: 8 subcarriers move the pilots' chirps by whole teeth, which looks like a delay
# An alias shares the pilots' part of the best score, which is over 2/3 of it by the weights above.
# So only one that reaches this share of the best is worth the time of a second test.
_CLOSE = 0.7

# A window that misses a path by m ≤ G samples keeps (1 − m/N)² of its energy: 1/1.2 for m = 2G/3
# and N = 8G. A ratio of energies beyond that is only leakage from other paths.
_GATHERED = 1 / 1.2, 1.2
# The ratio may then overrule costs that differ by up to 1.2⁵ = 2.5 times. Two equal paths G − 2
# apart differ by more than that, and so are left to the costs; unequal ones are not.
_TIE_WEIGHT = 5


def segment_turn(preamble: NDArray[np.complex64], prefix: int) -> float | None:
    """θ, in radians. None if the segments of `preamble` [Nr, 9L] are alike only by chance."""
    # Near their edges, early and late paths mix segments of different signs.
    return _core.segment_turn(preamble, PREAMBLE_SIGNS, prefix // 2)


def dc_offset(preamble: NDArray[np.complex64], level: Level, turn: float) -> Level:
    """`level`, which `preamble` has been brought to, with d in place of its plain means."""
    return Level(_core.fit_dc(preamble, *level, PREAMBLE_SIGNS, turn), level.scales)


class OffsetSearch:
    """Tries each multiple of 8/3 subcarriers.

    At the right one, received over known values are a channel's gains g, which change slowly from
    carrier to carrier. The score is Σ |Σ g*[k]·g[k + lag]|² over users and small lags, in units of
    a term's mean for noise. It uses no empty carrier, so a radio's filter does not mislead it.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout, system = layout, layout.system
        bins = np.arange(-7 * layout.segment // 16, 7 * layout.segment // 16 + 1)
        points = [layout.preamble_spectrum(user)[:, bins] / 2**0.5 for user in range(system.users)]
        weights = _lag_weights(np.array(points), _PREAMBLE_LAGS).mean(axis=2)  # in the same bins
        places = np.tile(bins % layout.segment, (system.users, 1))
        self._preamble = _known_bins(layout.segment, 1, places, weights)
        self._preamble_values = system.tx_antennas * len(bins) * system.rx_antennas

        size = 3 * layout.fft_size  # in thirds of a subcarrier, a preamble's bin is 8
        carriers = layout.comb_carriers[layout.port_combs]
        places = layout.port_symbols[..., None] * size + 3 * carriers % size
        weights = _lag_weights(layout.comb_pilots[layout.port_combs], _PILOT_LAGS)
        self._pilots = _known_bins(size, 3 * layout.combs, places, weights)
        self._pilot_values = carriers[0].size * system.rx_antennas
        self._pilot_starts = layout.windows(layout.pilot_symbols, -layout.cyclic_prefix // 2)
        self._agreement = Agreement(layout)

    def __call__(self, samples: NDArray[np.complex64], level: Level, turn: float) -> float:
        """f, from the `samples` of preamble and pilots."""
        layout = self._layout
        cycles = turn / (2 * np.pi * layout.segment)
        spectra = _summed_segments(layout, samples, level, cycles)
        scores = self._preamble_values * _core.coherence(spectra, *self._preamble, _MOST_BINS, 1)
        pilots = level.windows(samples, self._pilot_starts, layout.fft_size, cycles)
        spectra = fft.fft(pilots, 3 * layout.fft_size).reshape(len(samples), -1)
        trust = _PILOT_TRUST * self._pilot_values
        scores += trust * _core.coherence(spectra, *self._pilots, _MOST_BINS, 8)
        scores[_MOST_BINS] += _TUNED
        best = int(scores.argmax())
        offsets = [
            (cycles + (index - _MOST_BINS) / layout.segment) * layout.fft_size
            for index in range(best % _ALIAS, len(scores), _ALIAS)
            if index == best or scores[index] > _CLOSE * scores[best]
        ]
        if len(offsets) == 1:
            return offsets[0]
        return max(offsets, key=lambda offset: self._agreement(samples, level, offset))


class Agreement:
    """How well the gains that the pilots show explain the preamble, if the offset is a given one.

    Unlike a chirp, the preamble has no aliases. The score is Σ |⟨received, predicted⟩|² over users.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout, prefix, users = layout, layout.cyclic_prefix, layout.system.users
        self._known = np.array([layout.preamble_spectrum(user) for user in range(users)])
        self._delays = np.arange(-3 * prefix // 4, 3 * prefix // 4)
        # The pilots' window is half a prefix early, and so sees each path that much later.
        self._pilot_starts = layout.windows(layout.pilot_symbols, -prefix // 2)
        turns = layout.comb_carriers[..., None] * (self._delays + prefix // 2) / layout.fft_size
        self._to_paths = np.exp(2j * np.pi * turns) / layout.comb_pilots[..., None]

    def __call__(self, samples: NDArray[np.complex64], level: Level, offset: float) -> float:
        layout = self._layout
        grid = ofdm.demodulate(layout, samples, level, self._pilot_starts, offset)
        paths = np.einsum("rsck,ckd->rscd", grid[..., layout.comb_carriers], self._to_paths)
        segment = _summed_segments(layout, samples, level, offset / layout.fft_size)
        seen = fft.fft(segment.conj()[:, None, None] * self._known)[..., self._delays]
        products = seen * paths[:, layout.port_symbols, layout.port_combs]  # [Nr, U, Nt, delays]
        return float((np.abs(products.sum(axis=(0, 2, 3))) ** 2).sum())


def _summed_segments(
    layout: Layout, samples: NDArray[np.complex64], level: Level, cycles: float
) -> NDArray[np.complex64]:
    """[Nr, segment]: the spectrum of x, less `cycles` a sample."""
    starts = list(range(0, layout.preamble_samples, layout.segment))
    segments = level.windows(samples, starts, layout.segment, cycles)
    return fft.fft(_SIGNS @ segments, overwrite_x=True)


def _lag_weights(known: NDArray[np.complex128], lags: int) -> NDArray[np.complex128]:
    """[1 + lags, U, Nt, values]: x[k]·x*[k + lag], and 0 past the end."""
    padded = np.pad(known, ((0, 0), (0, 0), (0, lags))).conj()
    return np.stack([known * padded[..., lag:][..., : known.shape[-1]] for lag in range(1 + lags)])


def _known_bins(
    size: int, spacing: int, places: NDArray[np.intp], weights: NDArray[np.complex128]
) -> tuple[int, int, NDArray[np.int32], NDArray[np.complex64]]:
    """The arguments with which the core's `coherence` knows where the users' values lie."""
    by_user = places.reshape(len(places), -1).astype(np.int32)
    return size, spacing, by_user, weights.reshape(-1, by_user.shape[1]).astype(np.complex64)


class WindowSearch:
    """Finds the start for which all paths fall in the prefix.

    The combs show the power at each delay, but only modulo twice the prefix G: they cannot tell a
    path G early from one G late. So both readings are tried. Each start costs Σ power·c(distance
    from the prefix's middle), and the right reading packs the paths more tightly.

    A path at the distance d interferes in proportion to max(d − G/2, 0). The profile blurs d by
    ±G/8, and the mean over that blur is the parabola c = max(d − 3G/8, 0)², up to d = 5G/8. It is
    kept beyond that, so that a weak path far out still counts. A hundredth of d² chooses the middle
    among starts that cost nothing.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout, self._map = layout, ofdm.core_map(layout)
        prefix, teeth = layout.cyclic_prefix, layout.comb_carriers.shape[1]
        early, late = (layout.windows(layout.pilot_symbols, shift) for shift in (-prefix, 0))
        self._windows = early + late

        delays = np.arange(-prefix, prefix)  # from the preamble's timing
        far = np.abs(delays) > 5 * prefix // 8
        # The early window sees each path a prefix later than the late one does.
        tapered = np.hanning(teeth + 2)[1:-1, None] * ofdm.comb_responses(layout, delays)
        edges = [ofdm.comb_responses(layout, delays[far] + shift) for shift in (prefix, 0)]
        profiles = np.roll(tapered, prefix, axis=1), tapered
        self._directions = np.concatenate([profiles, edges], axis=2)

        self._starts = range(-prefix - prefix // 4, prefix // 4 + 1)
        sides = np.array([-1, 1])[:, None, None]
        unwrapped = np.where(far & (delays * sides < 0), delays + 2 * prefix * sides, delays)
        distance = np.abs(unwrapped - prefix / 2 - np.array(self._starts)[:, None])
        self._costs = np.maximum(distance - 3 * prefix / 8, 0) ** 2 + distance**2 / 100

    def __call__(self, samples: NDArray[np.complex64], level: Level, offset: float) -> int:
        """The burst's start, counted from that of `samples`, where the search saw its preamble."""
        layout, count = self._layout, 2 * self._layout.cyclic_prefix
        grid = ofdm.demodulate(layout, samples, level, self._windows, offset)
        early, late = (
            (_core.comb_looks(self._map, grid, [first], directions) ** 2).sum(axis=0)
            for first, directions in zip((0, layout.pilot_symbols), self._directions, strict=True)
        )
        power = np.maximum(early[:count], late[:count])
        costs = self._costs @ (power - power.min())  # [readings, starts], less the noise
        # Near a tie, the right reading's window gathers more of the far paths' energy. That shows
        # at the band's edge, so it is measured without the taper.
        ratio = sum(early[count:].tolist()) / (sum(late[count:].tolist()) + 1e-30)
        costs[1] *= min(max(ratio, _GATHERED[0]), _GATHERED[1]) ** _TIE_WEIGHT
        return self._starts[costs.argmin() % len(self._starts)]
