"""The union bound on ML's bit error rate, in AWGN and in the Rayleigh uplink and downlink.

    BER ≤ 1/(U·η) · mean over the sent messages of Σ_rivals (wrong bits) · P(ML prefers the rival)

By Craig's form of the Q function, averaged over the gains,

    P = (1/π) ∫_0^(π/2) Π_r f(δ_r / (4σ² sin²θ)) dθ

With Δ_ur the difference between what user u's antennas send on resource r in the two cases:

    uplink     δ_r = Σ_u ‖Δ_ur‖²    f(x) = (1 + x)^(−Nr)
    downlink   δ_r = ‖Σ_u Δ_ur‖²    f(x) = (1 + x)^(−Nr)
    AWGN       δ_r = ‖Σ_u Δ_ur‖²    f(x) = exp(−Nr·x)

The steps: group each user's pairs of messages into classes that look alike to δ; at each node of a
quadrature over θ, fill a table of f for each resource; and sum over all users' classes, which is
a `Contraction` because the product has one factor for each resource.
"""

import math
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks, limits
from ..channels import ChannelModel
from ..channels.model import as_model
from ..model import System
from ..model.system import checked_system
from .contraction import Array, Contraction

LARGEST_TABLE = 2**24
MOST_CLASSES = 4096
_QUADRATURE_NODES = 32
_DISTANCE_BITS = 22  # values that agree this far are one class, as from a single-precision file
# With weights pairs + j·ε·bits, a product's imaginary part is ε times all users' wrong bits.
EPSILON = 2.0**-40


@dataclass(frozen=True)
class PairLaw:
    """A channel's part in the probability P of confusing two messages: the form of δ, and f."""

    fades: bool
    shared: bool  # a resource's users pass through the same gains
    rx_antennas: int

    @classmethod
    def of(cls, system: System, channel: ChannelModel | None, subject: str) -> "PairLaw":
        """The law of a channel. A channel without one is refused; the error names `subject`."""
        model, plain = as_model(channel), ChannelModel()
        for name, value in vars(model).items():
            harmless = name in ("downlink", "block_length") or (name, value) == ("fading", "awgn")
            if not harmless and value != getattr(plain, name):
                raise ValueError(
                    f"{subject} is for AWGN, and for independent Rayleigh fading in the uplink or "
                    f"downlink, known exactly: got {name} = {value}"
                )
        model.check(system)
        fades = model.fading == "rayleigh"
        return cls(fades, model.downlink or not fades, system.rx_antennas)

    def factor(self, x: Array) -> Array:
        """f(x), a resource's factor in the integrand."""
        return (1 + x) ** -float(self.rx_antennas) if self.fades else np.exp(-self.rx_antennas * x)

    def decay(self, x: Array) -> Any:
        """−f′(x) / f(x), the rate at which that factor falls."""
        return self.rx_antennas / (1 + x) if self.fades else self.rx_antennas


@dataclass(frozen=True)
class _Classes:
    """One user's pairs of messages, in groups that add the same to δ on each of its resources."""

    terms: dict[int, Array]  # resource: ‖Δ‖² [classes], or if gains are shared Δ [classes, Nt]
    weights: NDArray[np.complex128]  # [classes]


def union_bound(
    system: System, snr_db: ArrayLike, channel: ChannelModel | None = None
) -> NDArray[np.float64]:
    """An upper bound on ML's BER at each of `snr_db`, for any codebook and spatial alphabet.

    `channel` is the Rayleigh uplink (the default), the Rayleigh downlink or AWGN. The bound is
    tight at high SNR, and passes 1 at low SNR. No table may exceed 2^24 entries: on the paper's
    graph, that is 64 classes among a user's pairs of messages.
    """
    law = PairLaw.of(checked_system(system), channel, "the union bound")
    snrs = checks.numeric("snr_db", snr_db, "iuf")
    noise_vars = [
        10 ** (-checks.real("snr_db", snr, -limits.SNR_DB, limits.SNR_DB) / 10) for snr in snrs.flat
    ]
    classes = _all_classes(system, law)
    contraction = Contraction(system.graph, [len(user.weights) for user in classes])
    _check_size(contraction.largest)

    def wrong_bits(scale: float) -> float:
        """The integrand at 4σ² sin²θ = `scale`, times the wrong bits, summed over rivals."""
        total = contraction.total(
            lambda resource: law.factor(_distances(classes, resource, law) / scale),
            [user.weights for user in classes],
        )
        return total.imag / EPSILON

    nodes, weights = np.polynomial.legendre.leggauss(_QUADRATURE_NODES)
    scales = 4 * np.sin((nodes + 1) * np.pi / 4) ** 2  # θ = (node + 1)·π/4, so dθ/π = d(node)/4
    sums = [weights @ [wrong_bits(scale * var) for scale in scales] / 4 for var in noise_vars]
    return np.reshape(np.divide(sums, system.users * system.bits_per_user), snrs.shape)


