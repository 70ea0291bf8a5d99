"""Makes a program that Companion generated exit with status 1 after a block has failed.

Such a program never looks at its blocks' errors, and its user cannot edit it to. A hand-written one
calls `raise_errors`, or handles the error and goes on, so its status stays its own affair.
"""

import atexit
import ctypes
import functools
import linecache
import sys

_HEADER = "# GNU Radio Python Flow Graph"
_HEADER_LINES = 20


def note_failure(block: str, error: Exception) -> None:
    script = getattr(sys.modules.get("__main__"), "__file__", None) or ""
    if _HEADER in map(str.strip, linecache.getlines(script)[:_HEADER_LINES]):
        atexit.register(print, f"{block} failed: {error}", file=sys.stderr)
        _fail_at_exit()


@functools.cache
def _fail_at_exit() -> None:
    """Python's `atexit` cannot set the status without cutting its own clean-up short; C's can."""
    libc = ctypes.CDLL(None)
    at_exit = libc["__cxa_atexit"]
    at_exit(libc._exit, ctypes.c_void_p(1), None)
    at_exit(libc.fflush, None, None)  # the last one in runs first
