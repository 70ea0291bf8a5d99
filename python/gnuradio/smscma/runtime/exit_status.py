"""Makes a program that Companion generated end with one line and status 1 when a block fails.

Such a program never looks at its blocks' errors, and its user cannot edit it to. A hand-written one
calls `raise_errors`, or handles the error and goes on, so its status stays its own affair.
"""

import atexit
import ctypes
import functools
import linecache
import os
import sys
import traceback
from types import TracebackType

_HEADER = "# GNU Radio Python Flow Graph"
_HEADER_LINES = 20


def describe(error: BaseException) -> str:
    """The cause of a ValueError or an OSError, in one line."""
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    return str(error)


def note_failure(block: str, error: Exception) -> None:
    """Notes that a running block has failed."""
    if _program_is_generated():
        atexit.register(print, f"{block} failed: {describe(error)}", file=sys.stderr)
        _fail_at_exit()


def shorten_refusals() -> None:
    """Prints one line in place of a traceback when one of our blocks refuses a parameter."""
    usual = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(trace))
        ours = any(name.startswith(("smscma.", "gnuradio.smscma.")) for name in modules)
        if ours and isinstance(error, ValueError | OSError):
            print(f"SM-SCMA: {describe(error)}", file=sys.stderr)
        else:
            usual(kind, error, trace)

    if _program_is_generated() and not os.environ.get("SMSCMA_TRACEBACK"):
        sys.excepthook = hook


def _program_is_generated() -> bool:
    script = getattr(sys.modules.get("__main__"), "__file__", None) or ""
    return _HEADER in map(str.strip, linecache.getlines(script)[:_HEADER_LINES])


@functools.cache
def _fail_at_exit() -> None:
    """Python's `atexit` cannot set the status without cutting its own clean-up short; C's can."""
    libc = ctypes.CDLL(None)
    at_exit = libc["__cxa_atexit"]
    at_exit(libc._exit, ctypes.c_void_p(1), None)
    at_exit(libc.fflush, None, None)  # the last one in runs first
