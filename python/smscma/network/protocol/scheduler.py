"""The base station's logic: who is there, what has arrived, and who may send next."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from .delivery import PLAIN, Reassembler
from .wire import (
    MOST_ADVANCE,
    MOST_ATTENUATION_DB,
    NUMBERS,
    SESSIONS,
    SLOTS,
    Control,
    ControlFormat,
    Entry,
    Segment,
)

_SESSIONS_KEPT = 4  # for each address
_ANNOUNCEMENTS = 3  # of each acknowledgement, as far as there is room: a beacon may be lost
_SILENT_TURNS = 3  # after so many, a terminal has to request again, and is measured afresh
_SMOOTHING = 0.25  # the weight of one data burst in a terminal's timing and power


class Message(NamedTuple):
    """A message that has arrived whole."""

    address: int
    payload: bytes
    session: int  # differs after a restart, and between two terminals that share an address
    kind: int = PLAIN


class TerminalStatus(NamedTuple):
    """What the base station knows of the terminal that it last heard at an address."""

    advance: int  # the samples by which it is told to send early
    attenuation_db: int  # how far below its full power it is told to send
    snr_db: float  # of its latest packet
    packets: int  # those that brought new data
    retries: int  # the bursts that it was granted which brought nothing new
    delivered_bytes: int  # in its whole messages
    shared: bool  # whether another terminal uses the address too


@dataclass(eq=False)
class _Session:
    identity: int
    first_period: int  # in which it was heard
    forgotten: bool  # it began before our record of it, so its stream has no beginning here
    stream: Reassembler = field(default_factory=Reassembler)
    last_slot: int = 0  # in which it was heard
    advance: float = 0.0
    attenuation_db: float = 0.0
    snr_db: float = 0.0
    shared: bool = False
    promised: int = 0  # cells in slots that have yet to be heard
    service: int = 0  # cells, on a scale that all share: the session with the least goes first
    silent_turns: int = 0
    batch: int = 0  # new segments since its last entry
    unaccounted: int = 0  # new segments that have not yet been set against their cells
    packets: int = 0
    retries: int = 0
    delivered_bytes: int = 0

    def entry(self, cells: int) -> Entry:
        stream, flags = self.stream, (self.shared, self.forgotten)
        settings = round(self.advance), round(self.attenuation_db)
        expected = stream.expected % NUMBERS
        return Entry(self.identity, expected, stream.arrived, *settings, cells, *flags)

    def status(self) -> TerminalStatus:
        settings = round(self.advance), round(self.attenuation_db), self.snr_db
        counts = self.packets, self.retries, self.delivered_bytes
        return TerminalStatus(*settings, *counts, self.shared)


class _Turn(NamedTuple):
    """A session's cells in one period."""

    session: _Session
    slots: range  # the period's data slots
    cells: int
    offered: bool  # on a guess, so that an empty cell is no loss


