"""The engine's trial for experiments whose steps are independent of each other.

It asks this of a runner:

    rates                   the experiment's rates
    step(rng, snr_db)       one step's counts: a whole number for each counter

A runner that is quicker on several steps at once has these in place of `step`. A step's counts
must not depend on the others in its call.

    steps(rngs, snr_db)     an array for each counter, with a count for each generator
    batch                   the most steps in a call
    numbered                optional: if true, `steps` also gets the range of the steps' indices
"""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._version import __version__
from ..measure import Counts
from ..simd import simd_target

_BATCH = 256


class StepTrial:
    """A step's generator depends only on the seed and its index, so it is the same for all
    runners and at every SNR."""

    least = 1

    def __init__(self, runners: Sequence[Any], seed: int, stride: int) -> None:
        self._runners, self._seed, self.stride = runners, seed, stride
        self.batch = min(getattr(runner, "batch", _BATCH) for runner in runners)

    def draws(self, snr_db: float, batches: Iterable[range]) -> Iterator[tuple[range, float]]:
        return ((steps, snr_db) for steps in batches)

    def score(self, entrant: int, draw: tuple[range, float]) -> Counts:
        runner, (steps, snr_db) = self._runners[entrant], draw
        seeds = (np.random.SeedSequence(self._seed, spawn_key=(step,)) for step in steps)
        rngs = list(map(np.random.default_rng, seeds))
        began = time.thread_time()
        if hasattr(runner, "steps"):
            more = {"numbers": steps} if getattr(runner, "numbered", False) else {}
            counted = runner.steps(rngs, snr_db, **more)
        else:
            each = [runner.step(rng, snr_db) for rng in rngs]
            names = dict.fromkeys(name for counts in each for name in counts)
            counted = {name: [counts.get(name, 0) for counts in each] for name in names}
        seconds = time.thread_time() - began
        # In Python's own integers, squares cannot overflow.
        by_step = {name: np.array(list(map(int, ns)), object) for name, ns in counted.items()}
        return stamped(Counts.of(steps, by_step, runner.rates), seconds)


def stamped(counts: Counts, seconds: float) -> Counts:
    """The counts, with the time that they took and the code that ran."""
    versions, simd = frozenset([__version__]), frozenset([simd_target()])
    return replace(counts, seconds=seconds, versions=versions, simd=simd)
