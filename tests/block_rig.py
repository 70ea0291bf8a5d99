"""Puts our blocks between stock vector sources and sinks. Without GNU Radio, importing it skips."""

import numpy as np
import pytest

from flowgraphs import run

gr = pytest.importorskip("gnuradio.gr")

import pmt  # noqa: E402
from gnuradio import blocks, smscma  # noqa: E402

SYSTEM = smscma.System(smscma.Codebook.qam(2), tx_antennas=4, rx_antennas=2)
SYMBOL_BITS = 18

_SOURCES = {"u": blocks.vector_source_b, "f": blocks.vector_source_f, "c": blocks.vector_source_c}


def random_bits(symbols, system=SYSTEM, seed=0):
    shape = symbols, system.users, system.bits_per_user
    return np.random.default_rng(seed).integers(0, 2, shape, np.uint8)


def observe(bits, snr_db=4, system=SYSTEM, seed=1, **model):
    """The library's y, h and σ² [n]."""
    channel = smscma.Channel(system, snr_db, seed, **model)
    y, h = channel(system.transmit(system.to_messages(bits)))
    return y, h, np.full(len(y), channel.noise_var, np.float32)


def source(array, tags=(), repeat=False):
    """Bits and floats as scalars, a complex array as an item for each row."""
    vlen = array[0].size if array.dtype.kind == "c" else 1
    made = [
        gr.tag_utils.python_to_tag((offset, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F))
        for offset, key, value in tags
    ]
    return _SOURCES[array.dtype.kind](array.ravel().tolist(), repeat, vlen, made)


def sink(graph, block, port=0):
    size = block.output_signature().sizeof_stream_item(port)
    makers = {1: blocks.vector_sink_b, 4: blocks.vector_sink_f}
    made = makers[size]() if size in makers else blocks.vector_sink_c(size // 8)
    graph.connect((block, port), made)
    return made


def tags_of(vector_sink):
    return [(t.offset, pmt.to_python(t.key), pmt.to_python(t.value)) for t in vector_sink.tags()]


def limited(block, chunk):
    """`block`, giving at most `chunk` items a call. GNU Radio 3.10.5 ignores `graph.run(chunk)`."""
    if chunk:
        block.set_max_noutput_items(chunk)
    return block


def feed(block, *inputs, outputs=1, chunk=None):
    """Runs `block` on arrays or sources, and gives its sinks."""
    graph = gr.top_block()
    for port, given in enumerate(inputs):
        made = source(given) if isinstance(given, np.ndarray) else given
        graph.connect(limited(made, chunk), (limited(block, chunk), port))
    sinks = [sink(graph, block, port) for port in range(outputs)]
    run(graph)
    return sinks


def link(graph, bits, channel, detector, system=SYSTEM):
    """Connects a source of `bits` → transmitter → `channel` → `detector`."""
    graph.connect(bits, smscma.transmitter(system), channel)
    attach(graph, channel, detector)


def attach(graph, channel, detector):
    for port in range(3):
        graph.connect((channel, port), (detector, port))


def compare(graph, sent, detected, probe):
    graph.connect(sent, (probe, 0))
    graph.connect(detected, (probe, 1))
    return probe
