"""The Air Source and the Air Sink, with `smscma air` as a process on loopback."""

from contextlib import contextmanager

import numpy as np
import pytest

from block_rig import blocks, gr, smscma, tags_of
from commands import wait_until
from flowgraphs import run
from radio_rig import Gate, join, pdu, play, post, run_until, sinks_on
from smscma.burst import Multipath
from smscma.virtual_radio.frames import Frame, Kind
from virtual_air import Lab

LINK = smscma.burst_link(smscma.System(smscma.Codebook.qam(2), 2, 2))
QUIET = "--snr", "300", "--delay", "0", "--seed", "5"


@pytest.fixture
def lab(tmp_path):
    with Lab(tmp_path) as lab:
        yield lab


@contextmanager
def running(graph):
    graph.start()
    try:
        yield
    finally:
        graph.stop()
        graph.wait()
    smscma.raise_errors(graph)


def gated(address, limit, terminal=None):
    graph, source, gate = gr.top_block(), smscma.air_source(address, terminal), Gate(limit)
    graph.connect(source, gate)
    return graph, source, gate


@pytest.mark.parametrize("length_tag", ["", "packet_len"])
def test_a_burst_arrives_at_its_tx_time_and_a_late_one_is_dropped(length_tag, lab):
    address, start = lab.air(*QUIET, "--sample-rate", "2e6"), 100_001
    holder, source, gate = gated(address, 0, terminal=0)  # the air's time stops for it
    listener = gr.top_block()
    heard = sinks_on(listener, smscma.air_source(address, None, 2), 2)
    talker, sender = gr.top_block(), smscma.burst_transmitter(LINK, 4)
    sink = smscma.air_sink(address, 4, 2, length_tag, "next_burst")
    join(talker, sender, sink, 2)
    with running(holder), running(listener), running(talker):
        wait_until(lambda: source.nitems_written(0) and "station's source" in lab.log("air"))
        post(sender, "in", pdu(b"late", tx_time=0.0))
        post(sender, "in", pdu(b"in time", tx_time=start / 2e6))
        wait_until(lambda: sink.nitems_read(0) == 2 * LINK.burst_samples)
        gate.limit = 2**62
        wait_until(lambda: min(each.nitems_read(0) for each in heard) > start + 10_000)
    (_, _, rate), (_, _, time) = sorted(tags_of(heard[0]))
    burst = LINK.modulate(4, LINK.encode(4, b"in time", 1))
    expected, first = np.zeros((2, start + 10_000), complex), start - round(sum(time) * rate)
    expected[:, first:][:, : burst.shape[1]] = (
        Multipath(LINK, seed=5, delay=0).taps[0, :, 4] @ burst
    )
    got = [each.data()[: expected.shape[1]] for each in heard]
    np.testing.assert_allclose(got, expected, atol=1e-5)
    assert (rate, sink.late()) == (2e6, 1)


def test_a_stalled_radio_overflows_while_the_others_go_on(lab):
    address = lab.air(*QUIET, patience=0.05)
    slow, source, gate = gated(address, 1, terminal=2)
    fast, _, other = gated(address, 2**62)
    with running(slow), running(fast):
        wait_until(lambda: gate.times and other.times)
        wait_until(lambda: other.nitems_read(0) > gate.times[0][1] * 1e6 + 500_000)
        gate.limit = 2**62
        wait_until(lambda: len(gate.times) > 1)
    (_, before), (offset, after) = gate.times[:2]
    assert source.overflows() >= 1
    assert 2**18 <= offset < 2**18 + 30_000 < (after - before) * 1e6


def test_radios_outlive_bad_frames_and_a_restart_of_the_air(lab):
    zmq, address = pytest.importorskip("zmq"), lab.air(*QUIET)
    graph, source, gate = gated(address, 2**62)
    bad = [
        [b""],
        [b"two", b"parts"],
        [Frame(Kind.HEARD).pack()],
        [Frame(Kind.SEND, 256).pack()],
        [Frame(Kind.SEND, body=b"odd").pack()],
        [Frame(Kind.SEND, body=np.complex64(np.nan).tobytes()).pack()],
    ]
    with running(graph), zmq.Context.instance().socket(zmq.DEALER) as socket:
        socket.connect(address)
        for parts in bad:
            socket.send_multipart(parts)
        wait_until(lambda: lab.log("air").count("dropped malformed frame") == len(bad))
        count = gate.nitems_read(0)
        wait_until(lambda: gate.nitems_read(0) > count + 20_000)
        lab.air_process.kill()
        lab.air_process.wait()
        lab.air(*QUIET, address=address)
        wait_until(lambda: len(gate.times) == 2)
    assert (gate.times[1][1], source.overflows()) == (0, 1)

    graph, sink = gr.top_block(), smscma.air_sink(address, 0, 3)
    play(graph, np.zeros((3, 10)), sink)
    run(graph)
    assert "has 3 channels, but the air has --tx 2" in str(sink.error)


def test_bursts_for_an_air_that_has_ended_are_dropped(lab):
    graph, sender = gr.top_block(), smscma.burst_transmitter(LINK, 0)
    sink = smscma.air_sink(lab.air(), 0, 2)
    join(graph, sender, sink, 2)
    with running(graph):
        post(sender, "in", pdu(b"", tx_time=1000.0))
        wait_until(lambda: sink.nitems_read(0) == LINK.burst_samples)
        lab.air_process.kill()
        lab.air_process.wait()
        for second in (1001.0, 1002.0):
            post(sender, "in", pdu(b"", tx_time=second))
        wait_until(lambda: sink.nitems_read(0) == 3 * LINK.burst_samples)


def test_blocks_without_an_air_wait_and_can_be_stopped(lab):
    address = lab.air()
    lab.air_process.kill()
    lab.air_process.wait()
    graph, sink = gr.top_block(), smscma.air_sink(address)
    graph.connect(smscma.air_source(address), blocks.null_sink(gr.sizeof_gr_complex))
    graph.connect(blocks.null_source(gr.sizeof_gr_complex), sink)
    run_until(graph, lambda: sink._requests > 3)
    assert (sink.nitems_read(0), sink.error) == (0, None)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: smscma.air_source("nonsense://"), "cannot use the address"),
        (lambda: smscma.air_source(terminal=256), "terminal is limited to 255"),
        (lambda: smscma.air_sink(underflow_policy="wait"), "next_packet or next_burst"),
    ],
)
def test_a_mistake_is_refused_before_the_run(make, words):
    with pytest.raises(ValueError, match=words):
        make()
