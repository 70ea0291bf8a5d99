"""Base station and terminals on mock radios, and the tags that real ones read."""

import numpy as np
import pytest

import air
from block_rig import gr, pmt, smscma, tags_of
from flowgraphs import run
from mock_radio import CARRIER, RATE, Radio
from radio_rig import Gate, collect, pdu, play, post, run_until, sinks_on, split_receiver, stored

SYSTEM = smscma.System(smscma.Codebook.qam(2), tx_antennas=2, rx_antennas=4)
# A beacon and an answer share each period, and an answer comes two periods after its beacon's.
PERIOD = 4000
LINK = smscma.burst_link(SYSTEM, 10, reply_delay=2 * PERIOD + 1200)
SAMPLES = 20 * PERIOD
EPOCH = 1_790_000_000  # a double cannot hold this time to a sample's accuracy


def beacons_of(base):
    base.run(base.hear([], 1, SAMPLES), smscma.burst_beacon(LINK, PERIOD, timed=True), 1)
    return base.emitted


def answers_of(radio, user, beacons, packets=10):
    terminal = smscma.burst_terminal(LINK, user, CARRIER, RATE, timed=True)
    for index in range(packets):
        post(terminal, "in", pdu(bytes([user, index])))
    radio.run(radio.hear(beacons, 1, SAMPLES), terminal, 2)
    return terminal


def received_by(base, emissions):
    graph, receiver = gr.top_block(), smscma.burst_receiver(LINK)
    store = collect(graph, receiver)
    base.run(base.hear(emissions, 4, SAMPLES + 3 * PERIOD), receiver, graph=graph)
    return stored(store)


