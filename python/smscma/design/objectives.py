"""What the search minimises: a Chernoff sum, which stands in for the union bound.

It is the integrand of `analysis.bound` at one angle, with a `sharpness` s for 1 / (4σ² sin²θ):

    mean over the sent messages of Σ_rivals (wrong bits) · Π_r f(s·δ_r)

A gradient by a complex value z is ∂/∂Re z + j·∂/∂Im z, so that of |z|² is 2z.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..analysis.bound import EPSILON, PairLaw, class_weights, differing_bits, outer_sum
from ..analysis.contraction import Array, Contraction
from ..model import System

_LARGEST_TABLE = 2**20
_MOST_PRODUCTS = 2**27
_MOST_PAIRS = 2**21
_TINY = 1e-300  # keeps the logarithm finite where every term underflows


class Terms(NamedTuple):
    total: float
    gradient: Array  # [U, R, M], by the codewords
    confusions: Array  # [U, M, M]: what each pair of a user's codewords adds for a wrong bit


class Objective(ABC):
    """A function of a real vector x, and of `labels` [U, M]: the bits that each codeword carries.

    x holds P complex weights for each edge. A user's codewords on a resource are `basis` [M, P]
    times those, scaled to unit energy, so the optimiser needs no constraint.
    """

    basis: Array
    starts: int  # the default number of descents, which is lower where they cost more

    def __init__(self, system: System, law: PairLaw, unequal: bool) -> None:
        self.law = law
        self.unequal = unequal
        self._occupied = system.graph.T

    @abstractmethod
    def terms(self, codewords: Array, labels: Array, sharpness: float) -> Terms: ...

    @abstractmethod
    def random_start(self, rng: np.random.Generator) -> Array: ...

    def nearest(self, codewords: Array) -> Array:
        """The x whose codewords are closest to these."""
        weights = codewords[self._occupied] @ np.linalg.pinv(self.basis).T
        return weights.ravel().view(float)

    def codewords(self, x: Array) -> Array:
        """The codewords [U, R, M] that x stands for, at unit energy."""
        unscaled = self._unscaled(x)
        return unscaled / norms(unscaled, self.unequal)

    def __call__(self, x: Array, labels: Array, sharpness: float) -> tuple[float, Array]:
        """The sum's logarithm, and its gradient by x."""
        unscaled = self._unscaled(x)
        scales = norms(unscaled, self.unequal)
        codewords = unscaled / scales
        total, gradient, _ = self.terms(codewords, labels, sharpness)
        # The scaling takes out the part of the gradient that would only change the energy.
        outward = _per_energy((gradient * codewords.conj()).real, self.unequal)
        gradient = (gradient - outward * codewords) / (scales * (total + _TINY))
        return math.log(total + _TINY), (gradient[self._occupied] @ self.basis).ravel().view(float)

    def _unscaled(self, x: Array) -> Array:
        codewords = np.zeros((*self._occupied.shape, len(self.basis)), complex)
        codewords[self._occupied] = x.view(complex).reshape(-1, self.basis.shape[1]) @ self.basis.T
        return codewords


def norms(codewords: Array, unequal: bool) -> Array:
    """The divisors that give each user unit energy, or with `unequal` the users' mean."""
    return np.sqrt(_per_energy(np.abs(codewords) ** 2, unequal))


def _per_energy(values: Array, unequal: bool) -> Array:
    by_user = values.sum(axis=(1, 2), keepdims=True) / values.shape[2]
    return by_user.mean(keepdims=True) if unequal else by_user


