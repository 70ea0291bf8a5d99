"""The union bound on ML's bit error rate over independent Rayleigh fading.

By Craig's form, ML prefers a rival to the sent messages with probability
(1/π) ∫_0^(π/2) Π_r (1 + δ_r / (4σ² sin²θ))^(−Nr) dθ, where δ_r sums, over the users on resource r,
the squared distance between what the antennas send in the two cases. The product has one factor
per resource, so the sum over all Q^(2U) pairs is a contraction of one table per resource.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks, limits
from ..model import System
from ..model.system import checked_system

LARGEST_TABLE = 2**24
MOST_CLASSES = 4096
_QUADRATURE_NODES = 32
_DISTANCE_BITS = 22  # distances that agree this far are one class, as from a single-precision file
# With weights pairs + j·ε·bits, a product's imaginary part is ε times all users' wrong bits.
_EPSILON = 2.0**-40


@dataclass(frozen=True)
class _Classes:
    """One user's pairs of messages, grouped by their squared distances on its resources."""

    distances: dict[int, NDArray[np.float64]]  # resource: [classes], in units of Es
    weights: NDArray[np.complex128]  # [classes]: pairs + j·ε·differing bits, per sent message


@dataclass(frozen=True)
class _Step:
    """One resource's part in the contraction."""

    resource: int
    users: list[int]  # the axes of its table
    pending: list[int]  # the axes left afterwards: users with resources still to come


def union_bound(system: System, snr_db: ArrayLike) -> NDArray[np.float64]:
    """An upper bound on ML's BER at each of `snr_db`, for any codebook and spatial alphabet.

    It is tight at high SNR, and passes 1 at low SNR. No table may exceed 2^24 entries: on the
    paper's graph, that is 64 distinct sets of distances among a user's pairs of messages.
    """
    checked_system(system)
    snrs = checks.numeric("snr_db", snr_db, "iuf")
    noise_vars = [
        10 ** (-checks.real("snr_db", snr, -limits.SNR_DB, limits.SNR_DB) / 10) for snr in snrs.flat
    ]
    classes = _all_classes(system)
    steps = _plan(system, [len(user.weights) for user in classes])
    nodes, weights = np.polynomial.legendre.leggauss(_QUADRATURE_NODES)
    scales = 4 * np.sin((nodes + 1) * np.pi / 4) ** 2
    wrong_bits = [
        weights @ [_contract(system, classes, steps, scale * noise_var) for scale in scales] / 4
        for noise_var in noise_vars
    ]
    return np.reshape(np.divide(wrong_bits, system.users * system.bits_per_user), snrs.shape)


def _all_classes(system: System) -> list[_Classes]:
    classes = []
    entries = np.ones(system.resources)
    for user, occupied in enumerate(system.graph.T):
        classes.append(_classes(system, user))
        entries[occupied] *= len(classes[-1].weights)
        _check_size(entries.max())
    return classes


def _classes(system: System, user: int) -> _Classes:
    count = system.message_count
    first, second = np.triu_indices(count)
    overlaps = system.spatial @ system.spatial.conj().T
    labels = np.zeros(len(first), np.intp)
    distances = {}
    for resource in np.flatnonzero(system.graph[:, user]).tolist():
        points = system.codebook.array[user, resource] / math.sqrt(system.codebook.energy)
        gram = np.kron(overlaps, np.outer(points, points.conj())).real
        energies = gram[first, first] + gram[second, second]
        squared = energies - 2 * gram[first, second]
        squared[squared < 1e-13 * energies] = 0  # what rounding leaves of equal points
        fraction, exponent = np.frexp(squared)
        rounded = np.ldexp(np.round(fraction * 2**_DISTANCE_BITS), exponent)
        ranks = np.unique(rounded, return_inverse=True)[1]
        _, members, labels = np.unique(labels * len(ranks) + ranks, True, True)
        distances[resource] = squared
        if len(members) > MOST_CLASSES:
            raise ValueError(
                f"the union bound is limited to {MOST_CLASSES} distinct distances among a user's "
                f"pairs of messages, and user {user} has at least {len(members)}"
            )
    pairs = np.where(first == second, 1, 2) / count
    bits = np.unpackbits((first ^ second).astype(np.uint8)[:, None], axis=1).sum(axis=1)
    weights = np.bincount(labels, pairs) + 1j * _EPSILON * np.bincount(labels, pairs * bits)
    return _Classes({resource: row[members] for resource, row in distances.items()}, weights)


def _plan(system: System, sizes: list[int]) -> list[_Step]:
    """Takes next the resource that leaves the smallest table."""
    graph = system.graph
    to_come = graph.sum(axis=0)
    left = np.flatnonzero(graph.any(axis=1))
    met = np.zeros(system.users, bool)
    steps = []
    while left.size:
        pending = (met | graph[left]) & (to_come > graph[left])
        best = int(np.argmin(pending @ np.log(sizes)))
        resource, left = int(left[best]), np.delete(left, best)
        users, axes = (np.flatnonzero(row).tolist() for row in (graph[resource], pending[best]))
        _check_size(math.prod(sizes[user] for user in axes))
        steps.append(_Step(resource, users, axes))
        met |= graph[resource]
        to_come = to_come - graph[resource]
    return steps


def _contract(system: System, classes: list[_Classes], steps: list[_Step], scale: float) -> float:
    """The integrand at 4σ² sin²θ = `scale`, summed over rivals and weighted by their wrong bits."""
    total: NDArray[Any] = np.ones((), complex)
    axes: list[int] = []
    for step in steps:
        rows = (classes[user].distances[step.resource] / scale for user in step.users)
        table = sum(np.ix_(*rows), np.ones(())) ** -float(system.rx_antennas)
        weights = np.ix_(*(classes[user].weights for user in step.users))
        for user, weight in zip(step.users, weights, strict=True):
            if user not in axes:
                table = table * weight
        # einsum has only 52 labels, so each step numbers its users afresh.
        label = sorted({*axes, *step.users}).index
        old, new, kept = (list(map(label, users)) for users in (axes, step.users, step.pending))
        total = np.einsum(total, old, table, new, kept, optimize=["einsum_path", (0, 1)])
        axes = step.pending
    return float(total.imag) / _EPSILON


def _check_size(entries: float) -> None:
    if entries > LARGEST_TABLE:
        raise ValueError(
            f"the union bound's tables are limited to 2^24 entries, and this system needs at least "
            f"{entries:.3g}: its users have too many distinct distances between messages"
        )
