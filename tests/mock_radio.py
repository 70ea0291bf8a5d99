"""A radio that gives and obeys gr-uhd's tags, with its own oscillator and a host's latency.

Its time passes only as its samples are taken, so a busy machine changes nothing. It shares no code
with the product.
"""

import time
from dataclasses import dataclass

import numpy as np
import pmt
from gnuradio import gr

from flowgraphs import run
from observations import normal

RATE, CARRIER = 1e6, 2.45e9
CHUNK = 500  # samples in a transfer


@dataclass
class Emission:
    start: float  # true seconds
    speed: float  # of the sender's oscillator, where 1 is true
    samples: np.ndarray  # [antennas, n]
    sender: int


class Radio:
    """It is switched on at the true time `on`, when its clock shows `epoch` seconds.

    `overflow` is (first, count) of the samples that never reach the host. Samples take `latency`
    seconds from the antenna to the host and back.
    """

    def __init__(self, name, ppm=0.0, on=0.0, epoch=0, latency=0.0, overflow=(0, 0)):
        self.name, self.speed, self.on, self.epoch = name, 1 + ppm * 1e-6, on, epoch
        self.latency, self.overflow = latency, overflow
        self.emitted, self.late = [], 0

    def hear(self, emissions, antennas, count, noise=1e-4):
        """[antennas, count], over one path with a random gain for each pair of antennas."""
        heard = normal(np.random.default_rng(self.name), antennas, count) * np.sqrt(noise)
        times = self.on + np.arange(count) / (RATE * self.speed)
        for each in emissions:
            places = (times - each.start) * RATE * each.speed
            (near,) = np.nonzero((places > -16) & (places < each.samples.shape[1] + 16))
            taps = np.floor(places[near]).astype(int)[:, None] + np.arange(-15, 17)
            distance = places[near, None] - taps
            weights = np.sinc(distance) * np.cos(np.pi * distance / 32) ** 2
            values = (np.pad(each.samples, ((0, 0), (40, 40)))[:, taps + 40] * weights).sum(axis=-1)
            random = np.random.default_rng([self.name, each.sender])
            gains = np.exp(2j * np.pi * random.random((antennas, len(values))))
            turn = np.exp(2j * np.pi * CARRIER * (each.speed - self.speed) * times[near])
            heard[:, near] += gains @ values * turn
        return heard.astype(np.complex64)

    def run(self, heard, block, outputs=0, graph=None):
        """Gives `heard` to `block`, and sends what comes from its `outputs`."""
        graph, source = graph or gr.top_block(), _Source(self, heard, block)
        for port in range(len(heard)):
            graph.connect((source, port), (block, port))
        sink = _Sink(self, source, outputs) if outputs else None
        source.idle = lambda: not sink or sink.nitems_read(0) == block.nitems_written(0)
        for port in range(outputs):
            graph.connect((block, port), (sink, port))
        run(graph)


class _Source(gr.sync_block):
    def __init__(self, radio, samples, block):
        super().__init__("mock source", [], [np.complex64] * len(samples))
        self.radio, self.samples, self.block, self.position = radio, samples, block, 0

    def work(self, inputs, outputs):
        written, (lost, gap) = self.nitems_written(0), self.radio.overflow
        if self.block.detail().done():
            return -1
        if self.block.nitems_read(0) < written or not self.idle():
            time.sleep(1e-4)
            self._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(0)))
            return 0  # the message makes the scheduler call again at once
        if self.position == lost:
            self.position += gap
        end = min(self.position + CHUNK, lost if self.position < lost else np.inf)
        piece = self.samples[:, self.position : end][:, : len(outputs[0])]
        seconds, fraction = divmod(self.position / RATE, 1)
        now = pmt.from_uint64(self.radio.epoch + int(seconds)), pmt.from_double(fraction)
        for port, (space, row) in enumerate(zip(outputs, piece, strict=True)):
            space[: len(row)] = row
            if self.position in (0, lost + gap):
                self.add_item_tag(port, written, pmt.intern("rx_time"), pmt.make_tuple(*now))
                self.add_item_tag(port, written, pmt.intern("rx_rate"), pmt.from_double(RATE))
        self.position += piece.shape[1]
        return piece.shape[1] or -1


class _Sink(gr.sync_block):
    """Like a USRP with underflow_policy=next_burst, it drops the whole of a late burst."""

    def __init__(self, radio, source, antennas):
        super().__init__("mock sink", [np.complex64] * antennas, [])
        self.radio, self.source, self.pieces = radio, source, []

    def work(self, inputs, outputs):
        radio, first = self.radio, self.nitems_read(0)
        tags = [
            (t.offset - first, str(t.key), t.value)
            for t in self.get_tags_in_window(0, 0, len(inputs[0]))
        ]
        ends = [at + 1 for at, key, _ in tags if key == "tx_eob"]
        count = min([len(inputs[0]), *ends])
        if not self.pieces:
            here = {key: value for at, key, value in tags if at == 0}
            self.due = None
            if here.keys() >= {"tx_sob", "tx_time"}:
                seconds, fraction = (pmt.tuple_ref(here["tx_time"], index) for index in (0, 1))
                self.due = pmt.to_uint64(seconds) - radio.epoch + pmt.to_double(fraction)
            self.reached = self.source.position / RATE + radio.latency
        self.pieces.append(np.stack([row[:count] for row in inputs]))
        if ends:
            if self.due is None or self.due < self.reached:
                radio.late += 1
            else:
                start, samples = radio.on + self.due / radio.speed, np.hstack(self.pieces)
                radio.emitted.append(Emission(start, radio.speed, samples, radio.name))
            self.pieces = []
        return count
