"""Where tasks run: in the calling thread, or in processes on this machine."""

import os
from collections.abc import Sequence
from concurrent.futures import Executor, Future
from functools import lru_cache

from . import travel
from .contract import Trial
from .work import Task, TaskResult, Unloadable, run_pickled, run_task

_PICKLES_KEPT = 16
_SECONDS_PER_BYTE = 1e-7


class CallingThread:
    """A pool whose one worker is the calling thread. The other pools have the same methods."""

    task_seconds = 0.1
    tasks_per_worker = 1

    def __init__(self, trials: Sequence[Trial]) -> None:
        self._trials = trials

    def workers(self) -> int:
        return 1

    def submit(self, task: Task) -> Future[TaskResult]:
        future: Future[TaskResult] = Future()
        future.set_result(run_task(self._trials[task.trial], task))
        return future

    def report(self, task: Task, future: Future[TaskResult]) -> TaskResult:
        return future.result()


class RemotePool(CallingThread):
    """A pool whose workers get the trial's pickle with each task, a notebook's classes included."""

    tasks_per_worker = 2  # so that none waits while results are saved

    def __init__(self, trials: Sequence[Trial]) -> None:
        super().__init__(trials)
        self._modules, self._mark = travel.users_modules(), os.urandom(8)
        self._pickled = lru_cache(_PICKLES_KEPT)(self._pickle)

    def _pickle(self, index: int) -> bytes:
        # A cluster's workers must not take it for an earlier sweep's, and keep data that were
        # loaded then. Pickle ignores these last bytes.
        pickled = self._packed(self._trials[index]) + self._mark
        # A trial with megabytes of weights or gains gets tasks that are worth sending it for.
        self.task_seconds = max(self.task_seconds, len(pickled) * _SECONDS_PER_BYTE)
        return pickled

    def _packed(self, trial: Trial) -> bytes:
        return travel.pickled(trial, self._modules)


class ProcessPool(RemotePool):
    """Local processes. A trial that cannot be pickled, as one with a lock, runs in this thread."""

    def __init__(self, trials: Sequence[Trial], executor: Executor, workers: int) -> None:
        super().__init__(trials)
        self._executor, self._workers = executor, workers
        self._staying: set[int] = set()

    def workers(self) -> int:
        return 1 if len(self._staying) == len(self._trials) else self._workers

    def submit(self, task: Task) -> Future[TaskResult]:
        if task.trial not in self._staying:
            try:
                return self._executor.submit(run_pickled, self._pickled(task.trial), task)
            except Unloadable:
                self._staying.add(task.trial)
        return super().submit(task)

    def report(self, task: Task, future: Future[TaskResult]) -> TaskResult:
        try:
            return future.result()
        except Unloadable:
            self._staying.add(task.trial)
            return self.submit(task).result()
