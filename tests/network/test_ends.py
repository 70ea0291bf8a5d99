"""Base stations and terminals over simulated air, with free-running oscillators."""

import hashlib
import runpy
import struct
import zlib
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

import smscma
from smscma.network import Cell, QueueFullError

SYSTEM = smscma.System(smscma.Codebook.qam(2), tx_antennas=2, rx_antennas=4)
LINK = smscma.BurstLink(SYSTEM, 64, threads=1)
NETWORK = smscma.Network(LINK, terminals=20)
SMALL = smscma.Network(smscma.BurstLink(smscma.System(smscma.Codebook.oma(2), 1, 2), 100))
FREE_RUNNING = {"user_clock_ppm": 20, "carrier_frequency": 2.45e9}


class Rig:
    def __init__(self, addresses, network=NETWORK, snr_db=20, folder=None, **air):
        self.network, self.rng = network, np.random.default_rng(1)
        self.base = network.base_station(folder=folder, seed=1)
        terminals = [network.terminal(a, 2.45e9, 1e6, seed=i) for i, a in enumerate(addresses)]
        self.cell = Cell(network, terminals, snr_db, **FREE_RUNNING | air)
        self.terminals, self.got = self.cell.terminals, defaultdict(list)

    def load(self, *sizes):
        sent = {t.address: [self.rng.bytes(size) for size in sizes] for t in self.terminals}
        for terminal in self.terminals:
            for message in sent[terminal.address]:
                terminal.send(message)
        return sent

    def hear(self, samples):
        for message in self.base.feed(samples):
            self.got[message.address].append(message.payload)

    def period(self):
        self.hear(self.cell(self.base.transmit(self.network.period)))

    def run(self, periods):
        for _ in range(periods):
            self.period()

    def drain(self, most=60):
        for _ in range(most):
            self.period()
            if not any(terminal.waiting for terminal in self.terminals):
                return
        raise AssertionError("the queues never emptied")


def test_more_terminals_than_layers_near_and_far_late_and_early_settle_and_deliver():
    gains, delays = np.linspace(-3, 27, 12), np.tile([-100, 100, 0, 37], 3)
    rig = Rig(range(8, 20), gains_db=gains, delays=delays)
    sent = rig.load(0, 1, 700, 300)
    rig.drain()
    assert rig.got == sent
    for terminal, gain, delay in zip(rig.terminals, gains, delays, strict=True):
        # The paths add up to 4 samples on the way down, and up to 8 on the way up.
        assert 0 <= terminal.advance - delay <= 14
        assert terminal.attenuation_db == pytest.approx(max(gain, 0), abs=2.5)
        status = rig.base.terminals[terminal.address]
        assert status.snr_db == pytest.approx(20, abs=3) or status.attenuation_db == 0
        assert status.delivered_bytes == 1001
    assert sum(terminal.retries for terminal in rig.terminals) <= 4  # of 216 packets


def test_loud_and_late_terminals_join_without_costing_a_packet():
    rig = Rig(range(6), gains_db=[0, 0, 0, 30, 30, 30], delays=[0, 0, 0, 100, -100, 20])
    late, rig.terminals[3:] = rig.terminals[3:], [None] * 3
    for terminal in rig.terminals[:3]:
        terminal.send(bytes(20_000))
    rig.run(4)
    rig.terminals[3:] = late
    for terminal in late:
        terminal.send(b"here")
    rig.run(10)
    assert rig.got == {address: [b"here"] for address in (3, 4, 5)}
    assert [rig.base.terminals[address].retries for address in range(3)] == [0, 0, 0]


def test_a_moving_terminal_is_held_within_the_prefix_and_follows_a_new_target():
    rig = Rig(range(2), snr_db=35)
    rig.load(20_000)
    rig.base.target_snr_db = 25
    for step in range(14):
        rig.cell.delays[0] = 3 * step
        rig.period()
    assert rig.terminals[0].advance - rig.terminals[1].advance == pytest.approx(39, abs=8)
    assert [t.attenuation_db for t in rig.terminals] == pytest.approx([10, 10], abs=2)
    assert [status.retries for status in rig.base.terminals.values()] == [0, 0]


