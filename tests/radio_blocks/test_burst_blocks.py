"""The burst blocks in real flowgraphs."""

import csv
import time

import numpy as np
import pytest

import air
from block_rig import tags_of
from commands import wait_until
from flowgraphs import run
from radio_rig import (
    collect,
    join,
    payloads_in,
    pdu,
    play,
    post,
    run_until,
    sinks_on,
    split_receiver,
    stored,
)

pytest.importorskip("gnuradio.gr")

import pmt
from gnuradio import blocks, channels, gr, smscma

SYSTEM = smscma.System(smscma.Codebook.qam(4), tx_antennas=2, rx_antennas=4)
LINK = smscma.burst_link(SYSTEM, 40)


class Gate(gr.sync_block):
    """Plays `samples` as far as `open`, and waits there."""

    def __init__(self, samples, first):
        super().__init__("gate", [], [np.complex64] * len(samples))
        self.samples, self.open = samples, first

    def work(self, inputs, outputs):
        done = self.nitems_written(0)
        piece = self.samples[:, done : self.open][:, : len(outputs[0])]
        for space, row in zip(outputs, piece, strict=True):
            space[: len(row)] = row
        time.sleep(0.002)
        return piece.shape[1] if done < self.samples.shape[1] else -1


def test_a_lone_transmitter_gives_the_librarys_bursts_with_a_radios_tags():
    graph, transmitter = gr.top_block(), smscma.burst_transmitter(LINK, 3)
    sinks, length = sinks_on(graph, transmitter, 2), LINK.burst_samples
    for message in (pdu(b"one", tx_time=(5, 0.25)), pdu(bytes(41)), pmt.PMT_T, pmt.intern("zwö")):
        post(transmitter, "in", message)
    run_until(graph, lambda: all(len(sink.data()) >= 2 * length for sink in sinks))
    expected = [
        LINK.transmit([None, None, None, payload, None, None], sequence)[3]
        for payload, sequence in ((b"one", 0), ("zwö".encode(), 3))
    ]
    assert transmitter.dropped() == 2
    for sink, row in zip(sinks, np.hstack(expected), strict=True):
        np.testing.assert_array_equal(sink.data(), row)
        assert {(tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in sink.tags()} == {
            (0, "tx_time", (5, 0.25)),
            *((first, "tx_sob", True) for first in (0, length)),
            *((first, "packet_len", length) for first in (0, length)),
            *((end - 1, "tx_eob", True) for end in (length, 2 * length)),
        }


@pytest.mark.parametrize("chunk", [100, None])
@pytest.mark.parametrize("kind", ["whole", "bits", "llrs"])
def test_receiver_and_estimator_chain_give_the_librarys_packets(kind, chunk):
    payloads, pieces = air.traffic(LINK, np.random.default_rng(1), 5, longest_gap=500)
    graph, samples = gr.top_block(), np.hstack(pieces)
    whole = [smscma.burst_receiver(LINK)] * 2
    first, last = whole if kind == "whole" else split_receiver(graph, LINK, kind == "llrs", chunk)
    play(graph, samples, first, chunk)
    store = collect(graph, last)
    run(graph)
    assert payloads_in(store) == [packet for each in payloads for packet in air.sent(each)]
    for (meta, _), packet in zip(stored(store), LINK.receive(samples), strict=True):
        assert sorted(meta) == ["frequency_offset", "sequence", "snr_db", "start", "user"]
        assert meta == pytest.approx({name: getattr(packet, name) for name in meta})


@pytest.mark.parametrize("split", [False, True])
def test_a_burst_survives_an_unlock_and_a_second_run_counts_from_0(split):
    (payloads,), (samples,) = air.traffic(LINK, np.random.default_rng(1), 1)
    graph, half = gr.top_block(), LINK.burst_samples // 2
    first, last = split_receiver(graph, LINK, False) if split else [smscma.burst_receiver(LINK)] * 2
    gate = Gate(samples, half)
    for antenna in range(4):
        graph.connect((gate, antenna), (first, antenna))
    store = collect(graph, last)
    graph.start()
    wait_until(lambda: first.nitems_read(0) == half)
    graph.lock()
    graph.unlock()
    gate.open = LINK.burst_samples
    wait_until(lambda: gate.nitems_written(0) == LINK.burst_samples)
    graph.wait()
    run(graph)
    assert payloads_in(store) == 2 * air.sent(payloads)
    assert {meta["start"] for meta, _ in stored(store)} == {LINK.receive(samples)[0].start}


def test_a_transmitter_that_was_stopped_within_a_burst_starts_the_next_run_in_step():
    transmitter = smscma.burst_transmitter(LINK, 3, continuous=True)
    transmitter.set_max_output_buffer(1000)  # so that it cannot stop at a burst's end
    for payload in (None, b"again"):
        if payload:
            post(transmitter, "in", pdu(payload))
        graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(2)]
        for port, sink in enumerate(sinks):
            count = LINK.burst_samples if payload else 1
            graph.connect((transmitter, port), blocks.head(8, count), sink)
        run(graph)
    expected = LINK.modulate(3, LINK.encode(3, b"again", 0))
    np.testing.assert_array_equal([sink.data() for sink in sinks], expected)


