"""The two halves of a radio as the air sees them. They treat time as a USRP does."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from .frames import Flag

STEP = 2048  # samples that the air plays at once, and that a packet to a USRP holds
BUFFER = 128 * STEP  # samples that either half can hold

_AHEAD = 2  # steps by which the air may lead a host that keeps up


class ReceiveBuffer:
    """Counts the steps that a source's host has been sent, and has not dealt with."""

    def __init__(self) -> None:
        self._ends: deque[int] = deque()
        self._overflowing = False

    @property
    def is_behind(self) -> bool:
        return len(self._ends) >= _AHEAD or self._overflowing

    def admit(self, end: int) -> bool:
        """Takes the step that ends at sample `end`. An overflow lasts until the host catches up."""
        self._overflowing |= len(self._ends) >= BUFFER // STEP
        if not self._overflowing:
            self._ends.append(end)
        return not self._overflowing

    def release(self, done: int) -> None:
        """Forgets the steps that end by sample `done`."""
        while self._ends and self._ends[0] <= done:
            self._ends.popleft()
        self._overflowing &= bool(self._ends)


class TransmitBuffer:
    """Holds a sink's packets in order until their time. One whose time has passed is dropped."""

    def __init__(self) -> None:
        self._packets: deque[tuple[int, NDArray[np.complex64]]] = deque()  # start, [channels, n]
        self.held = 0  # samples, of which a short packet counts for a whole one
        self._next = 0  # where the open burst goes on
        self._free = 0  # where the last packet ends
        self._open = self._timed = self._failed = self._dropping = False

    @property
    def next_start(self) -> int | None:
        return self._packets[0][0] if self._packets else None

    def is_starved(self, now: int) -> bool:
        """Whether the open burst would run out of samples in the next step or two."""
        return self._open and not self._dropping and self._next < now + 2 * STEP

    def add(self, samples: NDArray[np.complex64], flags: Flag, start: int, now: int) -> Flag:
        """Queues a part of a burst. It returns LATE or UNDERFLOW at the burst's first fault."""
        earliest, fault = max(now, self._free), Flag.NONE
        if samples.size and (flags & (Flag.START | Flag.TIMED) or not self._open):
            self._open, self._timed = True, Flag.TIMED in flags
            self._failed = self._dropping = False
            self._next = start if self._timed else earliest
        for first in range(0, samples.shape[1], STEP):
            packet = samples[:, first : first + STEP]
            if self._next < earliest and not self._dropping:
                if not (self._failed and self._timed):
                    fault = Flag.LATE if self._timed else Flag.UNDERFLOW
                self._failed, self._dropping = True, Flag.NEXT_BURST in flags
                self._next = self._next if self._timed else earliest
            if self._next >= earliest and not self._dropping:
                self._packets.append((self._next, packet))
                self.held += STEP
                self._free = self._next + packet.shape[1]
            self._next += packet.shape[1]
        self._open &= Flag.END not in flags
        return fault

    def play(self, out: NDArray[np.complex64], first: int) -> None:
        """Adds the samples from number `first` on to `out` [antennas, n]."""
        end = first + out.shape[1]
        while self._packets and self._packets[0][0] < end:
            start, packet = self._packets[0]
            part = packet[: len(out), max(first - start, 0) : end - start]
            out[: len(part), max(start - first, 0) :][:, : part.shape[1]] += part
            if start + packet.shape[1] > end:
                break
            self._packets.popleft()
            self.held -= STEP
