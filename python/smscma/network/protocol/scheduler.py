"""The base station's logic: who is there, what has arrived, and who may send next."""

from collections import deque
from collections.abc import Callable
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
_LARGEST_REFILL = 2 * SLOTS  # segments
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
    """The base station's record of one terminal, from its start to its restart.

    Many senders queue a message whenever one is acknowledged. Cells are offered for that `refill`
    unasked, which spares a request. A sender that left its last offer empty is offered only one.
    """

    identity: int
    first_period: int  # in which it was heard
    forgotten: bool  # it began before our record of it, so its stream has no beginning here
    stream: Reassembler = field(default_factory=Reassembler)
    last_slot: int = 0  # in which it was heard
    advance: float = 0.0
    attenuation_db: float = 0.0
    snr_db: float = 0.0
    shared: bool = False
    announcements: int = _ANNOUNCEMENTS  # its entries since it was last heard
    promised: int = 0  # cells in slots that have yet to be heard
    service: int = 0  # cells, on a scale that all share: the session with the least goes first
    silent_turns: int = 0
    unaccounted: int = 0  # new segments that have not yet been set against their cells
    completed: int = 0  # the segments up to the end of its last whole message
    acknowledged: int = 0  # `completed`, as it was at its last entry
    refill: int = 0  # segments
    took_offer: bool = False
    packets: int = 0
    retries: int = 0
    delivered_bytes: int = 0

    @property
    def need(self) -> int:
        """The cells that the terminal could use, beyond those that it was promised."""
        return max(self.stream.missing + self.refill - self.promised, 0)

    @property
    def pending(self) -> bool:
        """Whether the terminal will get an entry without asking."""
        return bool(self.stream.missing or self.need or not self.announcements)

    def note_entry(self) -> None:
        """Notes that an entry goes out, and acknowledges the messages that are whole."""
        self.announcements += 1
        freed, self.acknowledged = self.completed - self.acknowledged, self.completed
        self.refill = min(self.refill + freed, _LARGEST_REFILL if self.took_offer else 1)

    def end_turn(self, turn: "_Turn") -> None:
        """Sets what has arrived against the cells of a `turn` that has been listened to."""
        used = min(self.unaccounted, turn.cells)
        self.promised -= turn.cells
        self.unaccounted -= used
        self.retries += max(turn.asked - used, 0)
        if turn.cells > turn.asked:
            self.took_offer = used > turn.asked
            if used < turn.cells:
                self.refill = 0
        self.silent_turns += self.last_slot < turn.slots.start
        if self.silent_turns >= _SILENT_TURNS:
            self.stream.give_up()
            self.refill = 0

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
    asked: int  # of those cells. The others are an offer, and may well stay empty.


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
        self._active: dict[_Session, None] = {}  # those that may get an entry
        self._turns: deque[_Turn] = deque()  # those yet to be heard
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
        first = self._next_slot
        self._next_slot += SLOTS
        self._active = {
            session: None
            for session in self._active
            if session.pending or session.refill or session.announcements < _ANNOUNCEMENTS
        }
        cells = self._grants(SLOTS - self._request_slots(first))
        slots = max([-(-sum(cells.values()) // self._format.layers), *cells.values()])

        # Spare entries acknowledge. A terminal with segments missing can wait for its next turn.
        others = [s for s in self._active if s.announcements < _ANNOUNCEMENTS and s not in cells]
        others.sort(key=lambda session: (session.announcements, session.stream.missing > 0))
        cells |= dict.fromkeys(others[: self._format.most_entries - len(cells)], 0)
        for session, count in cells.items():
            if count:
                asked = min(max(session.stream.missing - session.promised, 0), count)
                self._turns.append(_Turn(session, range(first, first + slots), count, asked))
                session.promised += count
            session.note_entry()
        pending = sum({1 << s.identity // SESSIONS for s in self._active if s.pending})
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

        if not (session.pending or session.promised):  # it cannot save up service while idle
            session.service = max(session.service, self._least_service)
        self._active[session] = None
        session.announcements = session.silent_turns = 0
        if session.forgotten:
            return []
        end = session.stream.end
        is_new = session.stream.add(number, wanted, data)
        session.refill = max(session.refill - (session.stream.end - end), 0)
        if not is_new:
            return []
        session.packets += 1
        session.unaccounted += 1
        messages = []
        for kind, payload in session.stream.messages():
            session.delivered_bytes += len(payload)
            session.completed = session.stream.expected
            messages.append(Message(address, payload, identity % SESSIONS, kind))
        return messages

    def listened(self, heard: int, requests: int = 0) -> None:
        """Notes that all slots before `heard` are over, with `requests` more openings in use."""
        self._heard = heard = max(self._heard, heard)
        self._contention += requests / 2
        while self._turns and self._turns[0].slots.stop <= heard:
            turn = self._turns.popleft()
            turn.session.end_turn(turn)

    def _request_slots(self, first_slot: int) -> int:
        """How many slots to keep for requests.

        They hold twice the openings in use, and every second period has at least one.
        """
        needed = int(2 * self._contention / self._openings + 0.7)
        self._contention /= 2
        return min(max(needed, first_slot // SLOTS % 2), SLOTS // 2)

    def _grants(self, slots: int) -> dict[_Session, int]:
        """The cells of each session whose turn it is, in so many `slots`.

        The least served goes first. One that waits only for its acknowledgement gets 0 cells.
        """
        free, grants = slots * self._format.layers, dict[_Session, int]()
        for session in sorted(self._active, key=lambda session: session.service):
            if not free or len(grants) == self._format.most_entries:
                break
            cells = min(session.need, slots, free)
            if cells or not (session.announcements or session.stream.missing):
                self._least_service = max(self._least_service, session.service)
                grants[session] = cells
                session.service += cells
                free -= cells
        return grants

    def _admit(self, segment: Segment, slot: int) -> _Session | None:
        """Begins a session for a stranger's request. A stranger's data belong to no stream."""
        address = segment.identity // SESSIONS
        if segment.data or address >= self._format.terminals:
            return None
        sessions = self._addresses.setdefault(address, [])
        if len(sessions) == _SESSIONS_KEPT:
            stalest = min(sessions, key=lambda session: session.last_slot)
            sessions.remove(stalest)
            del self._sessions[stalest.identity]
            self._active.pop(stalest, None)
        session = _Session(segment.identity, slot // SLOTS, forgotten=segment.known)
        sessions.append(session)
        self._sessions[segment.identity] = session
        return session

    def _report_sharing(self, address: int, older: _Session, newer: _Session) -> None:
        """Warns of two live sessions at one address. A restart would have ended the `older`."""
        if not (older.shared and newer.shared):
            older.shared = newer.shared = True
            self._active[newer], newer.announcements = None, 0
            self._warn(
                f"two terminals use address {address}: give each its own. Meanwhile a message's "
                "session tells them apart"
            )