def test_the_multipath_block_keeps_nothing_of_a_run_that_its_inputs_ended_unevenly():
    multipath, payloads = smscma.burst_multipath(LINK, snr_db=25), [b"in step"] * 6
    uneven = [np.ones(300 if port < 2 else 300 + 40 * (port // 2)) for port in range(12)]
    for samples in (uneven, LINK.transmit(payloads).reshape(12, -1)):
        graph = gr.top_block()
        play(graph, samples, multipath)
        sinks = sinks_on(graph, multipath, 4)
        run(graph)
    assert air.got(LINK.receive([sink.data() for sink in sinks])) == air.sent(payloads)


def test_the_receivers_detector_may_change():
    _, (samples,) = air.traffic(LINK, np.random.default_rng(1), 1)

    class Deaf(smscma.Detector):
        def detect(self, y, h, noise_var):
            return np.zeros((len(y), 6), int)

    for algorithm, expected in ((Deaf(SYSTEM), 0), ("fcsd", 6)):
        graph, receiver = gr.top_block(), smscma.burst_receiver(LINK, "sud")
        receiver.set_algorithm(algorithm)
        play(graph, samples, receiver)
        store = collect(graph, receiver)
        run(graph)
        assert store.num_messages() == expected


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize("make_code", [lambda: smscma.ConvolutionalCode(840), smscma.LdpcCode])
def test_a_stock_code_delivers_where_no_bare_packet_does(make_code, split):
    coded, bare = (smscma.burst_link(air.REFERENCE, code=code) for code in (make_code(), None))
    payloads, pieces = air.traffic(coded, np.random.default_rng(1), 2, snr_db=4.5)
    graph = gr.top_block()
    first, last = (
        split_receiver(graph, coded, True) if split else [smscma.burst_receiver(coded)] * 2
    )
    play(graph, np.hstack(pieces), first)
    store = collect(graph, last)
    run(graph)
    assert len(payloads_in(store)) >= 10
    assert set(payloads_in(store)) <= {*air.sent(payloads[0]), *air.sent(payloads[1])}
    assert bare.receive(np.hstack(air.traffic(bare, np.random.default_rng(1), 2, 4.5)[1])) == []


def test_packets_cross_gnu_radios_own_fading_and_clock_error():
    """Doppler, paths between samples, a drifting clock and noise: none of it is our code."""
    link = smscma.burst_link(smscma.System(smscma.Codebook.qam(2), 1, 3), 20)
    graph, receiver = gr.top_block(), smscma.burst_receiver(link)
    sums = [blocks.add_cc() for _ in range(3)]
    for user in range(6):
        transmitter = smscma.burst_transmitter(link, user, continuous=True)
        for index in range(3):
            post(transmitter, "in", pdu(bytes([user, index])))
        for antenna, total in enumerate(sums):
            delays = [2.0 + user / 3, 4.4, 7.7]
            fading = channels.selective_fading_model(
                8, 1e-6, False, 4.0, 1 + 100 * user + 10 * antenna, delays, [0.7, 0.6, 0.4], 12
            )
            graph.connect(transmitter, fading, (total, user))
    for antenna, total in enumerate(sums):
        model = channels.channel_model(0.03, 0.3 / link.fft_size, 1 + 5e-6, [1], antenna + 1)
        graph.connect(total, model, (receiver, antenna))
    store = collect(graph, receiver)
    run_until(graph, lambda: store.num_messages() >= 18)
    assert sorted(payloads_in(store)) == [(u, bytes([u, i])) for u in range(6) for i in range(3)]


@pytest.mark.parametrize(("pilot_period", "least", "most"), [(None, 0, 5), (8, 11, 12)])
def test_repeated_pilots_follow_gnu_radios_own_fading_at_50_hz(pilot_period, least, most):
    """Long packets, with a common offset of 9.4 subcarriers and a clock 20 ppm off."""
    system = smscma.System(smscma.Codebook.qam(2), 2, 4)
    link = smscma.burst_link(system, 1500, pilot_period=pilot_period)
    random = np.random.default_rng(1)
    bursts = [link.transmit(air.payloads_for(link, random)) for _ in range(2)]
    sent = np.pad(np.concatenate(bursts, axis=-1).reshape(12, -1), ((0, 0), (0, 200)))
    graph, receiver = gr.top_block(), smscma.burst_receiver(link)
    sources = [blocks.vector_source_c(row) for row in sent]
    voltage = air.noise_power(link, 20) ** 0.5
    for antenna in range(4):
        total = blocks.add_cc()
        for port, source in enumerate(sources):
            fading = channels.fading_model(8, 50e-6, False, 4.0, 1 + 12 * antenna + port)
            graph.connect(source, fading, (total, port))
        model = channels.channel_model(voltage, 9.4 / 128, 1 + 20e-6, [1, 0, 0.3j], antenna + 1)
        graph.connect(total, model, (receiver, antenna))
    store = collect(graph, receiver)
    run(graph)
    assert least <= store.num_messages() <= most


def test_the_multipath_block_matches_the_librarys_channel_and_passes_tags():
    from smscma.burst import Multipath

    waveform = LINK.transmit(air.payloads_for(LINK, np.random.default_rng(1)))
    graph, multipath = gr.top_block(), smscma.burst_multipath(LINK, 6, 0.005, seed=4)
    play(graph, waveform.reshape(12, -1), multipath, tags=[(700, "mark", 1)])
    sinks = sinks_on(graph, multipath, 4)
    run(graph)
    expected = Multipath(LINK, seed=4, delay=6, user_offset=0.005)(waveform)
    np.testing.assert_allclose([sink.data() for sink in sinks], expected, atol=1e-3)
    assert [set(tags_of(sink)) for sink in sinks] == [{(700, "mark", 1)}] * 4


def test_the_tally_counts_packets_and_gaps(tmp_path):
    graph, receiver = gr.top_block(), smscma.burst_receiver(LINK)
    tally = smscma.burst_tally(LINK, sample_rate=1e6)
    bursts = [
        LINK.transmit([b"x" if user == sender else None for user in range(6)], sequence)
        for sender, sequence in ((1, 7), (1, 8), (4, 0), (1, 12), (1, 0))
    ]
    play(
        graph, np.hstack([air.through(LINK, b, np.random.default_rng(1)) for b in bursts]), receiver
    )
    graph.msg_connect(receiver, "pdus", tally, "pdus")
    run(graph)
    assert (tally.packets(), tally.lost()) == ([0, 4, 0, 0, 1, 0], [0, 3, 0, 0, 0, 0])
    tally.save(tmp_path / "tally.csv")
    with (tmp_path / "tally.csv").open(encoding="utf-8-sig") as file:
        row = list(csv.DictReader(file))[1]
    assert float(row["per"]) == pytest.approx(3 / 7)
    bits_a_second = 4 * 8 / (5 * LINK.burst_samples / 1e6)
    assert float(row["throughput_bit_s"]) == pytest.approx(bits_a_second, rel=0.01)
    tally.reset()
    assert tally.packets() == tally.lost() == tally.throughput() == [0] * 6


def test_the_tally_shows_crc_failures_and_forgets_a_dead_links_measurements(monkeypatch):
    now = [100.0]
    monkeypatch.setattr("gnuradio.smscma.radio.tally.monotonic", lambda: now[0])
    random, waveform = np.random.default_rng(1), LINK.transmit([b"hi", *[None] * 5], 0)
    good, bad = (air.through(LINK, waveform, random, delays=np.zeros((6, 1))) for _ in range(2))
    bad[:, -1000:] = air.noise(LINK, random, 25, 1000)
    graph, receiver, tally = gr.top_block(), smscma.burst_receiver(LINK), smscma.burst_tally(LINK)
    play(graph, np.hstack([bad, good]), receiver)
    for port in ("pdus", "reports"):
        graph.msg_connect(receiver, port, tally, port)
    run(graph)
    _, first, second, *_ = tally.table()
    assert (first[:4], first[6:9]) == (("0", "1", "0", "1"), ("now", "hi", "50.0%"))
    assert second == ("1", "0", "0 + ?", "0", "–", "–", "never", "", "–", "0.0")
    flat = tally.responses()[0]  # one path
    assert np.abs(flat - float(first[4])).max() < 2
    now[0] += 7
    assert tally.table()[1] == ("0", "1", "0 + ?", "1", "–", "–", "7 s ago", "hi", "50.0%", "0.0")
    assert tally.responses() == [None] * 6


@pytest.mark.parametrize(
    ("kind", "port"), [("tally", "pdus"), ("tally", "reports"), ("file_sink", "pdus")]
)
def test_a_user_whom_the_blocks_link_lacks_is_named(kind, port, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    smaller = smscma.burst_link(smscma.System(smscma.Codebook.named("oma-4")), 40)
    graph, receiver = gr.top_block(), smscma.burst_receiver(LINK)
    block = getattr(smscma, f"burst_{kind}")(smaller)
    sent = LINK.transmit([*[None] * 5, b"hi"])
    play(graph, air.through(LINK, sent, np.random.default_rng(1)), receiver)
    graph.msg_connect(receiver, port, block, port)
    run(graph)
    with pytest.raises(ValueError, match="user 5 is not among this link's 4"):
        smscma.raise_errors(graph)


@pytest.mark.parametrize("terminal", [False, True])
def test_a_full_queue_drops_nothing_silently(terminal, capfd):
    graph = gr.top_block()
    block = (smscma.burst_terminal if terminal else smscma.burst_transmitter)(LINK, 0)
    if terminal:
        graph.connect(blocks.null_source(gr.sizeof_gr_complex), block)
    for port in range(2):
        graph.connect((block, port), blocks.head(8, 10), blocks.null_sink(8))
    message = pdu(b"x")
    for _ in range(8192 + 3):
        post(block, "in", message)
    run(graph)
    log = "".join(capfd.readouterr())
    assert block.dropped() == log.count("the queue holds 8192") == 3
    assert f"stops with {block.waiting()} packets still to send" in log


def test_the_multipath_blocks_settings_change_while_it_runs():
    graph, multipath = gr.top_block(), smscma.burst_multipath(LINK, 0, seed=1)
    gate = Gate(np.ones((12, 30_000), np.complex64), 10_000)
    join(graph, gate, multipath, 12)
    sink, *_ = sinks_on(graph, multipath, 4)
    graph.start()
    for change in (lambda: multipath.set_offset(2), lambda: multipath.set_doppler(500)):
        wait_until(lambda: len(sink.data()) == gate.open)
        change()
        gate.open += 10_000
    graph.wait()
    still, turning, fading = np.reshape(sink.data(), (3, -1))
    np.testing.assert_allclose(still, still[0], rtol=1e-4)
    np.testing.assert_allclose(turning, still * np.exp(4j * np.pi * np.arange(10_000) / 128), 1e-2)
    assert np.abs(fading).max() > 3 * np.abs(fading).min()


def test_rounds_in_the_receiver_block_deliver_more_on_any_number_of_threads():
    system = smscma.System(smscma.Codebook.qam(4), 1, 1)
    link = smscma.burst_link(system, 54, "nr:512,1024")
    samples = np.hstack(air.traffic(link, np.random.default_rng(1), 6, snr_db=7.5)[1])

    def delivered(**options):
        graph, receiver = gr.top_block(), smscma.burst_receiver(link, **options)
        play(graph, samples, receiver)
        store = collect(graph, receiver)
        run(graph)
        return payloads_in(store)

    several = delivered(rounds=6)
    assert len(several) >= len(delivered()) + 5
    assert delivered(rounds=6.0, threads=2) == several


def test_a_recording_repeats_and_another_links_is_refused(tmp_path):
    pytest.importorskip("sigmf")
    from smscma.recordings import Description, write_recording

    samples = air.normal(np.random.default_rng(1), 4, 700).astype(np.complex64)
    meta, _ = write_recording(tmp_path / "r", [samples], 4, description=Description.of(LINK))
    graph, source = gr.top_block(), smscma.burst_recording(LINK, meta, repeat=True)
    sinks = [blocks.vector_sink_c() for _ in range(4)]
    for port, sink in enumerate(sinks):
        graph.connect((source, port), blocks.head(gr.sizeof_gr_complex, 2100), sink)
    run(graph)
    np.testing.assert_array_equal([sink.data() for sink in sinks], np.tile(samples, 3))
    with pytest.raises(ValueError, match="another payload_bytes"):
        smscma.burst_recording(smscma.burst_link(SYSTEM, 41), meta)
    with pytest.raises(ValueError, match="has 4 channels"):
        smscma.burst_recording(smscma.burst_link(smscma.System(SYSTEM.codebook, 2, 2)), meta)
