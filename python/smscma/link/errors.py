"""The one error counter, for sweeps and for the blocks that measure.

A link sends in steps. In each step every user sends one word: a symbol's message, or a code's
frame. Counts are integers, so the cuts between runs of steps leave no trace.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from operator import add
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

TAIL = 0.025  # at each end of a 95% interval
_ONES = np.array([value.bit_count() for value in range(256)])


def no_error_bound(trials: float) -> float:
    """The top of the 95% interval after independent trials without an error: about 3.7/trials."""
    return -math.expm1(math.log(TAIL) / trials)


class Spread(NamedTuple):
    """How errors fall into blocks. Either end of a run may cut a block."""

    squares: int = 0  # Σ (a block's errors)²
    head: int = 0  # in the block of the first step
    open: int = 0  # in the block that the next run goes on with


@dataclass(frozen=True)
class Tally:
    """What went wrong in the steps start…stop−1.

    Steps fail independently only from one block of `block` steps to the next, as under block
    fading. The spread over blocks therefore gives the confidence interval.
    """

    start: int
    stop: int
    user_errors: tuple[int, ...]  # bits
    antenna_errors: int = 0  # bits
    word_errors: int = 0
    block: int = 1
    bad_blocks: int = 0  # with an error
    bit_spread: Spread = Spread()  # noqa: RUF009 (a tuple)
    word_spread: Spread = Spread()  # noqa: RUF009
    user_antenna_errors: tuple[int, ...] = ()  # a result file keeps neither of these two
    user_word_errors: tuple[int, ...] = ()

    @classmethod
    def empty(cls, users: int, block: int = 1) -> Tally:
        zeros = (0,) * users
        return cls(0, 0, zeros, block=block, user_antenna_errors=zeros, user_word_errors=zeros)

    @property
    def bit_errors(self) -> int:
        return sum(self.user_errors)

    def then(self, later: Tally) -> Tally:
        """This run followed by the one that starts at its end."""
        first, cut, last = (n // self.block for n in (self.start, self.stop, later.stop))

        def joined(before: Spread, after: Spread) -> Spread:
            return Spread(
                before.squares + after.squares + 2 * before.open * after.head,
                before.head + (after.head if first == cut else 0),
                after.open + (before.open if cut == last else 0),
            )

        counted_twice = bool(self.bit_spread.open and later.bit_spread.head)
        return Tally(
            self.start,
            later.stop,
            tuple(map(add, self.user_errors, later.user_errors)),
            self.antenna_errors + later.antenna_errors,
            self.word_errors + later.word_errors,
            self.block,
            self.bad_blocks + later.bad_blocks - counted_twice,
            joined(self.bit_spread, later.bit_spread),
            joined(self.word_spread, later.word_spread),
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
        """From messages [n, U], each antenna·`codewords` + codeword."""
        places = np.flatnonzero(sent != decided)
        wrong = sent.take(places) ^ decided.take(places)
        steps, users = sent.shape
        return cls(steps, users, places, _ONES.take(wrong), _ONES.take(wrong // codewords))

    @classmethod
    def of_bits(
        cls, sent: NDArray[np.integer], decided: NDArray[np.integer], antenna_bits: int = 0
    ) -> Errors:
        """From bits [n, U, width]. The first `antenna_bits` of a word pick the antenna."""
        steps, users, width = sent.shape
        wrong = np.flatnonzero(sent != decided)
        words = wrong // width
        firsts = np.flatnonzero(np.diff(words, prepend=-1))
        antenna = np.add.reduceat(wrong - words * width < antenna_bits, firsts, dtype=np.intp)
        return cls(steps, users, words[firsts], np.diff(firsts, append=len(wrong)), antenna)

    def first(self, steps: int) -> Errors:
        """Those of the first `steps` steps."""
        kept = slice(np.searchsorted(self.places, steps * self.users))
        return Errors(
            steps, self.users, self.places[kept], self.bits[kept], self.antenna_bits[kept]
        )

    def by_step(self) -> NDArray[np.int64]:
        """[n]: each step's wrong bits."""
        return _sums(self.places // self.users, self.bits, self.steps)

    def tally(self, start: int, block: int = 1) -> Tally:
        """For a run whose first step has the index `start`."""
        steps = self.places // self.users
        users = self.places - steps * self.users
        offset = start % block
        blocks, size = (offset + steps) // block, (offset + self.steps) // block + 1
        block_bits, block_words = _sums(blocks, self.bits, size), _sums(blocks, None, size)
        user_bits, user_antenna_bits, user_words = (
            tuple(_sums(users, weights, self.users).tolist())
            for weights in (self.bits, self.antenna_bits, None)
        )
        return Tally(
            start,
            start + self.steps,
            user_bits,
            sum(user_antenna_bits),
            len(self.places),
            block,
            int(np.count_nonzero(block_words)),
            _spread(block_bits),
            _spread(block_words),
            user_antenna_bits,
            user_words,
        )


def _sums(bins: NDArray[np.intp], weights: NDArray[np.intp] | None, size: int) -> NDArray[np.int64]:
    return np.bincount(bins, weights, size).astype(np.int64, copy=False)


def _spread(blocks: NDArray[np.int64]) -> Spread:
    return Spread(int(blocks @ blocks), int(blocks[0]), int(blocks[-1]))
