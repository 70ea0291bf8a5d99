"""The transmitter, channel and detector blocks give what the library gives."""

import numpy as np
import pytest

import smscma as library
from block_rig import (
    SYMBOL_BITS,
    SYSTEM,
    blocks,
    feed,
    gr,
    limited,
    link,
    observe,
    random_bits,
    sink,
    smscma,
    source,
    tags_of,
)
from flowgraphs import run

OWN = """
import numpy as np

class Counting:
    def __init__(self, system):
        self.users = system.users

    def detect(self, y, h, noise_var):
        return np.tile(np.arange(self.users), (len(y), 1))
"""


def through_link(bits, system, algorithm="mpa:5", chunk=None):
    graph = gr.top_block()
    detector = limited(smscma.detector(system, algorithm), chunk)
    channel = limited(smscma.rayleigh_channel(system, 4, 1), chunk)
    link(graph, limited(source(bits), chunk), channel, detector, system)
    detected = sink(graph, detector)
    run(graph)
    return detected.data()


def library_bits(bits, system, algorithm="mpa:5"):
    messages = smscma.make_detector(system, algorithm).detect(*observe(bits, system=system))
    return system.to_bits(messages).ravel().tolist()


def test_transmitter_sends_the_codeword_from_the_antenna_that_the_first_bits_name():
    bits = np.zeros((1, 6, 3), np.uint8)
    bits[0, 0] = 1, 0, 1  # antenna 2, codeword −1; user 0 occupies resources 1 and 3
    (out,) = feed(smscma.transmitter(SYSTEM), bits)
    expected = np.zeros((4, 4))
    expected[[1, 3], 2] = -(0.5**0.5)
    np.testing.assert_allclose(np.reshape(out.data(), (6, 4, 4))[0], expected, atol=1e-7)


@pytest.mark.parametrize(
    "algorithm", ["sud", "msud:4", "fcsd:5,10,8", "fcsd-radius:6,9,12", "mpa:5", "maxlog:5", "ml"]
)
def test_link_gives_the_librarys_bits(algorithm):
    bits = random_bits(1000)
    assert through_link(bits, SYSTEM, algorithm) == library_bits(bits, SYSTEM, algorithm)


@pytest.mark.parametrize(
    ("symbols", "chunk"), [(1, None), (4097, None), (20011, None), (150, 1), (300, 7), (999, 99)]
)
def test_every_symbol_arrives_whatever_the_length_and_the_chunks(symbols, chunk):
    bits = random_bits(symbols)
    assert through_link(bits, SYSTEM, chunk=chunk) == library_bits(bits, SYSTEM)


def test_a_limit_on_the_items_of_a_call_holds():
    class Counting:
        def detect(self, y, h, noise_var):
            sizes.append(len(y))
            return np.zeros((len(y), 6), int)

    sizes = []
    through_link(random_bits(100), SYSTEM, Counting(), chunk=3 * SYMBOL_BITS + 1)
    assert sum(sizes) == 100 and max(sizes) <= 3


@pytest.mark.parametrize(
    "system",
    [
        smscma.System(smscma.Codebook([[[1, -1]]])),  # every item is one number
        smscma.System(smscma.Codebook(np.ones((3, 1, 1))), 2, 3),
        smscma.System(smscma.Codebook.standard(), 1, 255),
        smscma.System(smscma.Codebook.qam(2), 5, 3, smscma.rgsm(5, 2)),
    ],
    ids=["scalars", "odd", "wide", "rgsm"],
)
def test_link_serves_any_sizes(system):
    bits = random_bits(701, system)
    assert through_link(bits, system) == library_bits(bits, system)


def test_bits_short_of_a_symbol_end_the_stream():
    bits = random_bits(10)
    assert through_link(bits.ravel()[:-5], SYSTEM) == library_bits(bits[:9], SYSTEM)


def test_a_limit_below_one_symbol_on_the_detectors_output_does_not_stall_it():
    bits, block = random_bits(20), smscma.detector(SYSTEM, "mpa:5")
    block.set_max_noutput_items(5)
    assert feed(block, *observe(bits))[0].data() == library_bits(bits, SYSTEM)


