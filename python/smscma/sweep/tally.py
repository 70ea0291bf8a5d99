"""Counts over a run of symbols. They are integers, so the cuts between runs leave no trace."""

from __future__ import annotations

from dataclasses import dataclass
from operator import add

import numpy as np
from numpy.typing import NDArray

_ONES = np.array([value.bit_count() for value in range(256)])


@dataclass(frozen=True)
class Tally:
    """What went wrong in the symbols start…stop−1.

    A block is a fading block, or one symbol under fast fading. Blocks are independent, so the
    spread of their bit errors gives the confidence interval. Either end may cut a block.
    """

    start: int
    stop: int
    user_errors: tuple[int, ...]  # bits
    antenna_errors: int = 0  # bits
    message_errors: int = 0
    bad_blocks: int = 0  # with a bit error
    block_squares: int = 0  # Σ (a block's bit errors)²
    head_errors: int = 0  # in the block of `start`
    open_errors: int = 0  # in the block of `stop`, which the next run goes on with
    losses: tuple[int, ...] = ()  # see gmi.py
    seconds: float = 0.0  # in the detector

    @property
    def bit_errors(self) -> int:
        return sum(self.user_errors)

    def then(self, later: Tally, block_length: int) -> Tally:
        """This run followed by the one that starts at its end."""
        first, cut, last = (n // block_length for n in (self.start, self.stop, later.stop))
        shared = self.open_errors * later.head_errors
        return Tally(
            self.start,
            later.stop,
            tuple(map(add, self.user_errors, later.user_errors)),
            self.antenna_errors + later.antenna_errors,
            self.message_errors + later.message_errors,
            self.bad_blocks + later.bad_blocks - bool(shared),
            self.block_squares + later.block_squares + 2 * shared,
            self.head_errors + (later.head_errors if first == cut else 0),
            later.open_errors + (self.open_errors if cut == last else 0),
            tuple(map(add, self.losses, later.losses)) if self.losses else later.losses,
            self.seconds + later.seconds,
        )


def count_errors(
    differences: NDArray[np.integer], start: int, codewords: int, block_length: int
) -> Tally:
    """The tally of `differences` [n, U], the XOR of sent and detected messages."""
    count, users = differences.shape
    stop = start + count
    places = np.flatnonzero(differences != 0)
    if not places.size:
        return Tally(start, stop, (0,) * users)
    wrong = differences.take(places)
    errors = _ONES.take(wrong)
    symbols = places // users
    offset = start % block_length
    blocks = np.bincount(
        (offset + symbols) // block_length, errors, (offset + count) // block_length + 1
    ).astype(np.int64)
    return Tally(
        start,
        stop,
        tuple(np.bincount(places - symbols * users, errors, users).astype(np.int64).tolist()),
        antenna_errors=int(_ONES.take(wrong // codewords).sum()),
        message_errors=len(places),
        bad_blocks=int(np.count_nonzero(blocks)),
        block_squares=int(blocks @ blocks),
        head_errors=int(blocks[0]),
        open_errors=int(blocks[-1]),
    )
