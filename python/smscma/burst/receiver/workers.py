"""Several bursts at once."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from typing import TypeVar

A = TypeVar("A")
T = TypeVar("T")


def in_threads(work: Callable[[A], T], jobs: Iterable[A], threads: int) -> Iterator[T]:
    """As `map`. This thread is one of `threads`, and takes a job when the others are busy."""
    if threads == 1:
        yield from map(work, jobs)
        return
    going: deque[Future[T]] = deque()
    for job in jobs:
        future = None
        if sum(not each.done() for each in going) < threads - 1:
            with suppress(RuntimeError):  # once the main thread has ended, a pool takes no jobs
                future = _pool(os.getpid()).submit(work, job)
        if future is None:
            future = Future()
            future.set_result(work(job))
        going.append(future)
        while going and going[0].done():
            yield going.popleft().result()
    yield from (future.result() for future in going)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since threads do not survive a fork. They start only when needed."""
    return ThreadPoolExecutor(256, "smscma-burst")
