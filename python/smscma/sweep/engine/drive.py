"""Keeps the workers busy until a plan is finished."""

import multiprocessing
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from functools import partial
from typing import Any

from .cluster import cluster_pool
from .contract import Trial
from .plan import Plan
from .pools import CallingThread, ProcessPool, RemotePool
from .processes import process_pool
from .work import Task, TaskResult

_POLL_SECONDS = 0.25
_SAVE_SECONDS = 1.0
_SAVE_SHARE = 0.1  # of the time, at most: a large file is saved less often


def drive(
    plan: Plan,
    workers: int,
    scheduler: Any,
    save: Callable[[], None],
    watch: Callable[[int], None],
) -> None:
    """Calls `save` about once a second, and `watch` with the number of workers after each turn."""
    if plan.finished:
        return
    running: dict[Future[TaskResult], Task] = {}
    next_save = time.monotonic() + _SAVE_SECONDS
    with (
        _pool(plan.trials, workers, scheduler) as pool,
        _held_signals(isinstance(pool, RemotePool)) as deliver_signals,
    ):
        while not plan.finished:
            deliver_signals()
            present = pool.workers()
            places = max(present, 1)  # an adaptive cluster starts workers only once tasks wait
            while len(running) < places * pool.tasks_per_worker and (
                task := plan.next_task(pool.task_seconds, places)
            ):
                running[pool.submit(task)] = task
            for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                plan.join(pool.report(running.pop(future), future))
            if (began := time.monotonic()) > next_save:
                save()
                ended = time.monotonic()
                next_save = ended + max(_SAVE_SECONDS, (ended - began) / _SAVE_SHARE)
            watch(present)


@contextmanager
def _pool(trials: Sequence[Trial], workers: int, scheduler: Any) -> Iterator[CallingThread]:
    if scheduler is not None:
        with cluster_pool(trials, scheduler) as pool:
            yield pool
    elif workers == 1 or multiprocessing.current_process().daemon:  # which may have no children
        yield CallingThread(trials)
    else:
        with process_pool(workers) as executor:
            yield ProcessPool(trials, executor, workers)


@contextmanager
def _held_signals(wanted: bool) -> Iterator[Callable[[], None]]:
    """Holds Ctrl-C and like signals back until the yielded function is called, or a second comes.

    Raised inside loky or Dask, an interrupt can vanish in a `__del__`, or leave a lock taken.
    """
    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP) if wanted and is_main else ()
    theirs = {n: handler for n in numbers if callable(handler := signal.getsignal(n))}
    held: list[Callable[[], Any]] = []

    def deliver() -> None:
        while held:
            held.pop(0)()

    def hold(handler: Callable[..., Any], *arguments: Any) -> None:
        deliver()
        held.append(partial(handler, *arguments))

    for number, handler in theirs.items():
        signal.signal(number, partial(hold, handler))
    try:
        yield deliver
    finally:
        for number, handler in theirs.items():
            signal.signal(number, handler)
        deliver()
