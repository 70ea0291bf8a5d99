"""The one error counter, for sweeps and for the blocks that measure.

A link sends in steps. In each step every user sends one word: a symbol's message, or a code's
frame.
"""

from __future__ import annotations

from dataclasses import dataclass
from operator import add

import numpy as np
from numpy.typing import NDArray

_ONES = np.array([value.bit_count() for value in range(256)])


@dataclass(frozen=True)
class Tally:
    """Each user's errors in a run of steps."""

    steps: int
    user_errors: tuple[int, ...]  # wrong bits
    user_antenna_errors: tuple[int, ...]  # those of them that pick the antenna
    user_word_errors: tuple[int, ...]

    @classmethod
    def empty(cls, users: int) -> Tally:
        zeros = (0,) * users
        return cls(0, zeros, zeros, zeros)

    @property
    def bit_errors(self) -> int:
        return sum(self.user_errors)

    def then(self, later: Tally) -> Tally:
        """This run, followed by another."""
        return Tally(
            self.steps + later.steps,
            tuple(map(add, self.user_errors, later.user_errors)),
            tuple(map(add, self.user_antenna_errors, later.user_antenna_errors)),
            tuple(map(add, self.user_word_errors, later.user_word_errors)),
        )


@dataclass(frozen=True)
class Errors:
    """The wrong words of a run of steps, in order."""

    steps: int
    users: int
    places: NDArray[np.intp]  # step·U + user
    bits: NDArray[np.intp]  # wrong in each
    antenna_bits: NDArray[np.intp]  # those of them that pick the antenna

    @classmethod
    def of_messages(
        cls, sent: NDArray[np.integer], decided: NDArray[np.integer], codewords: int
    ) -> Errors:
        """The errors among messages [n, U], each antenna·`codewords` + codeword."""
        places = np.flatnonzero(sent != decided)
        wrong = sent.take(places) ^ decided.take(places)
        steps, users = sent.shape
        return cls(steps, users, places, _ONES.take(wrong), _ONES.take(wrong // codewords))

    @classmethod
    def of_bits(
        cls, sent: NDArray[np.integer], decided: NDArray[np.integer], antenna_bits: int = 0
    ) -> Errors:
        """The errors among bits [n, U, width]. A word's first `antenna_bits` pick the antenna."""
        steps, users, width = sent.shape
        wrong = np.flatnonzero(sent != decided)
        words = wrong // width
        firsts = np.flatnonzero(np.diff(words, prepend=-1))
        antenna = np.add.reduceat(wrong - words * width < antenna_bits, firsts, dtype=np.intp)
        return cls(steps, users, words[firsts], np.diff(firsts, append=len(wrong)), antenna)

    def first(self, steps: int) -> Errors:
        """The errors of the first `steps` steps."""
        kept = slice(np.searchsorted(self.places, steps * self.users))
        return Errors(
            steps, self.users, self.places[kept], self.bits[kept], self.antenna_bits[kept]
        )

    def by_step(self) -> NDArray[np.int64]:
        """[n]: each step's wrong bits."""
        return _sums(self.places // self.users, self.bits, self.steps)

    def words_by_step(self) -> NDArray[np.int64]:
        """[n]: each step's wrong words."""
        return _sums(self.places // self.users, None, self.steps)

    def tally(self) -> Tally:
        users = self.places % self.users
        counted = self.bits, self.antenna_bits, None
        return Tally(self.steps, *(tuple(_sums(users, c, self.users).tolist()) for c in counted))


def _sums(bins: NDArray[np.intp], weights: NDArray[np.intp] | None, size: int) -> NDArray[np.int64]:
    return np.bincount(bins, weights, size).astype(np.int64, copy=False)
