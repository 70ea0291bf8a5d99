"""Estimates of the gains, from pilots, decoded packets and soft symbols together.

All of these are rows of one linear model, y = Xᵀ·g + noise. What is still unknown of a soft symbol
counts as noise, so a resource weighs less while its senders are in doubt.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .layout import Complex, Indices, Real
from .senders import Senders

_RIDGE = 2e-5  # on the diagonal, relative to it: rounding must not make the matrix indefinite
_MOST_LEVERAGE = 0.9
# A soft symbol leans towards the noise that it was detected in, which would inflate the gains. By
# Stein's lemma that echo is the symbol's variance times the gains used then, and it is taken out.
# Taking out more than there is makes the estimates swing from round to round, hence these two.
_ECHO_SHARE = 0.8
_MOST_ECHO = 0.6  # of a stream's weight in the estimate


class Resource(NamedTuple):
    """One resource as a detector sees it. Its columns are the antennas of the waiting senders.

    A symbol must not vouch for itself, so it is judged with the gains that the other symbols
    give. For column c at symbol s, those are gains[s, c] − sway[c, s]·rest[:, s].
    """

    number: int
    rows: Indices  # [n]: the senders
    edges: Indices  # [n]: which of a sender's edges this resource is
    gains: Complex  # [symbols or 1, n·Nt, Nr]
    sway: Complex  # [n·Nt, symbols]
    rest: Complex  # [Nr, symbols]: y without the mean of every sender, under those gains
    noise_var: float  # with the error of the estimates

    def with_signals(self, signals: Complex) -> Complex:
        """`rest` with the columns' `signals` [n·Nt, symbols] put back."""
        kept = 1 - (self.sway * signals).sum(axis=0)
        return self.rest * kept + by_symbol(self.gains.swapaxes(1, 2), signals)


class _Regressors(NamedTuple):
    """The streams on one resource, decoded or not."""

    rows: Indices
    edges: Indices
    streams: Indices  # [n·Nt·d]
    x: Complex  # [n·Nt·d, symbols]: the mean of what they send
    weighted: Complex  # x* times `weight`
    weight: float  # one over the noise and the senders' doubt


