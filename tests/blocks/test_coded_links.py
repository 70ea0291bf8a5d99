import numpy as np
import pytest

from block_rig import SYSTEM, attach, feed, gr, observe, sink, smscma, source
from flowgraphs import run

SHORT_LDPC = "n_0100_k_0042_gap_02.alist"
HAMMING = """7 3
3 4
1 1 2 1 2 2 3
4 4 4
1 0 0
2 0 0
1 2 0
3 0 0
1 3 0
2 3 0
1 2 3
1 3 5 7
2 3 6 7
4 5 6 7
"""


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
        assert sent[frame, user].tolist() == [*coded[code.interleaver(user)], 0]
    assert len({tuple(code.interleaver(user)) for user in range(6)}) == 6


@pytest.mark.parametrize(
    ("make_code", "count", "snr_db", "gain", "slips"),
    [
        (lambda: smscma.ConvolutionalCode(1000), 80, 6.5, 50, (1 / 16, 4)),
        (lambda: smscma.LdpcCode("n_0300_k_0152_gap_03.alist", 20), 50, 5.5, 5, (1 / 4, 2)),
    ],
    ids=["convolutional", "ldpc"],
)
def test_soft_beats_hard_and_a_wrong_sign_or_scale(make_code, count, snr_db, gain, slips):
    code = make_code()
    data = random_frames(code, count)
    (coded,) = feed(smscma.fec_encoder(SYSTEM, code), data)
    observation = observe(np.reshape(coded.data(), (-1, 6, 3)), snr_db)
    llrs = smscma.MPA(SYSTEM).llrs(*observation)

    def errors(values):
        scaled = np.clip(values * code.llr_scale, -code.llr_clip, code.llr_clip)
        (out,) = feed(smscma.fec_decoder(SYSTEM, code), scaled.astype(np.float32))
        return np.count_nonzero(out.data() != data.ravel())

    soft = errors(llrs)
    assert gain * soft < errors(2.5 * np.sign(llrs))
    assert 2 * soft < min(errors(llrs * slip) for slip in slips)
    assert errors(-llrs) > 0.4 * data.size


@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.replace(" 0", "").encode(),
        lambda text: text.replace("\n", " \r\n\r\n").replace(" ", "\t").encode("utf-8-sig"),
        lambda text: f"Hamming (7, 4)\n# by hand\n{text}".encode("utf-16"),
    ],
    ids=["padded", "bare", "windows", "titled"],
)
def test_codewords_satisfy_the_checks_of_an_alist_file_however_it_was_saved(save, tmp_path):
    (tmp_path / "code.alist").write_bytes(save(HAMMING))
    code = smscma.LdpcCode(tmp_path / "code.alist")
    assert (code.info_bits, code.coded_bits) == (4, 7)
    words = frames_of(SYSTEM, code, random_frames(code, 200))[:, 0, np.argsort(code.interleaver(0))]
    checks = [[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]]
    assert not (words @ np.transpose(checks) % 2).any()
    assert len(np.unique(words, axis=0)) == 16


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no alist file"),
        (HAMMING[:-8], "needs 14 lines"),
        (HAMMING.replace("4 5 6 7", "4 5 6 9"), "do not agree"),
        (HAMMING.replace("4 4 4", "4 4 5"), "do not agree"),
        (HAMMING.replace("2 3 0", "2 -3 0"), "line 10"),
        (HAMMING.replace("7 3", "3 7", 1), "fewer rows than columns"),
        (HAMMING.replace("7 3", "999999 3", 1), "limited to 8192"),
        ("0 " * 2**22, "limited to 4 MB"),
        (None, "cannot read"),
    ],
    ids=range(9),
)
def test_a_bad_alist_file_never_reaches_gr_fec(text, cause, tmp_path):
    if text is not None:
        (tmp_path / "code.alist").write_text(text)
    with pytest.raises(ValueError, match=cause):
        smscma.LdpcCode(tmp_path / "code.alist")
