"""Where tasks run: in the calling thread, or in processes on this machine."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from functools import lru_cache

from .contract import Trial
from .work import Report, Task, Unloadable, run_pickled, run_task

_PICKLES_KEPT = 16


class CallingThread:
    """One worker, and the interface of the pools."""

    task_seconds = 0.1
    tasks_per_worker = 1

    def __init__(self, trials: Sequence[Trial]) -> None:
        self._trials = trials

    def workers(self) -> int:
        return 1

    def submit(self, task: Task) -> Future[Report]:
        future: Future[Report] = Future()
        future.set_result(run_task(self._trials[task.trial], task))
        return future

    def report(self, task: Task, future: Future[Report]) -> Report:
        return future.result()


class ProcessPool(CallingThread):
    """A trial that cannot travel to a worker, as when it holds a lock, runs in this thread."""

    tasks_per_worker = 2  # so that none waits while results are saved

    def __init__(self, trials: Sequence[Trial], executor: Executor, workers: int) -> None:
        super().__init__(trials)
        self._executor, self._workers = executor, workers
        self._pickled = pickler(trials)
        self._staying: set[int] = set()

    def workers(self) -> int:
        return 1 if len(self._staying) == len(self._trials) else self._workers

    def submit(self, task: Task) -> Future[Report]:
        if task.trial not in self._staying:
            try:
                return self._executor.submit(run_pickled, self._pickled(task.trial), task)
            except Unloadable:
                self._staying.add(task.trial)
        return super().submit(task)

    def report(self, task: Task, future: Future[Report]) -> Report:
        try:
            return future.result()
        except Unloadable:
            self._staying.add(task.trial)
            return self.submit(task).result()


def pickler(trials: Sequence[Trial]) -> Callable[[int], bytes]:
    """From a trial's index to its pickle, which carries classes from a notebook too."""
    import cloudpickle

    @lru_cache(_PICKLES_KEPT)
    def pickled(index: int) -> bytes:
        try:
            return cloudpickle.dumps(trials[index])
        except Exception as error:
            raise Unloadable(f"{type(error).__name__}: {error}") from None

    return pickled
