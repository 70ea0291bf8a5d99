"""Several bursts at once."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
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
        if sum(not future.done() for future in going) < threads - 1:
            going.append(_pool(os.getpid()).submit(work, job))
        else:
            going.append(Future())
            going[-1].set_result(work(job))
        while going and going[0].done():
            yield going.popleft().result()
    yield from (future.result() for future in going)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since threads do not survive a fork. They start only when needed."""
    return ThreadPoolExecutor(256, "smscma-burst")