class Scheduler:
    """Gives a control message for each period, and takes the segments that answer it.

    A slot for requests has `openings`. Call `take` for each segment, and then `listened`.
    """

    def __init__(
        self,
        control: ControlFormat,
        openings: int,
        epoch: int,
        target_snr_db: float,
        warn: Callable[[str], None],
    ) -> None:
        self.target_snr_db = target_snr_db
        self._format, self._openings, self._epoch, self._warn = control, openings, epoch, warn
        self._sessions: dict[int, _Session] = {}  # by identity
        self._addresses: dict[int, list[_Session]] = {}
        self._busy: dict[_Session, None] = {}  # those that may have segments missing
        self._news: dict[_Session, int] = {}  # how often each one's acknowledgement has gone out
        self._turns: deque[_Turn] = deque()  # those yet to be heard
        self._acknowledged: dict[_Session, int] = {}  # the segments of each, in the last period
        self._next_slot = self._heard = 0
        self._least_service = 0
        self._contention = 0.0  # the openings in use in a period, smoothed

    def terminals(self) -> dict[int, TerminalStatus]:
        return {
            address: max(sessions, key=lambda session: session.last_slot).status()
            for address, sessions in sorted(self._addresses.items())
        }

    def control(self) -> Control:
        """Shares out the next period."""
        first, most_entries = self._next_slot, self._format.most_entries
        self._next_slot += SLOTS
        self._busy = {session: None for session in self._busy if session.stream.missing}
        fresh = sum(not times and each not in self._busy for each, times in self._news.items())
        room = most_entries - min(fresh, most_entries // 3)
        grants = self._grants(SLOTS - self._request_slots(first), room)
        slots = max([-(-sum(grants.values()) // self._format.layers), *grants.values()])
        for session, count in grants.items():
            offered = session.promised - count >= session.stream.missing
            self._turns.append(_Turn(session, range(first, first + slots), count, offered))

        # Those that wait for nothing else come first. Busy ones get an entry with their next turn.
        others = (session for session in self._news if session not in grants)
        by_need = sorted(others, key=lambda session: (self._news[session], session in self._busy))
        cells = grants | dict.fromkeys(by_need[: most_entries - len(grants)], 0)
        self._announce(cells)
        awaited = [*self._busy, *(session for session, times in self._news.items() if not times)]
        pending = sum({1 << session.identity // SESSIONS for session in awaited})
        entries = tuple(session.entry(count) for session, count in cells.items())
        return Control(self._epoch, first, self._heard, slots, pending, entries)

    def take(self, segment: Segment, slot: int, late: float, snr_db: float) -> list[Message]:
        """Takes a segment that came `late` samples late, and gives the messages that it ends."""
        identity, number, wanted, advance, attenuation_db, _, data = segment
        session = self._sessions.get(identity) or self._admit(segment, slot)
        if session is None:
            return []
        address = identity // SESSIONS
        newest = self._addresses[address][-1]
        if session is not newest and slot // SLOTS > newest.first_period:
            self._report_sharing(address, session, newest)
        session.last_slot, session.snr_db = slot, snr_db

        # The segment says how it was sent, so a correction that is under way does not count twice.
        weight = _SMOOTHING if data else 1
        advance_now = min(max(advance + late, -MOST_ADVANCE), MOST_ADVANCE)
        session.advance += weight * (advance_now - session.advance)
        excess = min(max(attenuation_db + snr_db - self.target_snr_db, 0), MOST_ATTENUATION_DB)
        session.attenuation_db += weight * (excess - session.attenuation_db)

        self._news[session] = session.silent_turns = 0
        if session.forgotten:
            return []
        if session not in self._busy:
            self._busy[session] = None
            session.service = max(session.service, self._least_service)
        if not session.stream.add(number, wanted, data):
            return []
        session.packets += 1
        session.batch += 1
        session.unaccounted += 1
        messages = []
        for kind, payload in session.stream.messages():
            session.delivered_bytes += len(payload)
            messages.append(Message(address, payload, identity % SESSIONS, kind))
        return messages

    def listened(self, heard: int, requests: int = 0) -> None:
        """Notes that all slots before `heard` are over, with `requests` more openings in use."""
        self._heard = heard = max(self._heard, heard)
        self._contention += requests / 2
        while self._turns and self._turns[0].slots.stop <= heard:
            session, slots, cells, offered = self._turns.popleft()
            used = min(session.unaccounted, cells)
            session.promised -= cells
            session.unaccounted -= used
            session.retries += 0 if offered else cells - used
            session.silent_turns += session.last_slot < slots.start
            if session.silent_turns >= _SILENT_TURNS:
                session.stream.give_up()

    def _announce(self, sessions: Iterable[_Session]) -> None:
        """Notes that the acknowledgements of `sessions` go out."""
        self._acknowledged = {}
        for session in filter(self._news.__contains__, sessions):
            if session.batch:
                self._acknowledged[session], session.batch = session.batch, 0
            self._news[session] += 1
            if self._news[session] == _ANNOUNCEMENTS:
                del self._news[session]

    def _request_slots(self, first_slot: int) -> int:
        """The slots to keep free of data: twice the openings in use, and one in two periods."""
        needed = int(2 * self._contention / self._openings + 0.7)
        self._contention /= 2
        return min(max(needed, first_slot // SLOTS % 2), SLOTS // 2)

    def _grants(self, slots: int, most: int) -> dict[_Session, int]:
        """The cells of up to `most` sessions, in so many `slots`. The least served goes first.

        An acknowledgement often prompts more data. So what is left is offered to those who have
        just had one, and spares them a request.
        """
        by_service = sorted(self._busy, key=lambda session: session.service)
        needs = {s: need for s in by_service if (need := s.stream.missing - s.promised) > 0}
        needs |= {s: size for s, size in self._acknowledged.items() if s not in needs}
        free, grants = slots * self._format.layers, dict[_Session, int]()
        for session, need in needs.items():
            if (cells := min(need, slots, free)) and len(grants) < most:
                self._least_service = max(self._least_service, session.service)
                grants[session] = cells
                session.promised += cells
                session.service += cells
                free -= cells
        return grants

    def _admit(self, segment: Segment, slot: int) -> _Session | None:
        """Only a request begins a session: data from a stranger belong to no stream here."""
        address = segment.identity // SESSIONS
        if segment.data or address >= self._format.terminals:
            return None
        sessions = self._addresses.setdefault(address, [])
        if len(sessions) == _SESSIONS_KEPT:
            stalest = min(sessions, key=lambda session: session.last_slot)
            sessions.remove(stalest)
            del self._sessions[stalest.identity]
            self._busy.pop(stalest, None)
            self._news.pop(stalest, None)
        session = _Session(segment.identity, slot // SLOTS, forgotten=segment.known)
        sessions.append(session)
        self._sessions[segment.identity] = session
        return session

    def _report_sharing(self, address: int, older: _Session, newer: _Session) -> None:
        """After a restart the older session falls silent. Here it has not."""
        if not (older.shared and newer.shared):
            older.shared = newer.shared = True
            self._news[newer] = 0
            self._warn(
                f"two terminals use address {address}: give each its own. Meanwhile a message's "
                "session tells them apart"
            )