class AllPairs(Objective):
    """The sum over all pairs of joint messages, for AWGN and the downlink, where errors cancel.

    Codewords are ±p ± q ± …, with a sign for each bit. A user's M² pairs then have only 3^bits
    differences, and the contraction's cost is a high power of that number.
    """

    def __init__(self, system: System, law: PairLaw, unequal: bool) -> None:
        super().__init__(system, law, unequal)
        count = system.codewords
        bits = count.bit_length() - 1
        self._contraction = Contraction(system.graph, [3**bits] * system.users)
        largest, products = self._contraction.largest, self._contraction.products
        if largest > _LARGEST_TABLE or products > _MOST_PRODUCTS:
            raise ValueError(
                f"{size_of(system)} is out of reach: design for AWGN, the downlink or distance is "
                "limited to tables of 2^20 entries and 2^27 products, and this needs "
                f"2^{math.log2(largest):.1f} and 2^{math.log2(products):.1f}"
            )
        self.starts = min(max(2**29 // products, 12), 200)
        self.basis = 1.0 - 2 * (np.arange(count)[:, None] >> np.arange(bits)[::-1] & 1)
        keys = self.basis @ 3 ** np.arange(bits)
        _, members, classes = np.unique(np.subtract.outer(keys, keys).ravel(), True, True)
        self._classes = classes.reshape(count, count)
        sent, rival = np.divmod(members, count)
        self._contrasts = np.eye(count)[sent] - np.eye(count)[rival]  # [classes, M]
        self._bits = differing_bits(count)
        self._users = [np.flatnonzero(row) for row in system.graph]

    def random_start(self, rng: np.random.Generator) -> Array:
        x = rng.normal(size=2 * self._occupied.sum() * self.basis.shape[1])
        return x * math.sqrt(len(self._occupied) / (x @ x))

    def terms(self, codewords: Array, labels: Array, sharpness: float) -> Terms:
        differences = codewords @ self._contrasts.T  # [U, R, classes]
        sums = {r: outer_sum(differences[on, r]) for r, on in enumerate(self._users) if on.size}
        scaled = {r: sharpness * (each.real**2 + each.imag**2) for r, each in sums.items()}
        tables = {r: self.law.factor(each) for r, each in scaled.items()}
        weights = [class_weights(self._classes, self._bits[own[:, None], own]) for own in labels]
        total, slopes = self._contraction.slopes(tables.__getitem__, weights)

        gradient = np.zeros_like(differences)
        chances = np.zeros((len(labels), len(self._contrasts)))
        for r, slope in slopes.items():
            shares = slope * tables[r]  # of the total, by the classes of this resource's users
            pulls = shares.imag * (-2 * sharpness / EPSILON * self.law.decay(scaled[r])) * sums[r]
            gradient[self._users[r], r] = _marginals(pulls)
            chances[self._users[r]] = _marginals(shares.real)
        confusions = (chances / np.bincount(self._classes.ravel()))[:, self._classes]
        return Terms(total.imag / EPSILON, gradient @ self._contrasts, confusions)


def _marginals(table: Array) -> list[Array]:
    """For each axis, the sum over the others."""
    marginals = []
    for size in table.shape:
        rows = table.reshape(size, -1)
        marginals.append(rows.sum(axis=1))
        table = rows.sum(axis=0)
    return marginals


class LonePairs(Objective):
    """The sum over pairs that differ in one user's message, for the uplink. Codewords are free.

    Each user has gains of its own, so errors never cancel: a second wrong user only adds to δ.
    """

    def __init__(self, system: System, law: PairLaw, unequal: bool) -> None:
        super().__init__(system, law, unequal)
        pairs = system.edges * system.message_count**2
        if pairs > _MOST_PAIRS:
            raise ValueError(
                f"{size_of(system)} is out of reach: design for the uplink is limited to "
                f"E·Q² = 2^21 pairs of messages, got {pairs}"
            )
        self.starts = min(max(2**21 // pairs, 6), 48)
        self.basis = np.eye(system.codewords)
        self._patterns = system.patterns
        overlaps = system.spatial @ system.spatial.conj().T
        self._overlaps = np.kron(overlaps, np.ones((system.codewords,) * 2))  # [Q, Q]
        self._bits = differing_bits(system.message_count)
        self._edge_users = np.nonzero(self._occupied)[0]

    def random_start(self, rng: np.random.Generator) -> Array:
        """A random x in which all users have the same codewords: all face the same problem."""
        places = (self._occupied.cumsum(axis=1) - 1)[self._occupied]
        return rng.normal(size=(places.max() + 1, 2 * len(self.basis)))[places].ravel() / 2

    def terms(self, codewords: Array, labels: Array, sharpness: float) -> Terms:
        users, count = labels.shape
        points = np.tile(codewords[self._occupied], self._patterns)  # [E, Q]
        gram = (points[:, :, None] * points[:, None].conj() * self._overlaps).real
        energies = gram.diagonal(axis1=1, axis2=2)
        scaled = sharpness * np.maximum(energies[:, :, None] + energies[:, None] - 2 * gram, 0)
        first_edges = np.searchsorted(self._edge_users, np.arange(users))
        chances = np.multiply.reduceat(self.law.factor(scaled), first_edges) / points.shape[1]
        messages = (count * np.arange(self._patterns)[:, None] + labels[:, None]).reshape(users, -1)
        shares = chances * self._bits[messages[:, :, None], messages[:, None]]  # [U, Q, Q]

        pulls = -4 * sharpness * shares[self._edge_users] * self.law.decay(scaled)
        by_message = pulls.sum(axis=2) * self._overlaps.diagonal() * points
        by_message -= ((pulls * self._overlaps.conj()) @ points[:, :, None])[:, :, 0]
        gradient = np.zeros_like(codewords)
        gradient[self._occupied] = by_message.reshape(len(points), -1, count).sum(axis=1)
        confusions = chances.reshape(users, self._patterns, count, -1, count).sum(axis=(1, 3))
        return Terms(float(shares.sum()), gradient, confusions)


def size_of(system: System) -> str:
    antennas = f" and Nt = {system.tx_antennas}" if system.tx_antennas > 1 else ""
    return f"{system.resources}x{system.users} with M = {system.codewords}{antennas}"
