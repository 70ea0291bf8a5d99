"""What an experiment has counted. The sums are whole numbers, so cutting a run leaves no trace."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Rate:
    """The sum of the counter `over`, divided by that of the counter `under`, times `scale`."""

    name: str
    over: str
    under: str
    scale: float = 1.0
    is_error: bool = True  # a share of trials that failed, unlike a throughput or a mean
    hopeless: float = 1.0  # an error rate's value in the worst of blocks: 1/2 for guessed bits


class Pair(NamedTuple):
    """A rate's two counters, summed over some steps."""

    over: int = 0
    under: int = 0

    def plus(self, other: Pair) -> Pair:
        return Pair(self.over + other.over, self.under + other.under)


class Spread(NamedTuple):
    """How a rate's counters fall into independent blocks. Either end of a run may cut a block."""

    total: Pair = Pair()
    over_squares: int = 0  # Σ over², with a term for each block
    products: int = 0  # Σ over·under
    under_squares: int = 0
    bad_blocks: int = 0  # those in which `over` is not zero
    head: Pair = Pair()  # in the block of the first step
    open: Pair = Pair()  # in the block that the next run goes on with

    @classmethod
    def of(cls, over: NDArray[Any], under: NDArray[Any], start: int, block: int) -> Spread:
        """The spread of the steps from `start` on, given each one's counts."""
        ends_open = (start + len(over)) % block > 0
        if block > 1:
            firsts = np.union1d(np.arange(-start % block, len(over), block), 0)
            over, under = np.add.reduceat(over, firsts), np.add.reduceat(under, firsts)
        return cls(
            Pair(int(over.sum()), int(under.sum())),
            int(over @ over),
            int(over @ under),
            int(under @ under),
            int(np.count_nonzero(over)),
            Pair(int(over[0]), int(under[0])),
            Pair(int(over[-1]), int(under[-1])) if ends_open else Pair(),
        )

    def then(self, later: Spread, shares_head: bool, shares_open: bool) -> Spread:
        """This run and the next. The flags say whether the cut lies in the first and last block."""
        before, after = self.open, later.head  # the two parts of a block that the cut divides
        return Spread(
            self.total.plus(later.total),
            self.over_squares + later.over_squares + 2 * before.over * after.over,
            self.products + later.products + before.over * after.under + before.under * after.over,
            self.under_squares + later.under_squares + 2 * before.under * after.under,
            self.bad_blocks + later.bad_blocks - bool(before.over and after.over),
            self.head.plus(after) if shares_head else self.head,
            later.open.plus(before) if shares_open else later.open,
        )

    @property
    def ratio(self) -> float | None:
        """The ratio of the totals, or None while there is nothing to divide by."""
        return self.total.over / self.total.under if self.total.under else None

    @property
    def scatter(self) -> float:
        """Σ (over − ratio·under)² over the blocks."""
        over, under = self.total
        exact = self.over_squares * under**2 - 2 * over * under * self.products
        return max(exact + over**2 * self.under_squares, 0) / under**2


@dataclass(frozen=True)
class Counts:
    """What happened in the steps start…stop−1. Blocks of `block` steps are independent.

    A sum is a whole number, a tuple of them (one for each user, say), or None where a file from
    before that counter existed leaves it unknown.
    """

    start: int
    stop: int
    sums: Mapping[str, Any]  # by counter
    spreads: Mapping[str, Spread]  # by rate; the first one's errors end a point
    block: int = 1
    seconds: float = 0.0  # of processor time
    versions: frozenset[str] = frozenset()  # of the code that ran
    simd: frozenset[str] = frozenset()

    @classmethod
    def of(
        cls,
        steps: range,
        by_step: Mapping[str, NDArray[Any]],
        rates: Iterable[Rate],
        block: int = 1,
        **more_sums: Any,
    ) -> Counts:
        """The counts of `steps`, from an array for each counter with each step's count."""
        sums = {counter: int(values.sum()) for counter, values in by_step.items()}
        spreads = {
            rate.name: Spread.of(by_step[rate.over], by_step[rate.under], steps.start, block)
            for rate in rates
        }
        return cls(steps.start, steps.stop, sums | more_sums, spreads, block)

    @property
    def evidence(self) -> int:
        """The errors that end a point. One deep fade could hold them all, so it counts for two."""
        first = next(iter(self.spreads.values()))
        return min(first.total.over, 2 * first.bad_blocks) if self.block > 1 else first.total.over

    def then(self, later: Counts) -> Counts:
        """These steps, followed by the ones that start at their end."""
        if self.start == self.stop:
            return later
        first, cut, last = (step // self.block for step in (self.start, self.stop, later.stop))
        counters = {**self.sums, **later.sums}
        return Counts(
            self.start,
            later.stop,
            {name: _added(self.sums.get(name, 0), later.sums.get(name, 0)) for name in counters},
            {
                name: spread.then(later.spreads[name], first == cut, cut == last)
                for name, spread in self.spreads.items()
            },
            self.block,
            self.seconds + later.seconds,
            self.versions | later.versions,
            self.simd | later.simd,
        )


def _added(earlier: Any, later: Any) -> Any:
    if earlier is None:
        return None
    if isinstance(earlier, tuple):
        return tuple(a + b for a, b in zip(earlier, later, strict=False))
    return earlier + later
