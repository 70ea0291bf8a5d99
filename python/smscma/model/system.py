"""A codebook with antennas at both ends, and its transmitter."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks, limits
from .codebook import Codebook


class System:
    """An immutable description of the link, which transmitter, channel and detector share.

    A user's message, pattern·M + codeword, picks a codeword and a row of `spatial`
    [patterns, Nt]. Without `spatial` a pattern is one antenna: plain spatial modulation.
    `tx_antennas` defaults to the columns of `spatial`, or to 1.
    """

    codebook: Codebook
    tx_antennas: int  # Nt
    rx_antennas: int  # Nr
    spatial: NDArray[np.complex128]  # [patterns, Nt]
    graph: NDArray[np.bool_]  # [R, U]
    users: int  # U
    resources: int  # R
    codewords: int  # M
    patterns: int
    edges: int  # E
    message_count: int  # Q
    antenna_bits: int
    bits_per_user: int  # η

    def __init__(
        self,
        codebook: Codebook,
        tx_antennas: int | None = None,
        rx_antennas: int = 1,
        spatial: ArrayLike | None = None,
    ) -> None:
        if not isinstance(codebook, Codebook):
            raise ValueError(f"codebook must be a smscma.Codebook, got {type(codebook).__name__}")
        alphabet = _spatial_alphabet(spatial, tx_antennas)
        users, resources, codewords = codebook.array.shape
        message_count = len(alphabet) * codewords
        vars(self).update(
            codebook=codebook,
            tx_antennas=alphabet.shape[1],
            rx_antennas=checks.whole("rx_antennas (Nr)", rx_antennas, high=limits.ANTENNAS),
            spatial=alphabet,
            graph=codebook.graph,
            users=users,
            resources=resources,
            codewords=codewords,
            patterns=len(alphabet),
            edges=int(codebook.graph.sum()),
            message_count=message_count,
            antenna_bits=len(alphabet).bit_length() - 1,
            bits_per_user=message_count.bit_length() - 1,
        )
        self._check_limits()

    def _check_limits(self) -> None:
        count = self.message_count
        if count == 1:
            raise ValueError("one codeword on one antenna carries no bits: Q must be at least 2")
        checks.whole("the number of messages Q = Nt·M", count, high=limits.MESSAGES)
        gains = self.edges * max(self.tx_antennas, self.patterns) * self.rx_antennas
        checks.whole("the number of gains E·Nt·Nr", gains, high=limits.GAINS)
        table = count * self.users * self.resources * self.tx_antennas
        checks.whole("the transmitter's table Q·U·R·Nt", table, high=limits.TRANSMIT_TABLE)

    @property
    def x_shape(self) -> tuple[int, int, int]:
        """(U, R, Nt): one symbol as sent."""
        return self.users, self.resources, self.tx_antennas

    @property
    def h_shape(self) -> tuple[int, int, int]:
        """(E, Nt, Nr): one symbol's gains."""
        return self.edges, self.tx_antennas, self.rx_antennas

    @property
    def y_shape(self) -> tuple[int, int]:
        """(R, Nr): one symbol as received."""
        return self.resources, self.rx_antennas

    @cached_property
    def is_plain(self) -> bool:
        """Whether each pattern is one antenna alone."""
        return np.array_equal(self.spatial, np.eye(self.tx_antennas))

    def transmit(self, messages: ArrayLike) -> NDArray[np.complex64]:
        """x [n, U, R, Nt]: what each antenna sends for `messages` [n, U]."""
        rows = self._checked(messages) + self.message_count * np.arange(self.users)
        return self._signals.take(rows, axis=0)

    def to_bits(self, messages: ArrayLike) -> NDArray[np.uint8]:
        """Bits [n, U, η] of `messages` [n, U], most significant (antenna bits) first."""
        return self._labels.take(self._checked(messages), axis=0)

    def to_messages(self, bits: ArrayLike) -> NDArray[np.int32]:
        """Messages [n, U] of `bits` [n, U, η]."""
        given = checks.batch("bits", bits, (self.users, self.bits_per_user), "biu")
        _check_range("bits", given, 1)
        given = given.astype(np.uint8, copy=False)
        messages = given[..., 0]
        for position in range(1, self.bits_per_user):
            messages = messages + messages + given[..., position]
        return messages.astype(np.int32)

    def _checked(self, messages: ArrayLike) -> NDArray[np.intp]:
        given = checks.batch("messages", messages, (self.users,), "biu")
        _check_range("messages", given, self.message_count - 1)
        return given.astype(np.intp, copy=False)

    @cached_property
    def _signals(self) -> NDArray[np.complex64]:
        """What each user sends for each of its messages, as [U·Q, R, Nt]."""
        signals = np.einsum("urm,pt->upmrt", self.codebook.array, self.spatial)
        return checks.packed(signals, np.complex64).reshape(-1, *self.x_shape[1:])

    @cached_property
    def _labels(self) -> NDArray[np.uint8]:
        """The bits of each message, as [Q, η]."""
        bits = np.unpackbits(np.arange(self.message_count, dtype=np.uint8)[:, None], axis=1)
        return np.ascontiguousarray(bits[:, -self.bits_per_user :])

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a System is immutable: make a new one to change {name}")

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, System)
            and (self.codebook, self.rx_antennas) == (other.codebook, other.rx_antennas)
            and np.array_equal(self.spatial, other.spatial)
        )

    def __hash__(self) -> int:
        return hash((self.codebook, self.h_shape))

    def __reduce__(self) -> tuple[type[System], tuple[Any, ...]]:
        return type(self), (self.codebook, self.tx_antennas, self.rx_antennas, self.spatial)

    def __repr__(self) -> str:
        return (
            f"<System: {self.users} users on {self.resources} resources, M = {self.codewords}, "
            f"Nt = {self.tx_antennas}, Nr = {self.rx_antennas}, {self.bits_per_user} bits per user>"
        )


def checked_system(system: object) -> System:
    if not isinstance(system, System):
        raise ValueError(f"system must be a smscma.System, got {type(system).__name__}")
    return system


def _spatial_alphabet(spatial: ArrayLike | None, tx_antennas: int | None) -> NDArray[np.complex128]:
    matrix = None if spatial is None else checks.numeric("spatial", spatial)
    if tx_antennas is None:
        tx_antennas = matrix.shape[-1] if matrix is not None and matrix.ndim else 1
    tx_antennas = checks.whole("tx_antennas (Nt, and Q)", tx_antennas, high=limits.ANTENNAS)
    if matrix is None:
        checks.power_of_two("tx_antennas", tx_antennas)
        return checks.frozen(np.eye(tx_antennas, dtype=complex))
    if matrix.shape[1:] != (tx_antennas,):
        raise ValueError(
            f"spatial must have shape [patterns, {tx_antennas}] for tx_antennas = {tx_antennas}, "
            f"got {list(matrix.shape)}"
        )
    checks.whole("the number of patterns (and Q)", len(matrix), high=limits.MESSAGES)
    checks.power_of_two("the number of patterns in spatial", len(matrix))
    if not checks.finite("spatial", checks.packed(matrix, np.complex64)).any():
        raise ValueError("spatial is all zeros")
    return checks.frozen(matrix.astype(np.complex128))


def _check_range(name: str, values: NDArray[Any], high: int) -> None:
    if values.size and (values.min() < 0 or values.max() > high):
        wrong = values[(values < 0) | (values > high)][0]
        raise ValueError(f"{name} must lie in 0…{high}, got {wrong}")
