"""Settings change while the flowgraph runs, at a symbol that a tag marks."""

import csv

import numpy as np
import pytest

from block_rig import (
    SYMBOL_BITS,
    SYSTEM,
    attach,
    blocks,
    compare,
    gr,
    link,
    observe,
    pmt,
    random_bits,
    sink,
    smscma,
    source,
    tags_of,
)
from commands import wait_until
from flowgraphs import run


class Running:
    """A throttled link that repeats 100 symbols, with `change` made somewhere in the middle."""

    def __init__(self, change):
        bits = random_bits(100)
        graph, throttle = gr.top_block(), blocks.throttle(1, 20_000 * SYMBOL_BITS)
        throttle.set_max_noutput_items(1000)
        self.channel = smscma.rayleigh_channel(SYSTEM, 4, 1)
        self.detector = smscma.detector(SYSTEM, "sud")
        graph.connect(source(bits, repeat=True), throttle)
        link(graph, throttle, self.channel, self.detector)
        self.probe = smscma.ber_probe(SYSTEM, reset_on_change=True)
        compare(graph, throttle, self.detector, self.probe)
        variances, out = sink(graph, self.channel, 2), sink(graph, self.detector)
        graph.start()
        wait_until(self.probe.bits)
        change(self)
        wait_until(out.tags)
        (self.tag,) = tags_of(out)
        symbols = self.tag[0] // SYMBOL_BITS + 500
        wait_until(lambda: variances.nitems_read(0) > symbols)
        wait_until(
            lambda: min(self.probe.nitems_read(1), out.nitems_read(0)) > symbols * SYMBOL_BITS
        )
        graph.stop()
        graph.wait()
        self.at = self.tag[0] // SYMBOL_BITS
        self.detected = np.reshape(out.data(), (-1, 6, 3))
        self.sent = np.resize(bits, self.detected.shape)
        self.variances = np.array(variances.data())

    def expected(self, algorithm, **channel):
        detector = smscma.make_detector(SYSTEM, algorithm)
        return SYSTEM.to_bits(detector.detect(*observe(self.sent, **channel)))

    def assert_switches(self, after):
        assert self.at > 0
        np.testing.assert_array_equal(self.detected[: self.at], self.expected("sud")[: self.at])
        np.testing.assert_array_equal(self.detected[self.at :], after[self.at :])


@pytest.mark.parametrize(
    "change",
    [
        lambda it: it.channel.set_snr_db(20),
        lambda it: it.channel.post(pmt.intern("snr_db"), pmt.from_long(20)),
        lambda it: it.channel.post(
            pmt.intern("snr_db"), pmt.cons(pmt.intern("x"), pmt.to_pmt(20.0))
        ),
    ],
    ids=["call", "number", "pair"],
)
def test_snr_changes_in_step_with_the_noise_variance(change):
    running = Running(change)
    assert running.tag[1:] == ("snr_db", 20)
    running.assert_switches(running.expected("sud", snr_db=20))
    np.testing.assert_allclose(running.variances[: running.at], 10**-0.4, rtol=1e-6)
    np.testing.assert_allclose(running.variances[running.at :], 0.01, rtol=1e-6)


def test_channel_model_changes_without_losing_its_place():
    running = Running(lambda it: it.channel.set_model(rx_correlation=0.9))
    running.assert_switches(running.expected("sud", rx_correlation=0.9))


def test_algorithm_changes_at_the_tagged_symbol_and_a_bad_one_changes_nothing():
    def change(it):
        with pytest.raises(ValueError, match="iterations"):
            it.detector.set_algorithm("mpa:0")
        it.detector.set_algorithm("mpa:2")

    running = Running(change)
    assert running.tag[1:] == ("detector", "mpa:2")
    running.assert_switches(running.expected("mpa:2"))


def test_probe_starts_again_at_the_very_symbol_of_a_change():
    running = Running(lambda it: it.channel.set_snr_db(10))
    # Not from the sink, which the stop may catch behind the probe.
    sent = np.resize(running.sent[:100], (running.at + running.probe.bits() // SYMBOL_BITS, 6, 3))
    detected = SYSTEM.to_bits(smscma.SUD(SYSTEM).detect(*observe(sent, snr_db=10)))
    assert running.probe.errors() == np.sum((sent != detected)[running.at :]) > 0


def test_curve_steps_the_channel_and_counts_each_symbol_at_its_own_snr(tmp_path):
    graph, bits = gr.top_block(), source(random_bits(1000), repeat=True)
    channel = smscma.rayleigh_channel(SYSTEM, -40, 1)
    curve = smscma.ber_curve(SYSTEM, [-40, 90, 4], ["SUD", "max-log"], max_errors=500, max_bits=2e5)
    sud, maxlog = smscma.detector(SYSTEM, "sud"), smscma.detector(SYSTEM, "maxlog")
    link(graph, bits, channel, sud)
    attach(graph, channel, maxlog)
    compare(graph, bits, sud, curve)
    graph.connect(maxlog, (curve, 2))
    graph.msg_connect(curve, "snr_db", channel, "snr_db")
    run(graph)
    snrs, errors, counted = curve.counts()
    for name in ("curve.csv", "curve.svg"):
        curve.save(tmp_path / name)
    with (tmp_path / "curve.csv").open(encoding="utf-8-sig") as file:
        saved = [(row["detector"], int(row["bit_errors"])) for row in csv.DictReader(file)]
    assert saved == list(zip(["SUD"] * 3 + ["max-log"] * 3, errors.T.flat, strict=True))
    assert "max-log" in (tmp_path / "curve.svg").read_text("utf-8")
    assert snrs.tolist() == [-40, 4, 90]
    assert errors[0] / counted[0] == pytest.approx(0.5, abs=0.08)
    assert errors[1, 0] > errors[1, 1] >= 500
    assert errors[2].tolist() == [0, 0] and counted[2] >= 2e5


@pytest.mark.parametrize(
    ("make", "name", "advice"),
    [
        (lambda: smscma.channel(SYSTEM, 3), "snr_db", "call set_snr_db"),
        (lambda: smscma.channel(SYSTEM, 3), "k_factor", "call set_model"),
        (lambda: smscma.detector(SYSTEM, "sud"), "algorithm", "call set_algorithm"),
        (lambda: smscma.burst_multipath(smscma.burst_link(SYSTEM)), "doppler", "call set_doppler"),
        (lambda: smscma.burst_terminal(smscma.burst_link(SYSTEM), 0), "user", "make a new"),
    ],
)
def test_assigning_a_blocks_setting_says_what_to_do_instead(make, name, advice):
    with pytest.raises(AttributeError, match=advice):
        setattr(make(), name, 1)