def test_six_free_running_radios_meet_at_the_base_station_despite_overflows():
    base = Radio(9, ppm=-2, epoch=EPOCH, latency=0.005, overflow=(6001, 777))
    beacons = beacons_of(base)
    radios = [
        Radio(user, ppm, 0.0031 * user, 7 + user * EPOCH // 5, 0.005, (30_000, 1234 * (user % 2)))
        for user, ppm in enumerate([18, -20, 7, -11, 0, 15])
    ]
    for user, radio in enumerate(radios):
        terminal = answers_of(radio, user, beacons)
        offset = (base.speed - radio.speed) * CARRIER / RATE * LINK.fft_size
        assert terminal.frequency_offset() == pytest.approx(offset, abs=0.01)
    assert [radio.late for radio in (base, *radios)] == [0] * 7
    pdus = received_by(base, beacons + [each for radio in radios for each in radio.emitted])
    assert sorted(data for _, data in pdus) == [bytes([u, i]) for u in range(6) for i in range(10)]
    due = np.array([beacon.start * base.speed * RATE + LINK.reply_delay for beacon in beacons])
    for meta, _ in pdus:
        seconds, fraction = meta["rx_time"]
        sample = (seconds - EPOCH + fraction) * RATE
        assert np.abs(due - sample).min() < LINK.cyclic_prefix
        assert sample - meta["start"] == pytest.approx(777, abs=1e-3)


def test_a_timed_terminal_ends_once_its_files_last_burst_is_over(tmp_path):
    (tmp_path / "f").write_bytes(b"x" * 150)
    link, base, radio = smscma.burst_link(SYSTEM, 100, reply_delay=5000), Radio(9), Radio(0, 10)
    base.run(base.hear([], 1, 150_000), smscma.burst_beacon(link, timed=True), 1)
    terminal = smscma.burst_terminal(link, 0, CARRIER, RATE, timed=True, path=tmp_path / "f")
    radio.run(radio.hear(base.emitted, 1, 150_000), terminal, 2)
    assert (len(radio.emitted), radio.late) == (2 + 3, 0)  # the file, and its notice three times
    last = radio.emitted[-1].start * RATE + link.burst_samples
    assert last < terminal.nitems_read(0) < last + 3 * link.burst_samples


def test_a_host_that_is_slower_than_the_reply_delay_is_late():
    radio = Radio(0, latency=LINK.reply_delay / RATE)
    answers_of(radio, 0, beacons_of(Radio(9)), packets=3)
    assert (radio.late, radio.emitted) == (3, [])


def test_a_terminal_whose_sink_is_blocked_goes_on_listening_and_keeps_its_packets():
    beacon = np.pad(LINK.beacon(), (0, PERIOD - LINK.beacon_samples))[None]
    graph, terminal = gr.top_block(), smscma.burst_terminal(LINK, 0, None, RATE, timed=True)
    play(graph, np.tile(beacon, 120), terminal, tags=[(0, "rx_time", (0, 0.0))])
    gates = [Gate(0), Gate(0)]
    for port, gate in enumerate(gates):
        graph.connect((terminal, port), gate)
    for _ in range(120):
        post(terminal, "in", pdu(b"x"))
    run_until(graph, lambda: terminal.beacons() == 120)
    assert 120 - terminal.waiting() == terminal.nitems_written(0) // LINK.burst_samples + 1 < 100
    assert terminal.status().startswith("user 0: 120 beacons heard, the latest at ")
    assert terminal.status().endswith(f"{terminal.waiting()} waiting, 0 dropped")


def test_without_beacons_a_terminal_sends_nothing_and_keeps_its_packets():
    base, radio = Radio(9), Radio(0)
    off = smscma.burst_beacon(LINK, PERIOD, enabled=False, timed=True)
    base.run(base.hear([], 1, SAMPLES), off, 1)
    terminal = answers_of(radio, 0, base.emitted)
    assert (radio.emitted, radio.late, terminal.waiting(), terminal.beacons()) == ([], 0, 10, 0)


@pytest.mark.parametrize(
    ("tags", "words"), [([], "need an rx_time tag"), ([(0, "rx_time", (1, 0.5))], "sample_rate")]
)
def test_timed_blocks_refuse_a_source_without_time(tags, words):
    for block, outputs in (
        (smscma.burst_terminal(LINK, 0, timed=True), 2),
        (smscma.burst_beacon(LINK, timed=True), 1),
    ):
        graph = gr.top_block()
        play(graph, np.zeros((1, 100)), block, tags=tags)
        sinks_on(graph, block, outputs)
        run(graph)
        assert words in str(block.error)


def times_received(samples, tags, split):
    graph = gr.top_block()
    first, last = split_receiver(graph, LINK, False) if split else [smscma.burst_receiver(LINK)] * 2
    play(graph, samples, first, tags=tags)
    store = collect(graph, last)
    run(graph)
    smscma.raise_errors(graph)
    return [meta.get("rx_time") for meta, _ in stored(store)]


@pytest.mark.parametrize("split", [False, True])
def test_an_overflow_costs_only_the_burst_that_it_hits_and_times_stay_right(split):
    _, (burst,) = air.traffic(LINK, np.random.default_rng(1), 1)
    length = burst.shape[1]
    samples = np.hstack([np.zeros((4, 600)), burst, burst[:, :900], burst])
    tags = [(0, "rx_time", (4, 0.9995)), (0, "rx_rate", 1e6), (1500 + length, "rx_time", (9, 0.5))]
    before, after = (5, pytest.approx(100e-6, abs=16e-6)), (9, pytest.approx(0.5, abs=16e-6))
    assert times_received(samples, tags, split) == [before] * 6 + [after] * 6


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize(
    ("tags", "warnings"),
    [
        ([(0, "rx_time", (4, 0.0)), (1000, "rx_time", (4, 0.001))], 0),
        ([(0, "rx_time", (4, 0.0)), (0, "rx_rate", 2e6), (1000, "rx_time", (4, 0.001))], 0),
        ([(0, "rx_time", "noon"), (1000, "rx_time", "later")], 1),
        ([(0, "rx_rate", 0.0)], 1),
    ],
    ids=["no rate", "resampled", "no time", "bad rate"],
)
def test_no_tag_costs_the_receiver_a_whole_burst(tags, warnings, split, capfd):
    _, (burst,) = air.traffic(LINK, np.random.default_rng(1), 1)
    assert len(times_received(burst, tags, split)) == 6
    assert "".join(capfd.readouterr()).count("ignoring a tag") == warnings


def test_an_idle_text_neither_counts_as_waiting_nor_hides_a_packet_that_does(capfd):
    for count in (0, 1):  # of beacons, and of real packets
        graph, terminal = gr.top_block(), smscma.burst_terminal(LINK, 0, idle_text="idle")
        play(graph, np.zeros((1, 100)), terminal)
        sinks_on(graph, terminal, 2)
        run(graph)  # queues the idle text
        graph.disconnect_all()
        for _ in range(count):
            post(terminal, "in", pdu(b"real"))
        play(graph, np.pad(LINK.beacon() * count, (0, 1000))[None], terminal)
        sinks_on(graph, terminal, 2)
        run(graph)
        assert terminal.waiting() == count
        assert ("1 packets still to send" in "".join(capfd.readouterr())) == bool(count)


def test_tx_time_leaves_as_the_tuple_that_uhd_reads_or_is_refused(capfd):
    graph, transmitter = gr.top_block(), smscma.burst_transmitter(LINK, 0)
    sink, _ = sinks_on(graph, transmitter, 2)
    for value in (2.5, [3, 0.25], (3, 1.5), "soon", -1.0, (1, 2, 3), float("nan")):
        post(transmitter, "in", pdu(b"", tx_time=value))
    post(transmitter, "in", pdu(b"untimed"))
    run_until(graph, lambda: len(sink.data()) == 4 * LINK.burst_samples)
    assert [v for _, key, v in tags_of(sink) if key == "tx_time"] == [(2, 0.5), (3, 0.25), (4, 0.5)]
    for value in (tag.value for tag in sink.tags() if str(tag.key) == "tx_time"):
        assert pmt.is_tuple(value) and pmt.is_uint64(pmt.tuple_ref(value, 0))
    log = "".join(capfd.readouterr())
    assert transmitter.dropped() == log.count("tx_time must be") == 4
    assert "keeps the old time" in log
