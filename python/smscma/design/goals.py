"""The two goals: what each has the search minimise, and how it judges what the search finds."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ..analysis import superposed_distance, union_bound
from ..analysis.bound import PairLaw
from ..channels import ChannelModel
from ..detectors.tables import TableTooLargeError, check_tables, table_entries
from ..model import Codebook, System
from ..sweep import Point, simulate
from .objectives import AllPairs, LonePairs, Objective, size_of

DETECTOR = "mpa:10"

# Calls a function on each item, perhaps in parallel, and returns the results in order.
Map = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]

# The Q function falls a little faster than its Chernoff bound, whose angle is π/2.
_SINE_SQUARED = 0.87
# A simulation of unit effort ends at these errors, or at this many entries of MPA's tables.
_ERRORS, _ENTRIES = 3000, 10**9
_GAIN_COST, _LEAST_COST = 25, 500  # of a gain and of a symbol, in such entries
_FINAL_EFFORT, _HASTY_EFFORT = 5, 0.3
_FINAL_ROUND = 3
_HANDFUL = 20


class LeastBer:
    """The goal of the least BER under MPA. The objective bounds only ML's, so simulation judges."""

    # Factors on the sharpness, dealt out to the finalists: a loose bound may favour another one.
    variations = (1, 1 / 1.5, 1.5)

    def __init__(
        self, system: System, channel: ChannelModel | None, snr_db: float, unequal: bool, seed: int
    ) -> None:
        law = PairLaw.of(system, channel, "design")
        if law.shared and (system.tx_antennas > 1 or system.patterns > 1):
            raise ValueError(
                "design for AWGN or the downlink needs one transmit antenna and one pattern, "
                f"got tx_antennas = {system.tx_antennas} and {system.patterns} patterns"
            )
        self.objective: Objective = (AllPairs if law.shared else LonePairs)(system, law, unequal)
        try:
            check_tables(system)
        except TableTooLargeError as error:
            raise ValueError(
                f"{size_of(system)} is out of reach of MPA, which judges the designs: {error.limit}"
            ) from None
        gain = abs(system.spatial.item()) ** 2 if law.shared else 1  # LonePairs sees the patterns
        self.sharpness = gain * 10 ** (snr_db / 10) / (4 * _SINE_SQUARED)
        self._system, self._channel, self._snr_db, self._seed = system, channel, snr_db, seed

    def measure(self, codebook: Codebook, effort: float, trial: int) -> Point:
        """Simulates a codebook. Each `trial` has its own symbols, unrelated to any sweep's."""
        system = self._with(codebook)
        cost = max(table_entries(system) + _GAIN_COST * math.prod(system.h_shape), _LEAST_COST)
        (point,) = simulate(
            system,
            DETECTOR,
            self._snr_db,
            channel=self._channel,
            min_errors=math.ceil(effort * _ERRORS),
            max_symbols=math.ceil(effort * _ENTRIES / cost),
            seed=int(np.random.SeedSequence([trial, self._seed]).generate_state(1)[0]),
            workers=1,
        )
        return point

    def choose(self, start: Codebook, finalists: list[Codebook], each: Map) -> Codebook:
        """The best codebook, by a short simulation of all finalists and a long one of the best.

        The start joins the long one. Ties go to the earlier finalist.
        """
        heat = each(partial(self.measure, effort=1, trial=1), finalists)
        best = [finalists[index] for index in _ranking(heat)[:_FINAL_ROUND]]
        before, *final = each(partial(self.measure, effort=_FINAL_EFFORT, trial=2), [start, *best])
        winner = _ranking(final)[0]
        return self._better(start, before, best[winner], final[winner])

    def choose_hastily(self, start: Codebook, found: Codebook) -> Codebook:
        before, after = (self.measure(each, _HASTY_EFFORT, trial=2) for each in (start, found))
        return self._better(start, before, found, after)

    def _better(self, start: Codebook, before: Point, found: Codebook, after: Point) -> Codebook:
        """`found` if it is clearly better than `start`, and else `start`.

        Where errors are too rare to be clear, it must be no worse, and better by the bound.
        """
        if after.ber_high < before.ber_low:
            return found
        if before.bit_errors < _ERRORS and _rate(after) <= _rate(before):
            with suppress(ValueError):  # the start may be beyond the bound's limits
                return min(start, found, key=self._bound)
        return start

    def _bound(self, codebook: Codebook) -> float:
        if self.objective.law.shared:
            return float(union_bound(self._with(codebook), self._snr_db, self._channel))
        labels = np.tile(np.arange(self._system.codewords), (self._system.users, 1))
        return self.objective.terms(codebook.array, labels, self.sharpness).total

    def _with(self, codebook: Codebook) -> System:
        return System(codebook, None, self._system.rx_antennas, self._system.spatial)


def _rate(point: Point) -> float:
    """A point's BER for ranking. One that rests on a handful of errors counts as 0."""
    return point.ber if point.bit_errors >= _HANDFUL else 0


def _ranking(points: list[Point]) -> list[int]:
    return sorted(range(len(points)), key=lambda index: _rate(points[index]))


class GreatestDistance:
    """The goal of the greatest distance of the users' sum: AWGN's objective without noise."""

    variations = (1,)
    sharpness = math.inf

    def __init__(self, codebook: Codebook, unequal: bool) -> None:
        if codebook.array.shape[2] == 1:
            raise ValueError("a distance needs at least two codewords, got M = 1")
        law = PairLaw(fades=False, shared=True, rx_antennas=1)
        self.objective: Objective = AllPairs(System(codebook), law, unequal)

    def choose(self, start: Codebook, finalists: list[Codebook], each: Map) -> Codebook:
        entrants = [start, *finalists]
        return entrants[np.argmax(each(exact_distance, entrants))]

    def choose_hastily(self, start: Codebook, found: Codebook) -> Codebook:
        return max(start, found, key=exact_distance)


def exact_distance(codebook: Codebook) -> float:
    """The distance of the users' sum, with a larger budget: good codebooks prune less."""
    return superposed_distance(codebook, most_values=2**32)
