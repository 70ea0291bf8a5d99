"""Messages and streams to and from the burst blocks. Without GNU Radio, importing it skips."""

import time

import numpy as np

from block_rig import blocks, gr, limited, pmt, smscma
from commands import wait_until


class Gate(gr.sync_block):
    """A sink that takes `limit` samples, and notes each `rx_time` with its offset."""

    def __init__(self, limit):
        super().__init__("gate", [np.complex64], [])
        self.limit, self.times = limit, []

    def work(self, inputs, outputs):
        count = min(len(inputs[0]), self.limit - self.nitems_read(0))
        if not count:
            time.sleep(0.01)
        for tag in map(gr.tag_to_python, self.get_tags_in_window(0, 0, count)):
            self.times += [(tag.offset, sum(tag.value))] if tag.key == "rx_time" else []
        return count


def pdu(payload, **meta):
    return pmt.cons(pmt.to_pmt(meta), pmt.init_u8vector(len(payload), list(payload)))


def post(block, port, message):
    block._post(pmt.intern(port), message)


def run_until(graph, done):
    graph.start()
    try:
        wait_until(done, 60)
    finally:
        graph.stop()
        graph.wait()


def collect(graph, block, port="pdus"):
    store = blocks.message_debug()
    graph.msg_connect(block, port, store, "store")
    return store


def stored(store):
    pdus = [pmt.to_python(store.get_message(index)) for index in range(store.num_messages())]
    return [(meta, bytes(payload)) for meta, payload in pdus]


def payloads_in(store):
    return [(meta["user"], payload) for meta, payload in stored(store)]


def play(graph, samples, block, chunk=None, tags=()):
    """`tags` are (offset, key, value)."""
    made = [
        gr.tag_utils.python_to_tag((offset, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F))
        for offset, key, value in tags
    ]
    for antenna, row in enumerate(samples):
        graph.connect(limited(blocks.vector_source_c(row, tags=made), chunk), (block, antenna))


def sinks_on(graph, block, count):
    sinks = [blocks.vector_sink_c() for _ in range(count)]
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    return sinks


def join(graph, first, second, count):
    for port in range(count):
        graph.connect((first, port), (second, port))


def split_receiver(graph, link, soft, chunk=None):
    estimator, deframer = smscma.burst_estimator(link), smscma.burst_deframer(link, soft)
    detector = smscma.detector(link.system, "mpa:5", soft=soft)
    for port in range(3):
        graph.connect((estimator, port), (detector, port))
    graph.connect(limited(detector, chunk), deframer)
    return limited(estimator, chunk), deframer
