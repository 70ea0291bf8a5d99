"""A terminal's logic: what to send in answer to each control message."""

import math
import random
from collections.abc import Callable
from typing import NamedTuple

from .delivery import SendQueue
from .wire import NUMBERS, SESSIONS, SLOTS, Control, ControlFormat, Entry, Segment

_RAMP_DB = 6  # a request that went unanswered is repeated so much louder
_TRIES_WITH_ADVANCE = 4  # after so many, the last timing advance is taken to be wrong
_LONG_ABSENCE = 4  # after so many missed beacons in a row, timing and power have to be measured


class Transmission(NamedTuple):
    """A burst that a terminal plans to send."""

    slot: int
    layer: int
    opening: int | None  # which of the slot's openings a request takes; None for data
    segment: Segment


class Client:
    """Sends in the cells that it is granted, and contends when the base station expects nothing.

    A slot for requests has `openings`. A session lasts until either end restarts.
    """

    def __init__(
        self,
        address: int,
        queue: SendQueue,
        control: ControlFormat,
        openings: int,
        rng: random.Random,
        warn: Callable[[str], None],
    ) -> None:
        self.address, self.queue = address, queue
        self.advance = self.attenuation_db = 0
        self.shared = False  # whether the base station has heard another terminal at this address
        self._format, self._openings, self._rng, self._warn = control, openings, rng, warn
        self._epoch: int | None = None
        self._period = -1  # the first slot of the latest one
        self._begin_session()

    def answer(self, control: Control) -> list[Transmission]:
        """The transmissions for the period that `control` shares out, in order of time."""
        if control.epoch != self._epoch:
            self._epoch, self._period = control.epoch, -1
            self._begin_session()
        if control.first_slot <= self._period:
            return []
        lag = control.first_slot - control.heard  # a measurement stops our data for so long
        if self.joined and control.first_slot - self._period > max(_LONG_ABSENCE * SLOTS, lag):
            self._measured_slot = math.inf
        self._period = control.first_slot
        cells = []
        for index, entry in enumerate(control.entries):
            if entry.identity == self.identity:
                self._follow(entry)
                cells = control.cells(index) if self.joined and self._is_measured(control) else []
            elif entry.identity // SESSIONS == self.address:
                self._contested |= bool(self.queue.waiting) or not self.shared
        return self._data(cells, control.heard) if cells else self._request(control)

    def _begin_session(self) -> None:
        self.identity = self.address * SESSIONS + self._rng.randrange(SESSIONS)
        self.joined = False
        self.queue.rewind()
        # Another session has our address, so the address's pending bit may not be about us.
        self._contested = False
        self._last_slot = -1  # of our latest burst
        self._measured_slot = -math.inf  # of our first request after a long absence
        self._tries = 0  # requests since the base station last showed that it knows our needs
        self._backoff: int | None = None  # the periods to let pass before the next request

    def _is_measured(self, control: Control) -> bool:
        """Whether the base station has listened to a request since our last long absence.

        Until then we may have moved, and our data could spoil the others'.
        """
        return self._measured_slot < control.heard

    def _follow(self, entry: Entry) -> None:
        if entry.forgotten:
            self._begin_session()
            return
        self.joined, self._contested = True, False
        self._tries, self._backoff = 0, None
        self.advance, self.attenuation_db = entry.advance, entry.attenuation_db
        self.queue.acknowledge(entry.expected, entry.arrived)
        if entry.shared and not self.shared:
            self.shared = True
            self._warn(f"another terminal uses address {self.address} too: give each its own")

    def _data(self, cells: list[tuple[int, int]], heard: int) -> list[Transmission]:
        sent = []
        for slot, layer in cells:
            if taken := self.queue.take(slot, heard):
                sent.append(Transmission(slot, layer, None, self._segment(*taken)))
                self._last_slot = slot
        return sent

    def _request(self, control: Control) -> list[Transmission]:
        """Contends by slotted ALOHA, unless the base station knows what we have.

        The longest backoff is the periods in which the base station could give each address an
        opening, if it kept half of its slots for requests.
        """
        expected = control.pending >> self.address & 1 and self._is_measured(control)
        idle = self.joined and not self.queue.waiting
        if (expected or idle) and not self._contested:
            self._tries, self._backoff = 0, None
            return []
        if self._last_slot >= control.heard:
            return []
        if self._backoff is None:
            longest = -(-self._format.terminals // (SLOTS // 2 * self._openings))
            self._backoff = self._rng.randrange(min(2**self._tries, max(longest, 2)))
        openings = (SLOTS - control.data_slots) * self._openings
        if self._backoff or not openings:
            self._backoff = max(self._backoff - 1, 0)
            return []
        slot, opening = divmod(self._rng.randrange(openings), self._openings)
        if self._tries:
            self.attenuation_db = max(self.attenuation_db - _RAMP_DB, 0)
        if self._tries >= _TRIES_WITH_ADVANCE:
            self.advance = 0
        self._tries, self._backoff = self._tries + 1, None
        self._last_slot = control.first_slot + control.data_slots + slot
        self._measured_slot = min(self._measured_slot, self._last_slot)
        layer = self._rng.randrange(self._format.layers)
        return [Transmission(self._last_slot, layer, opening, self._segment(self.queue.first, b""))]

    def _segment(self, number: int, data: bytes) -> Segment:
        settings = self.advance, self.attenuation_db, self.joined
        return Segment(self.identity, number % NUMBERS, self.queue.wanted(number), *settings, data)
