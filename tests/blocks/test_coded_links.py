import pickle

import numpy as np
import pytest

from block_rig import SYSTEM, attach, feed, gr, observe, sink, smscma, source, tags_of
from commands import EXAMPLES
from flowgraphs import run

SHORT_LDPC = "n_0100_k_0042_gap_02.alist"


def random_frames(code, count):
    return np.random.default_rng(2).integers(0, 2, (count, 6, code.info_bits), np.uint8)


def frames_of(system, code, data):
    """What the transmitter gets, as [frames, U, bits of a padded frame]."""
    (out,) = feed(smscma.fec_encoder(system, code), data)
    bits = np.reshape(out.data(), (len(data), -1, 6, system.bits_per_user))
    return bits.swapaxes(1, 2).reshape(len(data), 6, -1)


@pytest.mark.parametrize("per_user", [False, True])
@pytest.mark.parametrize(
    ("make_code", "codewords"),
    [
        (lambda: smscma.ConvolutionalCode(99), 2),  # 210 coded bits, 3 to a symbol
        (lambda: smscma.ConvolutionalCode(100), 2),  # 212
        (lambda: smscma.ConvolutionalCode(101), 4),  # 214, 4 to a symbol
        (lambda: smscma.LdpcCode(SHORT_LDPC), 2),
        (lambda: smscma.LdpcCode("271.127.3.112"), 4),
        (lambda: smscma.NrLdpcCode(100, 250), 2),
        (lambda: smscma.NrTransportBlock(100, 110, rv=(0, 2)), 2),
        (lambda: smscma.PolarCode(100, 250), 2),
        (lambda: smscma.make_code(f"{EXAMPLES / 'own_code.py'}:Repeat"), 2),
    ],
)
def test_without_noise_every_bit_of_every_frame_arrives(make_code, codewords, per_user):
    system, code = smscma.System(smscma.Codebook.qam(codewords), 4, 2), make_code()
    data, graph = random_frames(code, 7), gr.top_block()
    streams = list(data.swapaxes(0, 1)) if per_user else [data]
    encoder = smscma.fec_encoder(system, code, per_user)
    decoder = smscma.fec_decoder(system, code, per_user)
    channel = smscma.rayleigh_channel(system, float("inf"), 1)
    detector = smscma.detector(
        system, "mpa:5", soft=True, llr_scale=code.llr_scale, llr_clip=code.llr_clip
    )
    for port, bits in enumerate(streams):
        graph.connect(source(bits), (encoder, port))
    graph.connect(encoder, smscma.transmitter(system), channel)
    attach(graph, channel, detector)
    graph.connect(detector, decoder)
    sinks = [sink(graph, decoder, port) for port in range(len(streams))]
    run(graph)
    assert [out.data() for out in sinks] == [bits.ravel().tolist() for bits in streams]


def test_each_user_sends_its_own_convolution_in_its_own_order_and_then_zeros():
    code = smscma.ConvolutionalCode(100)
    data = random_frames(code, 2)
    sent = frames_of(SYSTEM, code, data)
    taps = [1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1]  # 133 and 171 in octal
    for frame, user in np.ndindex(2, 6):
        coded = np.transpose([np.convolve(data[frame, user], tap) % 2 for tap in taps]).ravel()
        assert sent[frame, user].tolist() == [
            *coded[np.random.RandomState(user).permutation(212)],
            0,
        ]


def stock(coder, values):
    """`values` through one of gr-fec's own blocks."""
    from gnuradio import fec

    if values.dtype.kind == "f":
        block = fec.extended_decoder(coder, threading=None)
    else:
        block = fec.extended_encoder(coder, threading=None, puncpat="11")
    graph = gr.top_block()
    graph.connect(source(values), block)
    out = sink(graph, block)
    run(graph)
    return np.reshape(out.data(), (len(values), -1))


def redundant_matrix():
    matrix = (np.random.default_rng(3).random((30, 70)) < 0.2).astype(int)
    return np.insert(matrix, 9, matrix[2] ^ matrix[5], axis=0)


@pytest.mark.parametrize(
    "make_code",
    [
        lambda: smscma.ConvolutionalCode(104),
        lambda: smscma.LdpcCode(SHORT_LDPC),
        lambda: smscma.LdpcCode("271.127.3.112"),
        lambda: smscma.LdpcCode(redundant_matrix()),
    ],
)
def test_codewords_are_those_of_stock_gr_fec(make_code):
    code = make_code()
    data = random_frames(code, 2).reshape(12, -1)
    words = code.encode(data)
    np.testing.assert_array_equal(stock(code.make_encoder(), data), words)
    llrs = (4 * words - np.float32(2)) * code.llr_scale
    np.testing.assert_array_equal(stock(code.make_decoder(), llrs), data)


def test_a_matrix_that_gr_fec_cannot_take_never_reaches_it():
    code = smscma.LdpcCode([[1, 1, 0, 0], [0, 1, 1, 0]])
    with pytest.raises(ValueError, match="empty column"):
        code.make_decoder()


