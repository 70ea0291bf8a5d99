"""What would hang or crash a plain Python block. Crashes are tried in a process of their own."""

import gc
import weakref

import numpy as np
import pytest

from block_rig import (
    SYSTEM,
    blocks,
    compare,
    feed,
    gr,
    link,
    observe,
    pmt,
    random_bits,
    sink,
    smscma,
    source,
)
from commands import EXAMPLES, wait_until
from flowgraphs import compile_grc, edit_grc, python, run

PRELUDE = """
import gc, time
from gnuradio import blocks, gr, smscma
system = smscma.System(smscma.Codebook.qam(2), 4, 2)

class Sender(gr.hier_block2):
    def __init__(self):
        super().__init__("sender", gr.io_signature(1, 1, 1), gr.io_signature(1, 1, 768))
        self.connect(self, smscma.transmitter(system), self)

def build(repeat, sender=lambda: smscma.transmitter(system), bit=0):
    graph, out = gr.top_block(), blocks.vector_sink_b()
    channel, detector = smscma.rayleigh_channel(system, 60, 1), smscma.detector(system, "ml")
    graph.connect(blocks.vector_source_b([bit] * 1800, repeat), sender(), channel)
    for port in range(3):
        graph.connect((channel, port), (detector, port))
    graph.connect(detector, out)
    return graph, out
"""


class Broken:
    def detect(self, y, h, noise_var):
        raise KeyError("my own mistake")


class Short:
    def detect(self, y, h, noise_var):
        return np.zeros((1, 6), int)


class InPlace:
    def detect(self, y, h, noise_var):
        y[...] = 0
        return np.zeros((len(y), 6), int)


def endless(detector):
    """A link, and beside it a part that would never end by itself."""
    graph, channel = gr.top_block(), smscma.rayleigh_channel(SYSTEM, 4, 1)
    link(graph, source(random_bits(50), repeat=True), channel, detector)
    graph.connect(detector, blocks.null_sink(1))
    graph.connect(blocks.null_source(1), blocks.throttle(1, 1e6), blocks.null_sink(1))
    return graph, channel


@pytest.mark.parametrize(
    ("algorithm", "cause"),
    [
        (Broken(), r"Broken failed at line \d+: KeyError: 'my own mistake'"),
        (Short(), r"must hold \d+ symbols, got 1"),
        ("ml:1", "node budget"),
    ],
)
def test_a_failing_block_ends_the_whole_graph_with_its_error(algorithm, cause):
    detector = smscma.detector(SYSTEM, algorithm)
    graph, _ = endless(detector)
    run(graph, timeout=10)
    with pytest.raises(ValueError, match=cause) as raised:
        smscma.raise_errors(graph)
    assert raised.value is detector.error


def test_a_detector_that_works_in_place_leaves_other_blocks_their_samples():
    bits, graph = random_bits(50), gr.top_block()
    channel, detector = smscma.rayleigh_channel(SYSTEM, 4, 1), smscma.detector(SYSTEM, InPlace())
    link(graph, source(bits), channel, detector)
    samples, out = sink(graph, channel), sink(graph, detector)
    run(graph)
    assert len(out.data()) == bits.size
    np.testing.assert_array_equal(samples.data(), observe(bits)[0].ravel())


def test_a_curve_that_steers_no_channel_says_so():
    graph, bits = gr.top_block(), source(random_bits(50), repeat=True)
    compare(graph, bits, bits, smscma.ber_curve(SYSTEM, [0], ["MPA"]))
    run(graph, timeout=10)
    with pytest.raises(ValueError, match="connect the curve's message output"):
        smscma.raise_errors(graph)


def test_a_bad_message_ends_the_graph_with_its_error():
    graph, channel = endless(smscma.detector(SYSTEM, "sud"))
    channel.post(pmt.intern("snr_db"), pmt.intern("loud"))
    run(graph, timeout=10)
    assert "snr_db must be a finite number, got 'loud'" in str(channel.error)


def test_nan_in_the_samples_is_an_error():
    y, h, noise_var = observe(random_bits(5))
    y[3, 0, 0] = np.nan
    detector = smscma.detector(SYSTEM, "mpa")
    feed(detector, y, h, noise_var)
    assert "y must be finite" in str(detector.error)