@pytest.mark.parametrize("limit", [(1,), (1000,), (0, 64)])
def test_a_limit_on_the_output_buffers_loses_nothing(limit):
    bits, graph = random_bits(701), gr.top_block()
    channel, detector = smscma.rayleigh_channel(SYSTEM, 4, 1), smscma.detector(SYSTEM, "mpa:5")
    for block in (channel, detector):
        block.set_max_output_buffer(*limit)
    link(graph, source(bits), channel, detector)
    out = sink(graph, detector)
    run(graph)
    assert out.data() == library_bits(bits, SYSTEM)


@pytest.mark.parametrize(
    "model",
    [
        {},
        {"fading": "rician", "k_factor": 2, "block_length": 37, "flat": True},
        {"rx_correlation": 0.5, "power_offsets_db": range(6), "estimation_error": 0.1},
    ],
)
def test_channel_gives_the_librarys_samples_gains_and_noise_variance(model):
    bits = random_bits(500)
    x = SYSTEM.transmit(SYSTEM.to_messages(bits))
    sinks = feed(smscma.channel(SYSTEM, 4, 1, **model), x, outputs=3, chunk=50)
    for got, expected in zip(sinks, observe(bits, **model), strict=True):
        np.testing.assert_array_equal(got.data(), expected.ravel())


def test_per_user_ports_carry_one_users_bits_each():
    bits = random_bits(5000)
    graph = gr.top_block()
    transmitter = smscma.transmitter(SYSTEM, per_user=True)
    channel = smscma.rayleigh_channel(SYSTEM, 80, 1)
    detector = smscma.detector(SYSTEM, "ml", per_user=True)
    graph.connect(transmitter, channel)
    for port in range(3):
        graph.connect((channel, port), (detector, port))
    for user in range(6):
        graph.connect(source(bits[:, user]), (transmitter, user))
    sinks = [sink(graph, detector, user) for user in range(6)]
    run(graph)
    assert [out.data() for out in sinks] == [bits[:, user].ravel().tolist() for user in range(6)]


def test_soft_output_is_the_librarys_llrs_scaled_and_then_clipped():
    observation = observe(random_bits(300), snr_db=12)
    llrs = smscma.MPA(SYSTEM).llrs(*observation).ravel()
    (raw,) = feed(smscma.detector(SYSTEM, "mpa:5", soft=True), *observation)
    np.testing.assert_allclose(raw.data(), llrs, rtol=1e-4, atol=1e-4)
    block = smscma.detector(SYSTEM, "mpa:5", soft=True, llr_scale=0.25, llr_clip=2)
    (shaped,) = feed(block, *observation)
    assert (llrs > 8).any() and (llrs < -8).any() and (abs(llrs) < 4).any()
    np.testing.assert_allclose(shaped.data(), np.clip(llrs / 4, -2, 2), atol=1e-4)