def test_the_blocks_codes_equal_the_librarys_and_pickle():
    code = smscma.LdpcCode(SHORT_LDPC, iterations=7)
    assert pickle.loads(pickle.dumps(code)) == code == smscma.make_code(code.spelling)
    assert smscma.ConvolutionalCode(100) == smscma.make_code("conv:100")


@pytest.mark.parametrize(
    ("make_code", "count", "snr_db", "gain"),
    [
        (lambda: smscma.ConvolutionalCode(1000), 30, 6, 20),
        (lambda: smscma.LdpcCode("n_0300_k_0152_gap_03.alist", 20), 50, 5.5, 5),
    ],
    ids=["convolutional", "ldpc"],
)
def test_soft_beats_hard_with_or_without_the_codes_scale_and_clip(make_code, count, snr_db, gain):
    code = make_code()
    data = random_frames(code, count)
    (coded,) = feed(smscma.fec_encoder(SYSTEM, code), data)
    llrs = smscma.MPA(SYSTEM).llrs(*observe(np.reshape(coded.data(), (-1, 6, 3)), snr_db))

    def errors(values):
        (out,) = feed(smscma.fec_decoder(SYSTEM, code), values.astype(np.float32))
        return np.count_nonzero(out.data() != data.ravel())

    scaled = np.clip(llrs * code.llr_scale, -code.llr_clip, code.llr_clip)
    assert gain * max(errors(llrs), errors(scaled)) < errors(2.5 * np.sign(llrs))
    assert errors(-llrs) > 0.4 * data.size


@pytest.mark.parametrize(("per_user", "chunk", "threads"), [(False, None, 1), (True, 1, 2)])
def test_the_iterative_receiver_gives_what_coded_link_does(per_user, chunk, threads):
    link = smscma.CodedLink(SYSTEM, "nr:200,400", "mpa:3", rounds=4)
    data = random_frames(link.code, 9)
    observation = observe(SYSTEM.to_bits(link.encode(data)), 3.25)
    block = smscma.iterative_receiver(SYSTEM, link.code, "mpa:3", 4, per_user, threads)
    sinks = feed(block, *observation, outputs=6 if per_user else 1, chunk=chunk)
    got = np.stack([np.reshape(out.data(), (9, -1)) for out in sinks], axis=1).reshape(data.shape)
    np.testing.assert_array_equal(got, link.decode(*observation))
    link.rounds = 1
    assert 0 < (got != data).sum() < (link.decode(*observation) != data).sum() / 2


def test_a_change_of_rounds_is_tagged_and_a_bad_one_changes_nothing():
    code = smscma.NrLdpcCode(200, 400)
    data = random_frames(code, 4)
    observation = observe(SYSTEM.to_bits(smscma.CodedLink(SYSTEM, code).encode(data)), 4.25)
    block = smscma.iterative_receiver(SYSTEM, code, rounds=1)
    block.set_rounds(8.0)
    for change in (lambda: block.set_rounds(0), lambda: block.set_algorithm("sud")):
        with pytest.raises(ValueError, match=r"rounds must be at least 1|gives no LLRs"):
            change()
    (out,) = feed(block, *observation)
    assert tags_of(out) == [(0, "detector", "mpa:3, rounds=8")]
    assert out.data() == data.ravel().tolist()


def test_decoders_change_code_at_the_frame_where_the_encoder_did():
    first, second = smscma.make_code("nr:100,212"), smscma.make_code("conv:100")
    data, encoder = random_frames(first, 5), smscma.fec_encoder(SYSTEM, first)
    with pytest.raises(ValueError, match="same sizes"):
        encoder.set_code("conv:200")
    (before,) = feed(smscma.fec_encoder(SYSTEM, first), data[:2])
    encoder.set_code(second)
    (after,) = feed(encoder, data[2:])
    ((offset, key, value),) = tags_of(after)
    sent, start = np.uint8(before.data() + after.data()), len(before.data()) + offset

    llrs = source(2 * sent - np.float32(1), [(start, key, value)])
    y, h, noise_var = observe(sent.reshape(-1, 6, 3), 30)
    samples = source(y, [(start // 18, key, value)])
    for (out,) in (
        feed(smscma.fec_decoder(SYSTEM, first), llrs),
        feed(smscma.iterative_receiver(SYSTEM, first), samples, h, noise_var),
    ):
        assert out.data() == data.ravel().tolist()
        assert (2 * 600, "detector", "conv:100") in tags_of(out)


def test_a_change_of_code_whose_tag_never_arrived_is_told_again_in_the_next_run():
    first = smscma.make_code("nr:100,212")
    data, encoder = random_frames(first, 3), smscma.fec_encoder(SYSTEM, first)
    encoder.set_code("conv:100")
    feed(encoder, data)  # as if the graph had stopped with these frames in its buffers
    (sent,) = feed(encoder, data)
    llrs = source(2 * np.float32(sent.data()) - 1, tags_of(sent))
    (out,) = feed(smscma.fec_decoder(SYSTEM, first), llrs)
    assert out.data() == data.ravel().tolist()