def differing_bits(count: int) -> NDArray[np.int64]:
    """The number of bits in which two labels differ, as a table [count, count]."""
    labels = np.arange(count, dtype=np.uint8)
    return np.unpackbits((labels[:, None] ^ labels)[..., None], axis=2).sum(axis=2, dtype=np.int64)


def class_weights(classes: Array, bits: Array) -> NDArray[np.complex128]:
    """Each class's weight per sent message: its number of pairs + j·ε·their wrong bits.

    `classes` and `bits` [sent, rival] give the class and the wrong bits of each pair of messages.
    """
    return np.bincount(classes.ravel()) / len(bits) + 1j * EPSILON * np.bincount(
        classes.ravel(), bits.ravel() / len(bits)
    )


def _all_classes(system: System, law: PairLaw) -> list[_Classes]:
    group = _by_difference if law.shared else _by_distance
    bits = differing_bits(system.message_count)
    codebook = system.codebook.array / math.sqrt(system.codebook.energy)
    classes = []
    entries = np.ones(system.resources)
    for codewords, occupied in zip(codebook, system.graph.T, strict=True):
        labels, terms = group(codewords[occupied], system.spatial)
        resources = np.flatnonzero(occupied).tolist()
        classes.append(
            _Classes(dict(zip(resources, terms, strict=True)), class_weights(labels, bits))
        )
        entries[occupied] *= len(terms[0])
        _check_size(entries.max())
    return classes


def _by_distance(codewords: Array, spatial: Array) -> tuple[Array, list[Array]]:
    """The class of each pair of messages, and each class's ‖Δ‖² on each of the user's resources."""
    overlaps = spatial @ spatial.conj().T
    labels = np.zeros((len(spatial) * codewords.shape[1]) ** 2, np.intp)
    distances = []
    for points in codewords:
        gram = np.kron(overlaps, np.outer(points, points.conj())).real
        energies = np.add.outer(gram.diagonal(), gram.diagonal()).ravel()
        squared = energies - (gram + gram.T).ravel()
        squared[squared < 1e-13 * energies] = 0  # what rounding leaves of equal points
        fraction, exponent = np.frexp(squared)
        rounded = np.ldexp(np.round(fraction * 2**_DISTANCE_BITS), exponent)
        labels, members = _split(labels, rounded)
        distances.append(squared)
    return labels, [squared[members] for squared in distances]


def _by_difference(codewords: Array, spatial: Array) -> tuple[Array, list[Array]]:
    """The class of each pair of messages, and each class's Δ on each of the user's resources."""
    count = len(spatial) * codewords.shape[1]
    # Vectors over the antennas are told apart by one projection, on which none coincide by design.
    shadows = spatial @ np.exp(1j * np.sqrt(np.arange(spatial.shape[1]) * math.e))
    labels = np.zeros(count**2, np.intp)
    for points in codewords:
        keys = np.kron(shadows, points)
        keys = np.subtract.outer(keys, keys).ravel() / (np.abs(keys).max() or 1)
        labels, members = _split(labels, np.round(keys * 2**_DISTANCE_BITS))
    sent, rival = np.divmod(members, count)
    signals = (np.kron(spatial, points[:, None]) for points in codewords)
    return labels, [signal[sent] - signal[rival] for signal in signals]


def _split(labels: Array, keys: Array) -> tuple[Array, Array]:
    """Splits classes where `keys` differ. Returns the new labels, and a member of each class."""
    ranks = np.unique(keys, return_inverse=True)[1]
    _, members, labels = np.unique(labels * len(ranks) + ranks, True, True)
    if len(members) > MOST_CLASSES:
        raise ValueError(
            f"the union bound is limited to {MOST_CLASSES} distinct distances among a user's "
            f"pairs of messages, and one has at least {len(members)}"
        )
    return labels, members


def _distances(classes: list[_Classes], resource: int, law: PairLaw) -> Array:
    """The table of δ on a resource, with an axis for the class of each of its users."""
    terms = [user.terms[resource] for user in classes if resource in user.terms]
    if not law.shared:
        return outer_sum(terms)
    antennas = zip(*(term.T for term in terms), strict=True)
    return sum((np.abs(outer_sum(antenna)) ** 2 for antenna in antennas), np.zeros(()))


def outer_sum(vectors: Any) -> Array:
    """Every sum of one entry from each vector, as an array with an axis for each vector."""
    return reduce(np.add.outer, vectors)


def _check_size(entries: float) -> None:
    if entries > LARGEST_TABLE:
        raise ValueError(
            f"the union bound's tables are limited to 2^24 entries, and this system needs at least "
            f"{entries:.3g}: its users have too many distinct distances between messages"
        )
