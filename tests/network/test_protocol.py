"""The network's logic alone, on messages that are lost or late."""

import random
import tracemalloc
from collections import Counter, defaultdict, deque

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from smscma.network.protocol.client import Client
from smscma.network.protocol.delivery import SendQueue
from smscma.network.protocol.scheduler import Scheduler
from smscma.network.protocol.wire import SLOTS, Control, ControlFormat, Entry, Segment

LAYERS, OPENINGS = 6, 2


class Ether:
    """Carries the bytes of both directions, each lost with probability `loss`.

    The base station hears a period `lag` periods late, and a terminal its beacon `late` periods
    late. Two bursts in one cell or one opening destroy each other.
    """

    def __init__(self, addresses, loss=0.0, lag=0, late=0, seed=0, terminals=64, segment=194):
        self.rng, self.loss, self.lag, self.late = random.Random(seed), loss, lag, late
        self.format, self.segment = ControlFormat(terminals, LAYERS), segment
        self.got, self.warnings, self.absent = defaultdict(list), [], set()
        self.down, self.up, self.data_collisions = deque(), deque(), 0
        self.clients = [self.client(address) for address in addresses]
        self.restart_base()

    def client(self, address):
        queue = SendQueue(self.segment)
        return Client(address, queue, self.format, OPENINGS, self.rng, self.warnings.append)

    def restart_base(self):
        epoch = self.rng.getrandbits(32)
        self.base = Scheduler(self.format, OPENINGS, epoch, 20, self.warnings.append)

    def survives(self):
        return self.rng.random() >= self.loss

    def period(self):
        self.down.append((self.base, self.format.pack(self.base.control())))
        if len(self.down) > self.late:
            sender, self.beacon = self.down.popleft()
            control = self.format.unpack(self.beacon)
            hearing = [c for c in self.clients if c not in self.absent and self.survives()]
            sent = [each for client in hearing for each in client.answer(control)]
            self.up.append((sender, control.first_slot, sent))
        if len(self.up) > self.lag:
            self.listen(*self.up.popleft())

    def listen(self, sender, first_slot, sent):
        def place(each):
            return each.slot, each.opening, each.layer if each.opening is None else None

        crowds = Counter(map(place, sent))
        self.data_collisions += sum(
            n > 1 for (_, opening, _), n in crowds.items() if opening is None
        )
        for each in sorted(sent, key=lambda each: each.slot):
            if crowds[place(each)] == 1 and self.survives():
                segment = Segment.from_packet(*each.segment.to_packet())
                for message in self.base.take(segment, each.slot, 0, 20):
                    self.got[message.address].append(message.payload)
        if sender is self.base:
            self.base.listened(first_slot + SLOTS, sum(key[1] is not None for key in crowds))

    def run(self, periods):
        for _ in range(periods):
            self.period()

    def drain(self, most=20_000):
        """Runs until everything is acknowledged, and gives the periods that it took."""
        for count in range(most):
            if not any(c.queue.waiting for c in self.clients if c not in self.absent):
                return count
            self.period()
        raise AssertionError("the queues never emptied")

    def load(self, client, sizes):
        messages = [self.rng.randbytes(size) for size in sizes]
        for message in messages:
            client.queue.put(message)
        return messages


SIZES = st.sampled_from([0, 1, 190, 191, 192, 194, 385]) | st.integers(0, 3000)


@settings(max_examples=40)
@given(
    batches=st.lists(st.lists(st.lists(SIZES, max_size=5), min_size=2, max_size=2), max_size=9),
    loss=st.sampled_from([0, 1 / 3, 0.5]),
    lag=st.sampled_from([0, 1, 3, 40]),
    late=st.sampled_from([0, 1, 25]),
    seed=st.integers(0, 1000),
)
def test_each_message_arrives_once_whole_and_in_order(batches, loss, lag, late, seed):
    ether = Ether(range(len(batches)), loss, lag, late, seed)
    sent = defaultdict(list)
    for half in (0, 1):
        for client, sizes in zip(ether.clients, batches, strict=True):
            sent[client.address] += ether.load(client, sizes[half])
        ether.run(seed % 30)
    ether.drain()
    ether.run(lag + late + 5)
    assert {address: ether.got[address] for address in sent} == sent
    assert (ether.warnings, ether.data_collisions) == ([], 0)


@pytest.mark.parametrize("lag", [0, 300])
def test_the_longest_message_arrives_with_a_third_of_everything_lost(lag):
    ether = Ether([63], 1 / 3, lag)
    sent = ether.load(ether.clients[0], [65535, 0, 65535])
    ether.drain(100_000)
    assert ether.got[63] == sent


def test_segment_numbers_wrap():
    ether = Ether([0], 0.1, 1, segment=1)
    sent = ether.load(ether.clients[0], [65535, 3000])
    ether.drain()
    assert ether.got[0] == sent