def test_a_third_of_beacons_and_bursts_lost_with_feed_far_behind_and_ragged_chunks():
    rig, waiting = Rig(range(2), SMALL), []
    sent = rig.load(400, 0, 90)
    for _ in range(120):
        down = rig.base.transmit(SMALL.period) * (rig.rng.random() > 1 / 3)
        up = rig.cell(down)
        for piece in np.array_split(up, 4, axis=1):
            piece *= rig.rng.random() > 1 / 4  # the cuts cost further bursts
        waiting.append(up)
        if len(waiting) > 3:
            cuts = np.sort(rig.rng.integers(0, SMALL.period, 4))
            for piece in np.split(waiting.pop(0), cuts, axis=1):
                rig.hear(piece)
        if not any(terminal.waiting for terminal in rig.terminals):
            break
    assert rig.got == sent
    assert sum(terminal.retries for terminal in rig.terminals) > 0


@pytest.mark.parametrize("reply_delay", [1280, 2048, 2049, 21_280, 29_000, 70_000])
def test_bursts_leave_the_host_its_time_and_never_meet_a_beacon(reply_delay):
    network = smscma.Network(smscma.BurstLink(SYSTEM, 64))
    network.terminal(1)
    network.link.reply_delay = reply_delay
    base, terminal = network.base_station(seed=1), network.terminal(0, seed=1)
    terminal.send(bytes(3000))
    air, replies, step = np.zeros((4, 14 * network.period), np.complex64), [], 1000
    sending = np.zeros(air.shape[1], bool)
    gains = np.exp(1j * np.arange(8).reshape(4, 2) ** 2)
    for first in range(0, 10 * network.period, step):
        down = base.transmit(step)
        sending[first : first + step] = down != 0
        for reply in terminal.answer(down):
            assert reply.start - first >= reply_delay - 1280
            air[:, reply.start : reply.end] += gains @ reply.samples
            replies.append(reply)
        base.feed(air[:, first : first + step] + np.random.default_rng(first).normal(0, 0.03, step))
    assert len(replies) > 8
    assert not any(sending[reply.start - 100 : reply.end + 100].any() for reply in replies)


def test_a_coded_link_with_moving_paths_works_at_a_low_snr():
    link = smscma.BurstLink(SYSTEM, 54, code="nr:512,1024", pilot_period=8)
    rig = Rig(range(4), smscma.Network(link), snr_db=6, doppler=30)
    sent = rig.load(300)
    rig.drain()
    assert rig.got == sent


@pytest.mark.parametrize(
    ("terminals", "settings"),
    [
        (21, {}),
        (20, {"payload_bytes": 65}),
        (20, {"code": "conv:592"}),
        (20, {"pilot_period": 4}),
        (20, {"reply_delay": 3000}),
        (20, {"system": smscma.System(smscma.Codebook.qam(2), 4, 4)}),
        (20, {"system": smscma.System(smscma.Codebook(1j * SYSTEM.codebook.array), 2, 4)}),
    ],
)
def test_a_terminal_with_other_settings_stays_silent_and_says_so_once(terminals, settings):
    link = smscma.BurstLink(**{"system": SYSTEM, "payload_bytes": 64} | settings)
    terminal = smscma.Network(link, terminals).terminal(0)
    terminal.send(b"hello")
    with pytest.warns(UserWarning, match="other settings") as caught:
        assert not terminal.feed(NETWORK.base_station().transmit(3 * NETWORK.period)).any()
    assert (len(caught), terminal.waiting, terminal.joined) == (1, 1, False)


def test_plain_and_network_terminals_ignore_each_others_beacons():
    plain, ours = LINK.terminal(0), NETWORK.terminal(0)
    plain.send(b"plain")
    assert not plain.feed(NETWORK.base_station().transmit(2 * NETWORK.period)).any()
    assert not ours.feed(np.pad(LINK.beacon(), (0, 2 * NETWORK.period))).any()


