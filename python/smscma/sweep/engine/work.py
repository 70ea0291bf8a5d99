"""What a worker does: draw a range of a trial's steps, and score each entrant on them."""

import pickle
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from .contract import Summable, Trial
from .stopping import checkpoint_after, is_checkpoint

_TRIALS_KEPT = 4  # by a worker's thread


@dataclass(frozen=True)
class Task:
    trial: int
    level: float
    entrants: tuple[int, ...]
    start: int
    stop: int


@dataclass(frozen=True)
class Failure:
    """An entrant's error. It counts only if the point needs the steps from `start` on."""

    start: int
    error: Exception


@dataclass(frozen=True)
class TaskResult:
    task: Task
    pieces: dict[int, list[Summable | Failure]]  # for each entrant, cut at the checkpoints
    seconds: dict[int, float]  # on the clock, with an equal share of the drawing


class Unloadable(Exception):
    """A worker cannot rebuild a trial, as when it lacks the module of a user's class."""


def batch_end(start: int, trial: Trial) -> int:
    """The end of the batch that holds step `start`.

    Batches lie on a fixed grid, so an entrant sees the same calls whoever runs them. The first is
    short, and shows how slow the entrant is.
    """
    size = trial.least if start < trial.least < trial.batch else trial.batch
    return min((start // size + 1) * size, checkpoint_after(start, trial.stride))


def run_task(trial: Trial, task: Task) -> TaskResult:
    began = time.perf_counter()
    pieces: dict[int, list[Summable | Failure]] = {entrant: [] for entrant in task.entrants}
    own = dict.fromkeys(task.entrants, 0.0)
    for entrant, piece, seconds in _scores(trial, task):
        own[entrant] += seconds
        earlier = pieces[entrant]
        if not earlier or isinstance(piece, Failure) or is_checkpoint(piece.start, trial.stride):
            earlier.append(piece)
        elif not isinstance(earlier[-1], Failure):
            earlier[-1] = earlier[-1].then(piece)
    shared = (time.perf_counter() - began - sum(own.values())) / len(own)
    return TaskResult(task, pieces, {entrant: seconds + shared for entrant, seconds in own.items()})


def _scores(trial: Trial, task: Task) -> Iterator[tuple[int, Summable | Failure, float]]:
    """Each entrant's counts and time, batch by batch. One that fails drops out, and if a draw
    fails they all do."""
    batches, start = [], task.start
    while start < task.stop:
        batches.append(range(start, start := min(batch_end(start, trial), task.stop)))
    draws, working = trial.draws(task.level, batches), list(task.entrants)
    for batch in batches:
        try:
            draw = next(draws)
        except ValueError as error:
            yield from ((entrant, Failure(batch.start, error), 0) for entrant in working)
            return
        for entrant in list(working):
            began = time.perf_counter()
            try:
                piece: Summable | Failure = trial.score(entrant, draw)
            except (ValueError, MemoryError) as error:
                piece = Failure(batch.start, error)
                working.remove(entrant)
            yield entrant, piece, time.perf_counter() - began
        if not working:
            return


_thread = threading.local()


def run_pickled(trial: bytes, task: Task) -> TaskResult:
    """Runs a task in another process. Each thread rebuilds a trial once, which may take long."""
    if not hasattr(_thread, "load"):
        _thread.load = lru_cache(_TRIALS_KEPT)(pickle.loads)
    try:
        loaded = _thread.load(trial)
    except Exception as error:
        raise Unloadable(f"{type(error).__name__}: {error}") from None
    return run_task(loaded, task)
