"""Runs tasks on a Dask cluster, which repeats those of a worker that dies."""

import time
from concurrent.futures import CancelledError, Future
from typing import Any

from .pools import Pool
from .work import Job, Report, Task, run_pickled

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 1


class ClusterPool(Pool):
    """`scheduler` is an address, or a `distributed.Client` or cluster, which stays open."""

    task_seconds = 0.5
    tasks_per_worker = 2

    def __init__(self, job: Job, scheduler: Any) -> None:
        try:
            import cloudpickle
            import distributed
        except ImportError:
            raise ImportError(
                "a scheduler needs Dask: install the extra, pip install 'gr-smscma[cluster]'"
            ) from None
        self._pickled = cloudpickle.dumps(job)
        self._borrowed = isinstance(scheduler, distributed.Client)
        if not self._borrowed and not hasattr(scheduler, "scheduler_address"):
            _check_address(scheduler)
        try:
            self._client = (
                scheduler
                if self._borrowed
                else distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
            )
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise ConnectionError(f"no Dask scheduler answers at {scheduler}: {error}") from None
        self._threads, self._counted = 0, -float("inf")
        self._out: dict[Future[Any], Any] = {}

    def workers(self) -> int:
        """They come and go, as a batch system starts and ends their jobs."""
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            self._check_connection()
            try:
                self._threads = sum(self._client.nthreads().values())
            except (OSError, RuntimeError, AttributeError, CancelledError):
                raise _lost() from None
            self._counted = time.monotonic()
        return self._threads

    def submit(self, task: Task) -> Future[Any]:
        self._check_connection()
        signal: Future[Any] = Future()
        remote = self._out[signal] = self._client.submit(
            run_pickled, self._pickled, task, pure=False
        )
        remote.add_done_callback(signal.set_result)
        return signal

    def report(self, future: Future[Any]) -> Report:
        try:
            return self._out.pop(future).result()
        except (ValueError, MemoryError):
            raise
        except Exception as error:
            self._check_connection()
            raise ConnectionError(
                f"the cluster could not run a task ({type(error).__name__}: {error}): "
                "its scheduler and workers need this version of smscma"
            ) from error

    def close(self) -> None:
        if not self._borrowed:
            self._client.close()
        elif self._client.status == "running":
            self._client.cancel(list(self._out.values()))

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise _lost()


def _check_address(address: Any) -> None:
    """Given a malformed one, a Dask client hangs and then logs a traceback."""
    from distributed.comm import get_address_host_port

    try:
        host, port = get_address_host_port(address)
    except (ValueError, TypeError, NotImplementedError):
        host, port = "", 0
    if not host or not 0 < port < 2**16:
        raise ValueError(f"a scheduler's address must be like tcp://host:8786, got {address!r}")


def _lost() -> ConnectionError:
    return ConnectionError("lost the connection to the Dask scheduler")