class Estimator:
    """The LMMSE estimate of every stream's gains. `update` stores it in `senders.gains`."""

    errors: Complex  # [streams, streams]: the covariance of the estimates' errors
    noise_var: float  # σ², and the part of the gains that the basis leaves out

    def __init__(self, senders: Senders, y: Complex, noise_var: float) -> None:
        self.senders, self._thermal_var, layout = senders, noise_var, senders.layout
        self._pilots = y.T[layout.pilot_uses]  # [Nt, pilots / Nt, Nr]
        self._data = y[:, layout.data_uses].swapaxes(0, 1).copy()  # [R, Nr, symbols]
        self._prepared_for: Indices | None = None

    def update(self) -> None:
        senders, basis = self.senders, self.senders.basis
        if self._prepared_for is not senders.devices:
            self._prepare()
        self.noise_var = self._thermal_var + basis.omitted * float(senders.strengths.sum())
        gram, matched = self._pilot_gram / self.noise_var, self._pilot_matched / self.noise_var
        doubts = senders.variances.sum(axis=2) * senders.strengths[:, None]
        echoes = np.zeros(senders.gains.shape[:2], np.float32)
        self._regressors = []
        for y, functions, (rows, edges, streams) in zip(
            self._data, basis.data, self._occupants, strict=True
        ):
            weight = 1 / (self.noise_var + float(doubts[rows, edges].sum()))
            x = (senders.means[rows, edges][:, :, None] * functions).reshape(-1, y.shape[1])
            weighted = weight * x.conj()
            self._regressors.append(_Regressors(rows, edges, streams, x, weighted, weight))
            if senders.are_detected:
                gram[streams[:, None], streams] += weighted @ x.T
                matched[streams] += weighted @ y.T
                echoes[rows] += weight**2 * senders.variances[rows, edges]
        echoes *= _ECHO_SHARE * senders.layout.symbols * self.noise_var
        self._solve(gram, matched, (echoes[:, :, None] * basis.shares).ravel())

    def _solve(self, gram: Complex, matched: Complex, echoes: Real) -> None:
        senders, shape = self.senders, self.senders.gains.shape
        diagonal = gram.diagonal().real * (1 + _RIDGE) + 1 / senders.powers.repeat(senders.width)
        np.fill_diagonal(gram, diagonal)
        self.errors = inverse(gram)
        echoes = np.minimum(echoes, _MOST_ECHO * diagonal)
        matched -= echoes[:, None] * senders.gains.reshape(matched.shape)
        senders.gains = (self.errors @ matched).reshape(shape)
        senders.learn_powers(self._blurs())

    def _blurs(self) -> Real:
        """The variance of the error in each antenna's gains, [K, Nt]."""
        by_stream = self.errors.diagonal().real.reshape(self.senders.gains.shape[:3])
        return by_stream @ self.senders.basis.shares

    def pilot_rest(self) -> Complex:
        """The pilots [Nt, pilots / Nt, Nr] without the senders that are found."""
        streams, gains = by_antenna(self.senders.pilots), by_antenna(self.senders.gains)
        return self._pilots - streams.swapaxes(1, 2) @ gains

    def resources(self) -> list[Resource]:
        """The resources that have a waiting sender."""
        senders = self.senders
        blurs = (senders.variances * self._blurs()[:, None]).sum(axis=2)
        return [
            self._resource(number, blurs)
            for number, regressors in enumerate(self._regressors)
            if not senders.decoded[regressors.rows].all()
        ]

    def _resource(self, number: int, blurs: Real) -> Resource:
        senders, y, functions = self.senders, self._data[number], self.senders.basis.data[number]
        rows, edges, streams, x, weighted, weight = self._regressors[number]
        _, antennas, size, receivers = senders.gains.shape
        symbols, gains = y.shape[1], senders.gains[rows]
        # Leaving one row out of a regression: its leverage is its weight in its own prediction.
        pulls = self.errors[streams[:, None], streams] @ weighted
        boost = 1 / (1 - np.minimum((x * pulls).real.sum(axis=0), _MOST_LEVERAGE))
        rest = (y - gains.reshape(-1, receivers).T @ x) * boost
        noise_var = self.noise_var + float(blurs[rows, edges].sum())
        noise_var += (float(boost.sum()) / symbols - 1) / weight

        waiting = ~senders.decoded[rows]
        sway = pulls.reshape(len(rows), antennas, size, symbols)[waiting] * functions
        by_function = gains[waiting].transpose(2, 0, 1, 3).reshape(size, -1)
        columns = (functions.T @ by_function).reshape(functions.shape[1], -1, receivers)
        sway = sway.sum(axis=2).reshape(-1, symbols)
        return Resource(number, rows[waiting], edges[waiting], columns, sway, rest, noise_var)

    def _prepare(self) -> None:
        """Computes what lasts until the senders change: the pilots' sums, and who is where."""
        from scipy.linalg import blas

        senders, self._prepared_for = self.senders, self.senders.devices
        count, antennas, size, receivers = senders.gains.shape
        gram = np.zeros((count, antennas, size) * 2, np.complex64)
        pilots = by_antenna(senders.pilots)
        for antenna, x in enumerate(pilots if count else ()):
            products = _mirrored(blas.cherk(1, x.T, trans=2))  # x*·xᵀ, at half the work
            gram[:, antenna, :, :, antenna] = products.reshape((count, size) * 2)
        self._pilot_gram = gram.reshape((count * senders.width,) * 2)
        matched = (pilots @ self._pilots.conj()).conj().reshape(antennas, count, size, receivers)
        self._pilot_matched = matched.swapaxes(0, 1).reshape(-1, receivers)
        resources = senders.layout.resources(senders.devices)
        places = [np.nonzero(resources == number) for number in range(len(self._data))]
        self._occupants = [(rows, edges, senders.streams(rows).ravel()) for rows, edges in places]


class ToldGains(Estimator):
    """Stands in for the estimator where `senders.gains` are the true ones."""

    def _solve(self, gram: Complex, matched: Complex, echoes: Real) -> None:
        self.errors = np.zeros_like(gram)
        self.senders.learn_powers(self._blurs())


def by_antenna(values: Complex) -> Complex:
    """[K, Nt, d, n] as [Nt, K·d, n]."""
    count, antennas, size, length = values.shape
    return values.swapaxes(0, 1).reshape(antennas, count * size, length)


def by_symbol(matrices: Complex, vectors: Complex) -> Complex:
    """Each column of `vectors` [b, symbols], times its matrix in [symbols or 1, a, b]."""
    if len(matrices) == 1:
        return matrices[0] @ vectors
    return np.einsum("sab,bs->as", matrices, vectors)


def inverse(matrices: NDArray[Any]) -> Complex:
    """The inverses of positive definite matrices [..., n, n]."""
    from scipy.linalg import lapack

    size = matrices.shape[-1]
    if size and math.prod(matrices.shape[:-2]) == 1:  # LAPACK's own call is four times as fast
        # OpenBLAS 0.3.21's cpotri reads past the matrix's last column, and crashes where the heap
        # ends there. So two spare columns follow, and both calls must work in place to keep them.
        padded = np.zeros((size, size + 2), np.complex64, order="F")[:, :size]
        padded[:] = matrices.reshape(size, size)
        factor, failed = lapack.cpotrf(padded, overwrite_a=1)
        if not failed:
            return _mirrored(lapack.cpotri(factor, overwrite_c=1)[0]).reshape(matrices.shape)
    return np.linalg.inv(matrices)


def _mirrored(upper: Complex) -> Complex:
    """The Hermitian matrix with this upper triangle. The rest of `upper` must be zeros."""
    whole = upper.T.conj()
    whole += upper
    np.fill_diagonal(whole, upper.diagonal())
    return whole
