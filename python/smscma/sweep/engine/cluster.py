"""Runs tasks on a Dask cluster, which repeats those of a worker that dies."""

import asyncio
import logging
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import Any

from . import travel
from .contract import Trial
from .pools import RemotePool
from .work import Task, TaskResult, Unloadable, run_pickled

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 1
_CANCEL_SECONDS = 0.5
_LOST = "lost the connection to the Dask scheduler"


class ClusterPool(RemotePool):
    """A pool that never waits for the cluster: answers arrive through the client's event loop.

    Dask's `result()` would block if the worker that holds a finished task's report has died.
    """

    task_seconds = 0.5

    def __init__(self, trials: Sequence[Trial], client: Any) -> None:
        super().__init__(trials)
        self._client = client
        self._threads, self._counted = sum(client.nthreads().values()), time.monotonic()
        self._census: Future[dict[str, int]] | None = None
        self._out: dict[Future[TaskResult], Any] = {}

    def workers(self) -> int:
        """The cluster's threads. They come and go, as a batch system starts and ends their jobs."""
        self._check_connection()
        if self._census and self._census.done():
            if not self._census.cancelled() and not self._census.exception():
                self._threads = sum(self._census.result().values())
            self._census, self._counted = None, time.monotonic()
        if not self._census and time.monotonic() - self._counted > _RECOUNT_SECONDS:
            self._census = self._in_background(self._client.nthreads)
        return self._threads

    def submit(self, task: Task) -> Future[TaskResult]:
        self._check_connection()
        try:
            trial = self._pickled(task.trial)
        except Unloadable as error:
            raise ValueError(f"a cluster needs objects that can be pickled ({error})") from None
        remote = self._client.submit(run_pickled, trial, task, pure=False)
        future = self._in_background(self._client.gather, remote)
        self._out[future] = remote
        return future

    def report(self, task: Task, future: Future[TaskResult]) -> TaskResult:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        del self._out[future]
        try:
            return future.result()
        except (ValueError, MemoryError):
            raise
        except CommClosedError:  # the client may not have noticed yet
            raise ConnectionError(_LOST) from None
        except KilledWorker:
            raise ChildProcessError(
                "the cluster gave up on a task, since each worker that ran it died: "
                "they were killed, ran out of memory, or the task's code crashed"
            ) from None
        except Exception as error:
            self._check_connection()
            cause = error if isinstance(error, Unloadable) else f"{type(error).__name__}: {error}"
            raise ConnectionError(
                f"the cluster could not run a task ({cause}): its scheduler and workers need this "
                "version of smscma, and the modules and files that your own classes load"
            ) from error

    def abandon(self) -> None:
        if self._client.status == "running":
            self._client.cancel(list(self._out.values()))
            # That ends each `gather`. One that is cut off before then logs a traceback.
            wait(self._out, _CANCEL_SECONDS)
        for future in self._out:
            future.cancel()
        if self._census:
            self._census.cancel()

    def _packed(self, trial: Trial) -> bytes:
        try:
            return super()._packed(trial)
        except Unloadable:  # as for a module that holds a C library: the workers must import it
            return travel.pickled(trial, [])

    def _in_background(self, method: Any, *arguments: Any) -> Future[Any]:
        async def call() -> Any:
            return await method(*arguments, asynchronous=True)

        return asyncio.run_coroutine_threadsafe(call(), self._client.loop.asyncio_loop)

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise ConnectionError(_LOST)


@contextmanager
def cluster_pool(trials: Sequence[Trial], scheduler: Any) -> Iterator[ClusterPool]:
    """`scheduler` is an address, or a `distributed.Client` or cluster, which stays open."""
    with _client(scheduler) as client:
        pool = ClusterPool(trials, client)
        try:
            yield pool
        finally:
            pool.abandon()


@contextmanager
def _client(scheduler: Any) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise ImportError(
            "a scheduler needs Dask: install the extra, pip install 'gr-smscma[cluster]'"
        ) from None
    if isinstance(scheduler, distributed.Client):
        yield scheduler
        return
    if not hasattr(scheduler, "scheduler_address"):
        _check_address(scheduler)
    with _quiet(logging.getLogger("distributed")):
        try:
            client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise ConnectionError(f"no Dask scheduler answers at {scheduler}: {error}") from None
        try:
            yield client
        finally:
            client.close()


@contextmanager
def _quiet(logger: logging.Logger) -> Iterator[None]:
    """Hides the tracebacks that a client logs, since we raise one error in their place."""

    def keep(record: logging.LogRecord) -> bool:
        return not record.exc_info and not record.getMessage().startswith("Failed to reconnect")

    for handler in logger.handlers:
        handler.addFilter(keep)
    try:
        yield
    finally:
        for handler in logger.handlers:
            handler.removeFilter(keep)


def _check_address(address: Any) -> None:
    """Refuses a malformed address, on which a Dask client would hang and then log a traceback."""
    from distributed.comm import get_address_host_port

    try:
        host, port = get_address_host_port(address)
    except (ValueError, TypeError, NotImplementedError):
        host, port = "", 0
    if not host or not 0 < port < 2**16:
        raise ValueError(f"a scheduler's address must be like tcp://host:8786, got {address!r}")