def test_foreign_bursts_and_damaged_samples_cost_only_time():
    rig = Rig(range(2))
    sent = rig.load(900)
    foreign = smscma.burst.Multipath(LINK)(LINK.transmit([b"", bytes(6), bytes(64)] * 2))
    for damage in np.nan, np.inf, 1e30, 0:
        down = rig.base.transmit(NETWORK.period)
        up = rig.cell(down)
        up[:, 5000:25_000] += np.tile(foreign, 10)[:, :20_000]
        up[:, 9000:9100] = down[3000:3100] = damage
        rig.hear(up)
        NETWORK.terminal(0).feed(down)
    rig.drain()
    assert rig.got == sent
    assert list(rig.base.terminals) == [0, 1]


def test_files_arrive_whole_beside_messages_and_across_a_restart(tmp_path):
    rig, folder = Rig([3, 4], SMALL, folder=tmp_path / "in"), tmp_path / "in"
    contents = {"big.bin": rig.rng.bytes(6000), "empty": b"", "é.txt": b"text"}
    for terminal, (name, data) in zip(rig.terminals * 2, contents.items(), strict=False):
        (tmp_path / name).write_bytes(data)
        terminal.send_file(tmp_path / name)
    sent = rig.load(10)
    rig.run(9)  # the first piece of the big file is acknowledged by now
    assert rig.got == sent
    assert not (folder / "big.bin").exists()
    rig.base = SMALL.base_station(folder=folder, seed=2)
    rig.drain()
    assert {p.name: p.read_bytes() for p in folder.iterdir() if p.suffix != ".partial"} == contents
    assert sorted(rig.base.files) == [folder / "big.bin", folder / "é.txt"]


def test_a_file_without_a_folder_and_a_file_that_is_gone_are_reported(tmp_path):
    rig, said = Rig([0], SMALL), []
    rig.base.warn = rig.terminals[0].warn = said.append
    for name in "gone", "there":
        (tmp_path / name).write_bytes(b"data")
        rig.terminals[0].send_file(tmp_path / name)
    (tmp_path / "gone").unlink()
    rig.drain()
    assert ["gone is not sent" in said[0], "has no folder" in said[1], len(said)] == [True, True, 2]


@pytest.mark.parametrize(("size", "count"), [(0, 8192), (65535, 256)])
def test_a_full_queue_refuses_by_name(size, count):
    terminal = NETWORK.terminal(7)
    for _ in range(count):
        terminal.send(bytes(size))
    with pytest.raises(QueueFullError, match="queue of terminal 7 is full"):
        terminal.send(b"")
    assert (terminal.full, terminal.waiting) == (True, count)


@pytest.mark.parametrize(
    ("cause", "call"),
    [
        ("terminals is limited to 256", lambda: smscma.Network(LINK, 257)),
        ("BurstLink", lambda: smscma.Network(SYSTEM)),
        ("payload_bytes.*at least 7", lambda: smscma.Network(smscma.BurstLink(SYSTEM, 6))),
        ("address is limited to 19", lambda: NETWORK.terminal(20)),
        ("limited to 65535", lambda: NETWORK.terminal(0).send(bytes(65536))),
        ("must be bytes", lambda: NETWORK.terminal(0).send("text")),
        ("no plain file", lambda: NETWORK.terminal(0).send_file(".")),
        ("one antenna", lambda: NETWORK.terminal(0).feed(np.zeros((2, 9)))),
        (r"shape \[4", lambda: NETWORK.base_station().feed(np.zeros(9))),
        ("count", lambda: NETWORK.base_station().transmit(-1)),
        ("target_snr_db", lambda: NETWORK.base_station(np.nan)),
        ("delays needs", lambda: Cell(NETWORK, [NETWORK.terminal(0)], delays=[1, 2])),
    ],
)
def test_mistakes_are_named(cause, call):
    with pytest.raises(ValueError, match=cause):
        call()


