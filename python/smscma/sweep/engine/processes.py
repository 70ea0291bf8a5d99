"""Worker processes on this machine.

Unlike `multiprocessing`, loky neither forks a threaded program nor imports the user's script
again, and it carries classes that were defined in a notebook.
"""

import os
import re
import signal
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager
from multiprocessing import resource_tracker

_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_WATCH_SECONDS = 0.2


@contextmanager
def process_pool(workers: int) -> Iterator[Executor]:
    """Workers of one thread each, unless the environment asks for more.

    They leave Ctrl-C to this process, and end when it does. Leaving the block kills them.
    A worker's death raises ChildProcessError.
    """
    try:
        import loky
    except ImportError:  # Debian packages it only as a part of joblib
        from joblib.externals import loky

    env = {name: os.environ.get(name, "1") for name in _THREAD_COUNTS}
    env["PYTHONFAULTHANDLER"] = ""  # a crash gets our one line, and not a dump of its stack
    with _starting():  # loky's own tracker starts here, and older ones lift the mask too
        executor = loky.ProcessPoolExecutor(
            workers, initializer=_serve, initargs=[os.getpid()], env=env
        )
    try:
        with _starting():
            executor.submit(int)  # starts the workers
        yield executor
    except BrokenExecutor as error:
        codes = re.findall(r"(?:EXIT|SIG\w+)\((-?\d+)\)", str(error))
        raise ChildProcessError(
            f"a worker died{f' with status {codes[0]}' if codes else ''}: "
            "it was killed, ran out of memory, or its code crashed"
        ) from error
    finally:
        executor.shutdown(kill_workers=True)


@contextmanager
def _starting() -> Iterator[None]:
    """Sets three things for new processes to inherit.

    A signal mask keeps a terminal's Ctrl-C and hang-up from them. A safe path keeps a user's
    signal.py from being taken for Python's. A warnings filter lets the resource trackers tidy up
    after a killed sweep in silence.
    """
    theirs = {name: os.environ.get(name) for name in ("PYTHONSAFEPATH", "PYTHONWARNINGS")}
    os.environ.setdefault("PYTHONSAFEPATH", "1")
    filters = theirs["PYTHONWARNINGS"], "ignore:resource_tracker"
    os.environ["PYTHONWARNINGS"] = ",".join(filter(None, filters))
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    try:
        resource_tracker.ensure_running()  # its start would lift SIGINT's mask
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
        for name, value in theirs.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def _serve(parent: int) -> None:
    """Prepares a worker."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # A user's class may print. That must neither get into the parent's table nor be lost.
    os.dup2(2, 1)
    sys.stdout = sys.stderr

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