def test_a_graph_runs_again_after_a_failure():
    detector = smscma.detector(SYSTEM, Broken())
    graph, bits = gr.top_block(), source(random_bits(50), repeat=True)
    link(graph, bits, smscma.rayleigh_channel(SYSTEM, 4, 1), detector)
    probe = compare(graph, bits, detector, smscma.ber_probe(SYSTEM, max_bits=9_000_000))
    run(graph)
    assert detector.error
    detector.set_algorithm("sud")
    run(graph)
    smscma.raise_errors(graph)
    assert probe.bits() == 9_000_000


def test_the_error_is_logged():
    output = python("-c", PRELUDE + "build(True, bit=255)[0].run()").stdout
    assert "smscma_transmitter" in output and "bits must be 0 or 1" in output


def test_a_failure_ends_the_graph_where_blocks_have_no_logger(monkeypatch):
    """As before GNU Radio 3.10.5."""
    monkeypatch.setattr(gr.gateway.block_gateway, "logger", property(), raising=False)
    detector = smscma.detector(SYSTEM, "ml:1")
    assert not hasattr(detector, "logger")
    run(endless(detector)[0], timeout=10)
    assert "node budget" in str(detector.error)


def test_a_program_made_by_companion_fails_with_its_block(tmp_path):
    pytest.importorskip("gnuradio.grc")
    failing = {"algorithm": "ml", "ml_nodes": "1"}
    grc = edit_grc(EXAMPLES / "compare.grc", tmp_path / "failing.grc", mpa=failing)
    result = python(compile_grc(grc, tmp_path), check=False)
    assert result.returncode == 1
    assert "smscma_detector failed: ML ran past its node budget" in result.stdout
    assert "BER" in result.stdout or "no bits" in result.stdout  # its own output is not cut off


def test_a_block_warns_when_it_cannot_find_its_graph():
    with pytest.warns(RuntimeWarning, match="cannot tell which flowgraph holds smscma_transmitter"):
        smscma.transmitter(SYSTEM).to_basic_block()


def test_blocks_that_nothing_refers_to_keep_working_even_within_a_hierarchical_block():
    script = """
for arguments in [(), (Sender,)]:
    graph, out = build(False, *arguments)
    gc.collect()
    graph.run()
    assert out.data() == [0] * 1800
"""
    python("-c", PRELUDE + script)


@pytest.mark.parametrize("ending", ["", "del graph; gc.collect()"], ids=["exit", "drop"])
def test_leaving_a_running_graph_neither_aborts_nor_hangs(ending):
    script = f"graph, out = build(True); graph.start(); time.sleep(0.1); {ending}"
    assert python("-c", PRELUDE + script, timeout=30).stdout == ""


def test_a_dropped_graph_frees_its_blocks_and_buffers_without_the_garbage_collector():
    gc.collect()
    gc.disable()
    try:
        before = gr.buffer_ncurrently_allocated()
        graph, channel = gr.top_block(), smscma.rayleigh_channel(SYSTEM, 4, 1)
        detector = smscma.detector(SYSTEM, "sud")
        link(graph, source(random_bits(50)), channel, detector)
        sink(graph, detector)
        graph.run()
        assert gr.buffer_ncurrently_allocated() > before
        held = weakref.ref(channel), weakref.ref(detector)
        del graph, channel, detector
        assert [reference() for reference in held] == [None, None]
        assert gr.buffer_ncurrently_allocated() == before
    finally:
        gc.enable()


def test_streams_stay_in_step_when_a_running_graph_is_locked_and_unlocked():
    graph, bits = gr.top_block(), source(random_bits(50), repeat=True)
    detector = smscma.detector(SYSTEM, "maxlog")
    link(graph, bits, smscma.rayleigh_channel(SYSTEM, 90, 1), detector)
    probe = compare(graph, bits, detector, smscma.ber_probe(SYSTEM))
    graph.start()
    for _ in range(3):
        goal = probe.bits() + 200_000
        wait_until(lambda goal=goal: probe.bits() > goal)
        graph.lock()
        graph.unlock()
    graph.stop()
    graph.wait()
    assert probe.errors() == 0