def test_own_detector_runs_from_a_file_and_as_an_object(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    names = {}
    exec(OWN, names)
    counted = [0, 0, 0, 0, 0, 1, 0, 1, 0, 0, 1, 1, 1, 0, 0, 1, 0, 1]
    for algorithm in (f"{tmp_path / 'own.py'}:Counting", names["Counting"](SYSTEM)):
        (out,) = feed(smscma.detector(SYSTEM, algorithm), *observe(random_bits(3)))
        assert out.data() == 3 * counted


def test_own_detector_is_not_made_anew_for_each_call(tmp_path):
    counting_calls = OWN.replace("self.users = ", "self.calls, self.users = 0, ").replace(
        "return np.tile(np.arange(self.users),",
        "self.calls += 1; return np.tile([min(self.calls - 1, 1)] * 6,",
    )
    (tmp_path / "own.py").write_text(counting_calls)
    block = smscma.detector(SYSTEM, f"{tmp_path / 'own.py'}:Counting")
    block.set_max_noutput_items(SYMBOL_BITS)
    (out,) = feed(block, *observe(random_bits(3)))
    assert out.data() == 6 * [0, 0, 0] + 12 * [0, 0, 1]


@pytest.mark.parametrize("chunk", [None, 1000])
def test_tags_reach_the_first_bit_of_their_symbol_once(chunk):
    tags = [(0, "a", 1), (17, "b", 2), (18, "c", 3), (18, "c", 3), (5000 * 18 + 10, "d", 4)]
    graph = gr.top_block()
    channel, detector = smscma.rayleigh_channel(SYSTEM, 4, 1), smscma.detector(SYSTEM, "sud")
    link(graph, source(random_bits(5001), tags), limited(channel, chunk), limited(detector, chunk))
    samples, out = sink(graph, channel), sink(graph, detector)
    run(graph)
    by_symbol = [(0, "a", 1), (0, "b", 2), (1, "c", 3), (1, "c", 3), (5000, "d", 4)]
    assert tags_of(samples) == by_symbol
    assert tags_of(out) == [(symbol * SYMBOL_BITS, *tag) for symbol, *tag in by_symbol]


def test_a_tag_on_any_input_reaches_every_users_port():
    y, h, noise_var = observe(random_bits(9))
    block = smscma.detector(SYSTEM, "sud", per_user=True)
    sinks = feed(block, y, source(h, [(4, "gains", 1)]), noise_var, outputs=6)
    assert [tags_of(out) for out in sinks] == 6 * [[(12, "gains", 1)]]


def test_a_stock_block_upstream_gets_a_buffer_for_whole_batches_in_every_run():
    """Its own 64 kB would hold 85 items of h."""

    class Counting:
        def detect(self, y, h, noise_var):
            sizes.append(len(y))
            return np.zeros((len(y), 6), int)

    graph, block = gr.top_block(), smscma.detector(SYSTEM, Counting())
    for port in range(3):
        zeros = blocks.null_source(block.input_signature().sizeof_stream_item(port))
        graph.connect(zeros, (block, port))
    head = blocks.head(1, 50_000 * SYMBOL_BITS)
    graph.connect(block, head, blocks.null_sink(1))
    for _ in range(2):
        sizes = []
        head.reset()
        run(graph)
        assert max(sizes) >= 1024


def test_the_blocks_package_has_every_public_name_of_the_library():
    assert {*library.__all__} < {*smscma.__all__}
    own = {name for name in library.__all__ if getattr(smscma, name) is not getattr(library, name)}
    assert own == {"ConvolutionalCode", "LdpcCode"}  # these add gr-fec's twins
    assert all(issubclass(getattr(smscma, name), getattr(library, name)) for name in own)


OTHER = smscma.System(smscma.Codebook.qam(2), 4, 4)
HUGE = smscma.System(smscma.Codebook(np.ones((3, 1, 1))), 255, 255, np.eye(255)[:2])


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: smscma.transmitter("qam4"), "smscma.System"),
        (lambda: smscma.rayleigh_channel(SYSTEM, float("nan"), 1), "snr_db"),
        (lambda: smscma.channel(SYSTEM, 4, fading="awgn"), "tx_antennas = 1"),
        (lambda: smscma.channel(HUGE, 4), "limit is 512 MB"),
        (lambda: smscma.detector(SYSTEM, "zf"), "unknown detector"),
        (lambda: smscma.detector(SYSTEM, "fcsd:35,70"), "needs 3 values"),
        (lambda: smscma.detector(SYSTEM, None), "spelling"),
        (lambda: smscma.detector(SYSTEM, smscma.MPA(OTHER)), "another system"),
        (lambda: smscma.detector(SYSTEM, "sud", soft=True), "no LLRs"),
        (lambda: smscma.detector(SYSTEM, "mpa", soft=True, llr_clip=0), "llr_clip"),
        (lambda: smscma.ber_probe(SYSTEM, max_bits=-1), "max_bits"),
        (lambda: smscma.ber_curve(SYSTEM, [], ["MPA"]), "needs an SNR"),
        (lambda: smscma.fec_encoder(SYSTEM, "ldpc"), "like ldpc:FILE"),
    ],
)
def test_bad_parameters_are_refused_before_the_graph_runs(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_the_default_detector_gives_way_on_a_large_system_and_a_named_one_does_not():
    large = smscma.System(smscma.Codebook.named("8x28"), 4, 4)
    assert smscma.detector(SYSTEM).algorithm() == "mpa:5"
    with pytest.warns(UserWarning, match="too large for mpa:5"):
        assert smscma.detector(large).algorithm() == "kbest:64"
    with pytest.raises(ValueError, match="use kbest or ep"):
        smscma.detector(large, "mpa:5")
