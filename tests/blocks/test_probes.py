import numpy as np
import pytest

from block_rig import (
    SYMBOL_BITS,
    SYSTEM,
    attach,
    compare,
    feed,
    gr,
    observe,
    random_bits,
    smscma,
    source,
)
from flowgraphs import run


def with_errors(symbols, *places):
    sent = random_bits(symbols)
    detected = sent.copy()
    for place in places:
        detected[place] ^= 1
    return sent, detected


def test_probe_counts_by_user_and_by_antenna_and_codeword_bits():
    probe = smscma.ber_probe(SYSTEM)
    feed(probe, *with_errors(10_000, (0, 0, 0), (7, 0, 1), (7, 0, 2), (9999, 5, 2)), outputs=0)
    assert (probe.errors(), probe.bits(), probe.ber()) == (4, 180_000, 4 / 180_000)
    assert [probe.errors(user) for user in range(6)] == [3, 0, 0, 0, 0, 1]
    assert probe.ber(part="antenna") == 2 / 120_000
    assert probe.ber(part="codeword") == 2 / 60_000
    assert probe.ber(5, "codeword") == 1 / 10_000
    assert probe.summary() == "BER 2.22e-05 (4 errors in 180,000 bits)"
    assert probe.table()[6] == ["5", "1", "3.33e-05", "< 3.7e-04", "1.00e-04"]
    probe.reset()
    assert (probe.errors(), probe.bits(), probe.ber()) == (0, 0, 0)
    assert probe.summary() == "no bits yet"


def test_without_errors_the_probe_shows_the_count_and_an_upper_bound():
    probe = smscma.ber_probe(SYSTEM)
    feed(probe, *with_errors(1000), outputs=0)
    # (1 − p)^1000 = 0.025 at p = 0.00368
    assert probe.summary() == (
        "BER < 3.7e-03 (0 errors in 18,000 bits: the 95% bound counts 1,000 symbols, whose bits "
        "may fail together)"
    )


def test_per_user_probe_takes_all_sent_ports_and_then_all_detected_ones():
    sent, detected = with_errors(50, (3, 4, 0))
    probe = smscma.ber_probe(SYSTEM, per_user=True)
    feed(probe, *sent.swapaxes(0, 1), *detected.swapaxes(0, 1), outputs=0)
    assert [probe.errors(user) for user in range(6)] == [0, 0, 0, 0, 1, 0]


@pytest.mark.parametrize("chunk", [None, 1, 3])
def test_running_ber_has_a_value_for_each_symbol(chunk):
    streams = with_errors(4, (1, 0, 0), (3, 1, 1), (3, 2, 2))
    (out,) = feed(smscma.ber_probe(SYSTEM), *streams, chunk=chunk)
    np.testing.assert_allclose(out.data(), [0, 1 / 36, 1 / 54, 3 / 72], rtol=1e-6)


def test_bits_short_of_a_symbol_do_not_stall_the_probe():
    probe = smscma.ber_probe(SYSTEM)
    feed(probe, np.zeros(40, np.uint8), np.ones(40, np.uint8), outputs=0)
    assert probe.errors() == 36


@pytest.mark.parametrize(
    ("limits", "errors", "symbols"),
    [
        ({"max_errors": 1}, 2, 4),
        ({"max_errors": 2001}, 2002, 10_004),
        ({"max_bits": 180}, 2, 10),
        ({"max_bits": 1e5}, 1112, 5556),
        ({"max_errors": 2001, "max_bits": 19}, 0, 2),
    ],
)
def test_a_limit_ends_an_endless_run_with_the_symbol_that_reaches_it(limits, errors, symbols):
    streams = [source(bits, repeat=True) for bits in with_errors(10, (3, 0, 0), (3, 1, 0))]
    probe = smscma.ber_probe(SYSTEM, **limits)
    feed(probe, *streams, outputs=0)
    assert (probe.errors(), probe.bits()) == (errors, symbols * SYMBOL_BITS)


def test_a_finished_probe_does_not_cut_its_sibling_short():
    bits = random_bits(100)
    graph, sent = gr.top_block(), source(bits, repeat=True)
    channel = smscma.rayleigh_channel(SYSTEM, 4, 1)
    graph.connect(sent, smscma.transmitter(SYSTEM), channel)
    probes = []
    for symbols in (10, 60_000):
        detector = smscma.detector(SYSTEM, "sud")
        attach(graph, channel, detector)
        probe = smscma.ber_probe(SYSTEM, max_bits=symbols * SYMBOL_BITS)
        probes.append(compare(graph, sent, detector, probe))
    run(graph)
    bits = np.resize(bits, (60_000, 6, 3))
    wrong = SYSTEM.to_bits(smscma.SUD(SYSTEM).detect(*observe(bits))) != bits
    assert [probe.errors() for probe in probes] == [wrong[:10].sum(), wrong.sum()]


def test_a_probe_in_another_flowgraph_does_not_hold_a_run_up():
    zeros = np.zeros(SYMBOL_BITS, np.uint8)
    other, never = gr.top_block(), smscma.ber_probe(SYSTEM, max_errors=1)
    compare(other, source(zeros, repeat=True), source(zeros, repeat=True), never)
    other.start()
    probe = smscma.ber_probe(SYSTEM, max_bits=36)
    feed(probe, source(zeros, repeat=True), source(zeros, repeat=True), outputs=0)
    other.stop()
    other.wait()
    assert probe.bits() == 36


def test_frame_probe_counts_a_frame_once_however_many_bits_are_wrong():
    sent = np.zeros((5, 6, 11), np.uint8)
    detected = sent.copy()
    detected[0, 2, [0, 10]] = detected[4, 2, 5] = detected[4, 3, 0] = 1
    probe = smscma.frame_probe(SYSTEM, 11)
    feed(probe, sent, detected, outputs=0)
    assert [probe.frame_errors(user) for user in range(6)] == [0, 0, 2, 1, 0, 0]
    assert (probe.frames(), probe.fer(), probe.fer(2), probe.ber()) == (30, 0.1, 0.4, 4 / 330)


@pytest.mark.parametrize("selection", [{"user": 6}, {"user": -1}, {"part": "symbol"}])
def test_probe_refuses_an_unknown_user_or_part(selection):
    with pytest.raises(ValueError, match=next(iter(selection))):
        smscma.ber_probe(SYSTEM).ber(**selection)
