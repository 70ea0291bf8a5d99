"""Where tasks run: in the calling thread, or in processes on this machine."""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from typing import BinaryIO

from .work import Job, Report, Task, run_pickled, run_task

_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_WORKER = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


class Pool:
    """One worker: the calling thread."""

    task_seconds = 0.1
    tasks_per_worker = 1

    def __init__(self, job: Job) -> None:
        self._job = job

    def workers(self) -> int:
        return 1

    def submit(self, task: Task) -> Future[Report]:
        future: Future[Report] = Future()
        future.set_result(run_task(self._job, task))
        return future

    def report(self, future: Future[Report]) -> Report:
        return future.result()

    def close(self) -> None:
        """Abandons the tasks that are still running."""


class ProcessPool(Pool):
    """Fresh interpreters, each fed through a pipe by a thread of ours.

    Unlike `multiprocessing`, this neither forks a threaded program nor imports the user's script
    again, and a worker ends with its parent even after `kill -9`.
    """

    tasks_per_worker = 2  # so that none waits while results are saved

    def __init__(self, job: Job, workers: int) -> None:
        self._pickled = pickle.dumps(job)
        self._workers = workers
        self._threads = ThreadPoolExecutor(workers)
        self._mine = threading.local()
        self._processes: list[subprocess.Popen[bytes]] = []
        self._starting = threading.Lock()
        self._closed = False

    def workers(self) -> int:
        return self._workers

    def submit(self, task: Task) -> Future[Report]:
        return self._threads.submit(self._ask, task)

    def close(self) -> None:
        with self._starting:
            self._closed = True
        for process in self._processes:
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes:
            with contextlib.suppress(OSError), process:  # closes the pipes, and waits
                pass

    def _ask(self, task: Task) -> Report:
        if not hasattr(self._mine, "process"):
            self._mine.process = self._start()
        process = self._mine.process
        try:
            _send((self._pickled, task), process.stdin)
            answer = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise ChildProcessError(
                f"a worker died with status {process.wait()} at {task.snr_db:g} dB: "
                "it was killed, ran out of memory, or a detector crashed"
            ) from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _start(self) -> subprocess.Popen[bytes]:
        with self._starting:
            if self._closed:
                raise ChildProcessError("the sweep has ended")
            process = subprocess.Popen(
                [sys.executable, "-c", _WORKER, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=dict.fromkeys(_THREAD_COUNTS, "1") | dict(os.environ),
                start_new_session=True,  # Ctrl-C is for the parent
            )
            self._processes.append(process)
        return process


def serve() -> None:
    """A worker's life: tasks come on stdin and reports go on stdout."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # a user's detector may print
    inbox: queue.SimpleQueue[tuple[bytes, Task]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                inbox.put(pickle.load(requests))
        finally:
            os._exit(0)  # the parent is gone

    threading.Thread(target=listen, daemon=True).start()
    while True:
        answer: Report | Exception
        try:
            answer = run_pickled(*inbox.get())
        except Exception as error:
            answer = error
        sys.stdout.flush()
        try:
            _send(answer, answers)
        except BrokenPipeError:
            os._exit(0)


def available_cores() -> int:
    """Those that this process may use, which under SLURM or taskset is not all."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _send(message: object, pipe: BinaryIO) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()
