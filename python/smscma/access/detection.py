"""Turns the estimator's view of the resources into LLRs and soft symbols, in one of two ways."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..detectors import Detector
from ..detectors.factory import as_detector
from ..detectors.own import is_built_in
from ..model import Codebook, System
from .estimation import Resource, by_symbol, inverse
from .layout import Complex, Indices, Real
from .senders import Senders, abs_squared

AUTOMATIC = "auto"
_SUREST = 60.0  # nats: the limit of an LLR, and of a message's distance from the best one
_HARD = 3.0  # the LLR that stands for a decision
_DAMPING = 0.3  # the share of its last mean and variance that a site keeps
_WIDEST_SITE = 10  # times the beliefs' variance, as in the EP detector


def checked_detector(system: System, given: Any) -> Any:
    """What builds the detector for any set of senders: a spelling or a class."""
    if isinstance(given, Detector) and is_built_in(type(given)):
        given = given.spelling
    if given is None or (isinstance(given, str) and given.strip().lower() == AUTOMATIC):
        return AUTOMATIC
    if not isinstance(given, str | type):
        raise ValueError(
            "detector must be a spelling or a class, because it is built anew for the senders "
            f"that are found, got {given!r}"
        )
    for_one_sender(system, given)
    return given


def for_one_sender(system: System, given: Any) -> Detector:
    """The detector for one layer alone. All layers together may be more than it can serve."""
    return as_detector(_system_of(system.codebook.array[:1], system), given)


class LibraryDetection:
    """Runs one of the library's detectors, or a user's, on a system made of the waiting senders.

    Where the detector cannot serve them all, it gets the strongest, and the others count as noise.
    """

    def __init__(self, senders: Senders, given: Any) -> None:
        self._senders, self._given = senders, given
        self._last: tuple[bytes, Detector] | None = None

    def __call__(self, resources: list[Resource]) -> tuple[Indices, Real]:
        """The senders that were detected, and their extrinsic LLRs [K, symbols, η]."""
        senders = self._senders
        rows, detector = self._choose()
        y, h = self._observation(rows, resources)
        prior = senders.feedback[rows]
        if not detector.soft:
            bits = detector.system.to_bits(detector.detect(y, h, 1.0))
            llrs = _HARD * (2 * bits.astype(np.float32) - 1)
        elif prior.any():
            llrs = detector.extrinsic(y, h, 1.0, prior.swapaxes(0, 1))
        else:
            llrs = detector.llrs(y, h, 1.0)
        llrs = llrs.swapaxes(0, 1).copy().clip(-_SUREST, _SUREST)
        senders.believe(rows, _normalised(senders.layout.labels @ (llrs + prior).swapaxes(1, 2)))
        return rows, llrs

    def _choose(self) -> tuple[Indices, Detector]:
        """The most senders, strongest first, for whom building the detector raises no error."""
        senders, layout, waiting = self._senders, self._senders.layout, self._senders.waiting
        strongest = waiting[np.argsort(-senders.strengths[waiting])][: limits.USERS]
        while True:
            rows = np.sort(strongest)
            devices = senders.devices[rows]
            try:
                if self._last is None or self._last[0] != devices.tobytes():
                    system = _system_of(layout.codewords(devices), layout.system)
                    given = _usual(len(rows)) if self._given == AUTOMATIC else self._given
                    self._last = devices.tobytes(), as_detector(system, given)
                return rows, self._last[1]
            except ValueError:
                if len(strongest) == 1:
                    raise
                strongest = strongest[:-1]

    def _observation(self, rows: Indices, resources: list[Resource]) -> tuple[Complex, Complex]:
        """y and h for the senders in `rows`. Each resource is scaled so that its σ² is 1."""
        senders, system = self._senders, self._senders.layout.system
        symbols, antennas, receivers = senders.layout.symbols, *system.h_shape[1:]
        chosen = np.zeros(len(senders), bool)
        chosen[rows] = True
        shifts = np.zeros((len(senders), antennas, receivers, symbols), np.complex64)
        for r in resources:  # a symbol is left out on all of its sender's resources
            shifts[r.rows] += r.sway.reshape(-1, antennas, 1, symbols) * r.rest
        y, h = np.zeros((*system.y_shape, symbols), np.complex64), []
        for r in resources:
            gains = r.gains.transpose(1, 2, 0).reshape(len(r.rows), antennas, receivers, -1)
            gains, means = gains - shifts[r.rows], senders.means[r.rows, r.edges]
            noise_var, on = r.noise_var, chosen[r.rows]
            if not on.all():
                doubts = senders.variances[r.rows, r.edges].sum(axis=1) * senders.strengths[r.rows]
                noise_var += float(doubts[~on].sum())
                gains, means[~on] = gains[on], 0
            y[r.number] = noise_var**-0.5 * r.with_signals(means.reshape(-1, symbols))
            h.append(noise_var**-0.5 * gains)
        return y.transpose(2, 0, 1), np.concatenate(h).transpose(3, 0, 1, 2)


class MatrixDetection:
    """Expectation propagation for many antennas or senders, as products of large matrices.

    A Gaussian, the site, stands in for what each antenna sends on each resource. Unlike in the EP
    detector, its variance is the same for all symbols, so in flat fading one LMMSE filter serves
    a whole resource. A call is one iteration, and the sites last from call to call.
    """

    def __init__(self, senders: Senders) -> None:
        self._senders = senders

    def __call__(self, resources: list[Resource]) -> tuple[Indices, Real]:
        """The senders that were detected, and their extrinsic LLRs [K, symbols, η]."""
        senders, layout, rows = self._senders, self._senders.layout, self._senders.waiting
        shape = len(rows), *senders.means.shape[1:]
        sways, pulls = np.zeros((2, *shape), np.complex64)
        precisions = np.zeros(shape, np.float32)
        rests = np.zeros((*layout.system.y_shape, layout.symbols), np.complex64)
        for r in resources:
            sways[rows.searchsorted(r.rows), r.edges] = r.sway.reshape(-1, *shape[2:])
            rests[r.number] = r.rest
        for r in resources:
            at = rows.searchsorted(r.rows)
            pulls[at, r.edges], precisions[at, r.edges] = self._cavities(r, sways[at], rests)

        points = senders.points[rows].reshape(len(rows), -1, len(layout.labels))
        table = np.hstack([2 * points.real, 2 * points.imag, -abs_squared(points)]).swapaxes(1, 2)
        cavities = np.hstack([pulls.real, pulls.imag, precisions])
        prior = senders.feedback[rows].swapaxes(1, 2)
        scores = table @ cavities.reshape(len(rows), -1, layout.symbols) + layout.labels @ prior
        beliefs = _normalised(scores)
        senders.believe(rows, beliefs)
        self._move_sites(rows, pulls, precisions)
        llrs = np.log((layout.labels.T @ beliefs) / ((1 - layout.labels.T) @ beliefs)) - prior
        return rows, llrs.swapaxes(1, 2).copy()

    def _cavities(self, r: Resource, sways: Complex, rests: Complex) -> tuple[Complex, Real]:
        """What the resource says of each column's x without that column's site.

        That is the density exp(2·Re(x*·pull) − precision·|x|²). Both are [n, Nt, symbols or 1].
        """
        senders, shape = self._senders, (len(r.rows), sways.shape[2], -1)
        means = senders.site_means[r.rows, r.edges].reshape(r.sway.shape)
        variances = senders.site_variances[r.rows, r.edges].reshape(-1, 1)
        rest = r.with_signals(senders.means[r.rows, r.edges].reshape(means.shape) - means)
        columns, conjugates = r.gains.swapaxes(1, 2), r.gains.conj()
        noise = r.noise_var * np.eye(len(rest), dtype=np.float32)
        whitener = inverse(columns @ (variances * conjugates) + noise)
        whitened = by_symbol(whitener, rest)
        strengths = ((conjugates @ whitener) * r.gains).real.sum(axis=2).T
        matched = (by_symbol(conjugates, whitened) + strengths * means).reshape(shape)

        # A symbol is left out of the gains on all of its sender's resources.
        resources = senders.layout.resources(senders.devices[r.rows])
        echoes = np.zeros((len(rests), rests.shape[2]), np.complex64)
        for number in set(resources.ravel().tolist()):
            echoes[number] = (rests[number].conj() * whitened).sum(axis=0)
        matched -= (sways.conj() * echoes[resources][:, :, None]).sum(axis=1)
        boost = (1 / np.maximum(1 - variances * strengths, 1e-5)).reshape(shape)
        return matched * boost, strengths.reshape(shape) * boost

    def _move_sites(self, rows: Indices, pulls: Complex, precisions: Real) -> None:
        """Moves each site so that site times cavity has the beliefs' mean and variance."""
        senders = self._senders
        means, variances = senders.means[rows], senders.variances[rows]
        widths = variances / np.maximum(1 - variances * precisions.mean(axis=3), 1 / _WIDEST_SITE)
        centres = means + widths[..., None] * (precisions * means - pulls)
        for sites, moved in (senders.site_means, centres), (senders.site_variances, widths):
            sites[rows] = _DAMPING * sites[rows] + (1 - _DAMPING) * moved


def _usual(senders: int) -> str:
    """The spelling of "auto": EP, with more iterations for more senders."""
    return f"ep:{3 + senders // 6}"


def _system_of(codewords: ArrayLike, antennas: System) -> System:
    return System(Codebook(codewords), None, antennas.rx_antennas, antennas.spatial)


def _normalised(scores: Real) -> Real:
    """Probabilities [K, Q, symbols] from their logarithms, which are overwritten."""
    scores -= scores.max(axis=1, keepdims=True)
    weights = np.exp(np.maximum(scores, -_SUREST, out=scores), out=scores)
    weights /= weights.sum(axis=1, keepdims=True)
    return weights