def test_assigning_a_fixed_setting_raises():
    terminal, base = NETWORK.terminal(0), NETWORK.base_station()
    cell = Cell(NETWORK, [terminal])
    fixed = [(NETWORK, "link"), (NETWORK, "terminals"), (cell, "gains_db"), (cell, "seed")]
    fixed += [(terminal, name) for name in ("address", "carrier_frequency", "sample_rate")]
    fixed += [(base, "folder"), (LINK.terminal(0), "sample_rate")]
    for owner, name in fixed:
        with pytest.raises(AttributeError):
            setattr(owner, name, 1)


def test_the_benchmarks_busy_terminals_carry_over_70_percent_with_latency_at_both_ends():
    share = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/network.py"))["share"]
    assert 0.7 < share(20_000, periods=6, count=6, joining=8)[0] < 0.9


def bits(label, count):
    digest = hashlib.shake_128(f"smscma {label}".encode()).digest(count // 8 + 1)
    return np.unpackbits(np.frombuffer(digest, np.uint8))[:count]


def test_the_beacon_and_a_request_are_what_the_manual_specifies():
    """A literal reading of docs/reference/burst-format.md, for N = 128, G = 16 and six users."""

    def symbols(pairs):
        values = (1 - 2.0 * pairs[::2] + 1j * (1 - 2.0 * pairs[1::2])).reshape(-1, 40)
        carriers = np.delete(np.arange(-20, 21), 20)
        return values @ np.exp(2j * np.pi * np.outer(carriers, np.arange(-16, 64)) / 64) / 640**0.5

    def unpacked(data):
        return np.unpackbits(np.frombuffer(data, np.uint8))

    digest = hashlib.sha256(struct.pack(">6I", 20, 64, 128, 16, 2048, 0))
    for array in SYSTEM.codebook.array, np.eye(2):  # this codebook has unit energy
        for value in np.ravel(array):
            digest.update(struct.pack(">2i", round(1024 * value.real), round(1024 * value.imag)))
    digest.update(np.packbits(LINK.encode(0, np.packbits(bits("settings", 512)), 0)))
    number = b"\x01" + digest.digest()[:3]
    field = unpacked(number + zlib.crc32(number).to_bytes(4, "little")[:2])
    pilot = symbols(bits("network beacon", 80))[0]
    parts = [np.kron([1, 1, -1, -1, -1, 1, -1, 1, 1], pilot[16:])]
    parts += list(symbols(np.resize(field, 320) ^ bits("beacon number", 320)))

    entry = struct.pack(">IHIhBB", 9 << 24, 0, 0, 0, 0, 0)  # for another terminal
    message = (struct.pack(">IQHBB", 77, 40, 0, 7, 1) + bytes(3) + entry).ljust(19 + 168, b"\0")
    frame = unpacked(message + zlib.crc32(number + message).to_bytes(4, "little"))
    coded = smscma.NrLdpcCode(1528, 58 * 80).encode(frame[None])[0] ^ bits("control", 58 * 80)
    for index, symbol in enumerate(symbols(coded)):
        parts += [symbol] if index % 7 else [pilot, symbol]
    beacon = np.concatenate([*parts, pilot, np.zeros(16)])
    beacon *= min(0.999 / np.abs(beacon).max(), 1)

    (reply,) = NETWORK.terminal(5, seed=3).answer(np.pad(beacon, (0, 100)))
    requests = smscma.BurstLink(SYSTEM, 6, code="nr:128,384")
    slot = max(LINK.burst_samples + 32, requests.burst_samples + 512)
    assert NETWORK.period == len(beacon) + 768 + 8 * slot + 2 * 256
    assert reply.start == len(beacon) + 768 + 256 + 7 * slot + 256
    (packet,) = requests.receive(np.exp(1j * np.arange(8).reshape(4, 2) ** 2) @ reply.samples)
    assert (packet.sequence >> 24, packet.payload) == (5, bytes(6))
