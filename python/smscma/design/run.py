"""Designs a codebook: it descends from many starts, polishes the best, and picks the winner."""

import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, as_completed
from functools import partial
from typing import Any

import numpy as np

from .. import checks, limits
from ..channels import ChannelModel
from ..codebooks import formats
from ..files import StrPath, check_writable
from ..limits import usable_cores
from ..model import Codebook, System
from ..model.randomness import LAST_SEED
from ..model.system import checked_system
from ..sweep.engine.processes import process_pool
from .descent import Candidate, descend, sharpening
from .goals import GreatestDistance, LeastBer
from .objectives import Objective, norms

GOALS = ("ber", "distance")
_MOST_STARTS = 10_000
_MOST_WORKERS = 1024
_ROUGH_STEPS = 3
_FEWEST_FINALISTS, _MOST_FINALISTS = 6, 18
_JITTER = 0.01  # moves the given codebook off the saddle that its symmetry may put it on

Progress = Callable[[float, str], None]


def design_codebook(
    system: System,
    channel: ChannelModel | None = None,
    snr_db: float | None = None,
    *,
    goal: str = "ber",
    unequal: bool = False,
    seed: int = 0,
    starts: int | None = None,
    workers: int | None = None,
    out: StrPath | None = None,
    progress: Progress | None = None,
) -> Codebook:
    """A codebook of unit mean energy, with the graph and M of the system's, and never a worse one.

    channel: AWGN, the Rayleigh downlink, or by default the Rayleigh uplink.
    goal: the least "ber" under MPA at `snr_db`, or the greatest "distance" of the users' sum,
        in which channel, SNR and antennas play no part.
    unequal: users' energies may differ.
    seed: of the starts and the simulations. The result does not depend on `workers`.
    starts: the system's codebook, and random ones for the rest. The default suits the size.
    workers: processes on this machine; one for each core by default.
    out: a file for the result, and on Ctrl-C for the best so far.
    progress: is called with the share done and a line of text.
    """
    checked_system(system)
    seed = checks.whole("seed", seed, 0, LAST_SEED)
    if unequal not in (False, True):
        raise ValueError(f"unequal must be True or False, got {unequal!r}")
    judge = make_goal(goal, system, channel, snr_db, unequal, seed)
    starts = judge.objective.starts if starts is None else starts
    starts = checks.whole("starts", starts, high=_MOST_STARTS)
    workers = usable_cores() if workers is None else workers
    workers = checks.whole("workers", workers, high=_MOST_WORKERS)
    if out is not None:
        formats.check_name(out)
        check_writable(out)

    search = _Search(judge, _at_unit_energy(system.codebook, unequal), progress)
    best = search.start
    try:
        # Even one worker is a process: its BLAS has one thread, so it rounds as the others do.
        with process_pool(min(workers, starts + 1)) as pool:
            best = search.run(pool, starts, seed)
    except KeyboardInterrupt:
        if out is not None:
            try:
                best = search.best_so_far()
            finally:
                best.save(out)
        raise
    if out is not None:
        best.save(out)
    return best


def make_goal(
    goal: str,
    system: System,
    channel: ChannelModel | None,
    snr_db: float | None,
    unequal: bool,
    seed: int,
) -> LeastBer | GreatestDistance:
    if goal not in GOALS:
        raise ValueError(f"goal must be {' or '.join(GOALS)}, got {goal!r}")
    if goal == "distance":
        return GreatestDistance(system.codebook, unequal)
    snr_db = checks.real("snr_db", snr_db, -limits.SNR_DB, limits.SNR_DB)
    return LeastBer(system, channel, snr_db, unequal, seed)


def _at_unit_energy(codebook: Codebook, unequal: bool) -> Codebook:
    scales = norms(codebook.array, unequal)
    if scales.max() > 1.01 * scales.min():
        warnings.warn(
            "the users' energies differ, and are made equal before the design starts: "
            "--unequal (unequal=True) keeps them free",
            stacklevel=3,
        )
    return Codebook(codebook.array / scales)


class _Search:
    """One design's stages. It remembers the best descent so far, for Ctrl-C."""

    def __init__(
        self, goal: LeastBer | GreatestDistance, start: Codebook, progress: Progress | None
    ) -> None:
        self.start = start
        self._goal = goal
        self._progress = progress or (lambda share, text: None)
        self._leader: Candidate | None = None

    def run(self, pool: Executor, starts: int, seed: int) -> Codebook:
        goal, objective = self._goal, self._goal.objective
        steps = sharpening(goal.sharpness, objective.law.rx_antennas)
        rough_steps, fine_steps = steps[:_ROUGH_STEPS], steps[_ROUGH_STEPS:] or steps[-1:]

        explore = partial(_explore, objective, self.start, rough_steps, seed)
        found = self._each(pool, "descents", (0, 0.55), explore, range(starts), self._consider)
        found.sort(key=lambda candidate: candidate.value)

        count = min(max(starts // 10, _FEWEST_FINALISTS), _MOST_FINALISTS)
        finalists = [
            (candidate, np.multiply(fine_steps, goal.variations[rank % len(goal.variations)]))
            for rank, candidate in enumerate(found[:count])
        ]
        polish = partial(_polish, objective)
        polished = self._each(pool, "finalists polished", (0.55, 0.75), polish, finalists)

        spans = iter([(0.75, 0.88), (0.88, 1)])
        best = goal.choose(
            self.start, polished, lambda *job: self._each(pool, "judged", next(spans), *job)
        )
        self._progress(1, "done")
        return best

    def best_so_far(self) -> Codebook:
        if self._leader is None:
            return self.start
        return self._goal.choose_hastily(self.start, self._leader.codebook(self._goal.objective))

    def _consider(self, candidate: Candidate) -> None:
        if self._leader is None or candidate.value < self._leader.value:
            self._leader = candidate

    def _each(
        self,
        pool: Executor,
        text: str,
        span: tuple[float, float],
        function: Callable[[Any], Any],
        items: Sequence[Any],
        seen: Callable[[Any], None] = lambda result: None,
    ) -> list[Any]:
        """Maps `function` over `items` in the pool, while the progress moves across `span`."""
        self._progress(span[0], f"0 of {len(items)} {text}")
        futures = [pool.submit(function, item) for item in items]
        for done, future in enumerate(as_completed(futures), 1):
            seen(future.result())
            share = span[0] + (span[1] - span[0]) * done / len(items)
            self._progress(share, f"{done} of {len(items)} {text}")
        return [future.result() for future in futures]


def _explore(
    objective: Objective, given: Codebook, steps: list[float], seed: int, index: int
) -> Candidate:
    x = objective.random_start(np.random.default_rng([index, seed]))
    if index == 0:
        x = objective.nearest(given.array) + _JITTER * x
    users, _, codewords = given.array.shape
    labels = np.tile(np.arange(codewords), (users, 1))
    return descend(objective, Candidate(x, labels), steps, fine=False)


def _polish(objective: Objective, finalist: tuple[Candidate, list[float]]) -> Codebook:
    return descend(objective, *finalist, fine=True).codebook(objective)
