"""A terminal's state in one line, for a flowgraph without a window."""

import time
from collections.abc import Callable

from smscma import checks
from smscma.burst.receiver.beacons import Beacon


def beacon_status(count: int, latest: Beacon | None) -> str:
    if latest is None:
        return "no beacon heard"
    return (
        f"{count} beacons heard, the latest at {latest.snr_db:.1f} dB and "
        f"{latest.frequency_offset:+.2f} subcarriers"
    )


class StatusPrinter:
    """Prints a block's status every `seconds`, or never if that is 0."""

    def __init__(self, seconds: float) -> None:
        self._seconds = checks.real("status_seconds", seconds, 0)
        self._due = time.monotonic() + self._seconds

    def print_if_due(self, status: Callable[[], str]) -> None:
        if self._seconds and time.monotonic() >= self._due:
            self._due = time.monotonic() + self._seconds
            print(status(), flush=True)