@pytest.mark.parametrize("lag", [0, 2, 30])
def test_nothing_is_sent_twice_unless_it_was_lost(lag):
    ether = Ether(range(8), lag=lag)
    for client in ether.clients:
        ether.load(client, [1000] * 20)
    ether.drain()
    assert [client.queue.retries for client in ether.clients] == [0] * 8


def test_beacons_in_any_order_do_no_harm():
    ether = Ether(range(4), 0.2, late=3)
    sent = {client.address: ether.load(client, [700] * 20) for client in ether.clients}
    for _ in range(1500):
        ether.period()
        ether.rng.shuffle(ether.down)
    assert ether.got == sent


@pytest.mark.parametrize("count", [13, 24, 256])
def test_busy_terminals_all_join_and_share_the_cells_evenly(count):
    ether = Ether(range(count), lag=1, terminals=256)
    for client in ether.clients:
        ether.load(client, [191] * (150 + 10_000 // count))  # a segment each
    ether.run(30 + count)
    assert all(client.joined for client in ether.clients)
    ether.got.clear()
    ether.run(130)
    counts = [len(ether.got[address]) for address in range(count)]
    assert max(counts) - min(counts) <= 2 * SLOTS
    assert sum(counts) == pytest.approx(130 * LAYERS * (SLOTS - 0.5), rel=0.01)


def test_a_small_message_does_not_wait_behind_busy_terminals():
    ether = Ether(range(25), lag=1)
    for client in ether.clients[1:]:
        ether.load(client, [60_000] * 2)
    ether.run(60)
    sent = ether.load(ether.clients[0], [10])
    ether.run(8)
    assert ether.got[0] == sent


@pytest.mark.parametrize(
    ("size", "depth", "lag", "least"),
    [(1000, 2, 1, 0.8), (1000, 2, 2, 0.8), (5000, 1, 2, 0.8), (1000, 1, 1, 0.6), (200, 4, 1, 0.5)],
)
def test_terminals_that_wait_for_acknowledgements_share_most_cells_evenly(size, depth, lag, least):
    ether = Ether(range(24), lag=lag)
    for period in range(150):
        if period == 50:
            ether.got.clear()
        for client in ether.clients:
            ether.load(client, [size] * (depth - client.queue.waiting))
        ether.period()
    counts = [len(ether.got[address]) for address in range(24)]
    assert size * sum(counts) > least * 100 * SLOTS * LAYERS * 194
    assert min(counts) >= 0.8 * max(counts)


def test_an_idle_network_falls_silent():
    ether = Ether(range(20), 0.2)
    ether.load(ether.clients[0], [500])
    ether.run(150)
    control = ether.base.control()
    assert (control.entries, control.pending, control.data_slots) == ((), 0, 0)
    assert not any(client.answer(control) for client in ether.clients)


def without_repeats(messages):
    return list(dict.fromkeys(messages))


@settings(max_examples=25)
@given(st.integers(0, 60), st.sampled_from([0, 1 / 3]), st.integers(0, 3), st.integers(0, 1000))
def test_a_base_stations_restart_may_repeat_messages_but_loses_none(when, loss, lag, seed):
    ether = Ether(range(3), loss, lag, lag, seed)
    sent = {client.address: ether.load(client, [20, 900, 300] * 8) for client in ether.clients}
    ether.run(when)
    ether.restart_base()
    ether.drain()
    assert {address: without_repeats(got) for address, got in ether.got.items()} == sent
    assert ether.warnings == []


@settings(max_examples=25)
@given(st.integers(0, 30), st.sampled_from([0, 1 / 3]), st.integers(0, 3), st.integers(0, 1000))
def test_a_terminals_restart_loses_only_its_queue(when, loss, lag, seed):
    ether = Ether(range(2), loss, lag, lag, seed)
    before, other = (ether.load(client, [900] * 30) for client in ether.clients)
    ether.run(when)
    acknowledged = ether.clients[0].queue.acknowledged
    ether.clients[0] = ether.client(0)
    after = ether.load(ether.clients[0], [900] * 5)
    ether.drain()
    count = len(ether.got[0]) - len(after)
    assert count >= acknowledged
    assert (ether.got[0], ether.got[1], ether.warnings) == (before[:count] + after, other, [])


def test_a_terminal_that_vanishes_frees_its_layer_and_returns_to_lose_nothing():
    ether = Ether(range(2), lag=1)
    sent = {client.address: ether.load(client, [900] * 100) for client in ether.clients}
    ether.run(20)
    ether.absent.add(ether.clients[0])
    ether.run(10)
    assert [entry.identity >> 24 for entry in ether.format.unpack(ether.beacon).entries] == [1]
    ether.absent.clear()
    ether.drain()
    assert ether.got == sent


@pytest.mark.parametrize(("away", "requests"), [(3, False), (4, True), (9, True)])
def test_a_terminal_that_was_away_for_long_is_measured_before_it_sends_data(away, requests):
    ether = Ether(range(24), lag=2)
    sent = {client.address: ether.load(client, [60_000]) for client in ether.clients}
    ether.run(60)
    client = ether.clients[0]
    ether.absent.add(client)
    ether.run(away)
    ether.absent.clear()
    first = {}  # the period of its first request, and of its first data
    for period in range(20):
        ether.period()
        for each in ether.up[-1][2]:
            if each.segment.identity == client.identity:
                first.setdefault("data" if each.opening is None else "request", period)
    assert first["data"] > first["request"] + 2 if requests else "request" not in first
    ether.drain()
    assert ether.got == sent


@pytest.mark.parametrize("loss", [0, 1 / 3])
@pytest.mark.parametrize(("head_start", "first_size"), [(0, 900), (10, 900), (150, 1)])
def test_two_terminals_with_one_address_are_reported_and_never_mixed(head_start, first_size, loss):
    """The second comes with the first, while that is busy, or long after it has finished."""
    ether = Ether([5], loss, lag=1)
    first = ether.load(ether.clients[0], [first_size + 8] * 30)
    ether.run(head_start)
    ether.clients.append(ether.client(5))
    second = ether.load(ether.clients[1], [900] * 30)
    ether.drain()
    ether.run(30)
    assert len(ether.got[5]) == 60
    for own in first, second:
        assert [message for message in ether.got[5] if message in own] == own
    assert ether.base.terminals()[5].shared and all(client.shared for client in ether.clients)
    assert len(ether.warnings) == 3


def test_a_terminal_that_the_base_station_has_forgotten_begins_a_new_session():
    ether = Ether([5])
    (old,) = ether.clients
    sent = ether.load(old, [300])
    ether.drain()
    ether.absent.add(old)
    for _ in range(5):
        ether.clients[1:] = [ether.client(5)]
        ether.run(6)
    ether.clients, ether.absent = [old], set()
    sent += ether.load(old, [300, 300])
    ether.drain()
    assert ether.got[5] == sent


def test_timing_and_power_settle_without_overshoot_however_late_the_feedback():
    control = ControlFormat(64, LAYERS)
    base = Scheduler(control, OPENINGS, 0, 20, pytest.fail)
    for slot in range(30):  # none of them has heard a correction yet
        base.take(Segment(7, slot, 1, 10, 3, False, b"x" * bool(slot)), slot, 90, 47)
    (entry,) = base.control().entries
    assert (entry.advance, entry.attenuation_db) == (10 + 90, 3 + 47 - 20)


def test_the_bytes_of_a_segment_and_of_a_control_message():
    segment = Segment(0x11_ABCDEF, 0x0102, 3, -2, 30, True, b"data")
    assert segment.to_packet() == (bytes.fromhex("0102 03 fffe 9e") + b"data", 0x11ABCDEF)
    entries = Entry(0x01_000002, 0x0304, 0b110, -100, 7, 2, shared=True), Entry(0, 0, 0, 0, 0, 2)
    control = Control(0xDEADBEEF, 16, 11, 3, 1 << 9 | 1, entries)
    data = ControlFormat(10, 2).pack(control)
    head = "deadbeef 0000000000000010 0005 03 02 0201"
    assert data == bytes.fromhex(f"{head} 01000002 0304 00000006 ff9c 07 82 {'00' * 13}02") + bytes(
        28
    )
    assert ControlFormat(10, 2).unpack(data) == control
    assert [control.cells(0), control.cells(1)] == [[(16, 0), (17, 0)], [(16, 1), (18, 0)]]


def test_damaged_messages_crash_neither_end_and_spare_other_terminals():
    ether = Ether([1, 2])
    rng, victim = random.Random(1), ether.clients[0]
    ether.load(victim, [5000] * 20)
    sent = ether.load(ether.clients[1], [900] * 50)
    for slot in range(0, 400 * SLOTS, SLOTS):
        ether.period()
        beacon = bytearray(ether.beacon)
        for attempt in range(5):
            beacon[rng.randrange(12, 52)] = rng.choice([0, 1, 255, rng.randrange(256)])
            if control := ether.format.unpack(bytes(beacon)):
                victim.answer(control._replace(first_slot=slot + 1 + attempt))
            identity = rng.choice([victim.identity, rng.getrandbits(32) | 1 << 26])
            if segment := Segment.from_packet(rng.randbytes(rng.choice([0, 6, 7, 200])), identity):
                ether.base.take(segment, slot, rng.uniform(-1e4, 1e4), rng.uniform(-50, 200))
    assert ether.got[2] == sent


def test_memory_does_not_grow_with_the_messages():
    ether, sizes = Ether(range(12), 0.1, lag=1), []
    tracemalloc.start()
    for _ in range(4):
        for client in ether.clients:
            ether.load(client, [20] * 700)
        ether.drain()
        ether.got.clear()
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] - sizes[1] < 16_800  # under a byte for each message
