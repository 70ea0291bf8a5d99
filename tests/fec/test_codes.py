"""What every code promises, and the NR and convolutional codes against outside references."""

import copy
import hashlib
import itertools
import pickle
from pathlib import Path

import numpy as np
import pytest

import smscma.fec
from awgn import in_awgn, lost, rows_of, unpacked
from smscma import (
    ConvolutionalCode,
    LdpcCode,
    NrLdpcCode,
    NrTransportBlock,
    PolarCode,
    _core,
    make_code,
)
from smscma.fec import code_from_record

LIFTINGS = [(a << j, i) for i, a in enumerate([2, 3, 5, 7, 9, 11, 13, 15]) for j in range(8)]


def matrix_code():
    """Gallager's construction: three ones in a column, and six in a row."""
    rng, band = np.random.default_rng(1), np.repeat(np.eye(50), 6, axis=1)
    return LdpcCode(np.vstack([rng.permutation(band, axis=1) for _ in range(3)]), 20)


CODES = [
    NrLdpcCode(40, 120),  # frames side by side
    NrLdpcCode(300, 500),  # a Z that fills no whole vectors
    NrLdpcCode(450, 600),  # base graph 1
    NrLdpcCode(100, 1200),  # repeated bits
    ConvolutionalCode(100),
    matrix_code(),
    NrLdpcCode(200, 190, rv=(0, 2)),
    NrTransportBlock(104, 300),
    PolarCode(64, 140, list_size=12, crc=16),  # repeated bits
    PolarCode(40, 100),  # shortened
]
every_code = pytest.mark.parametrize("code", CODES, ids=lambda code: code.spelling)


# Of the numbers in TS 38.212's tables 5.3.2-2, 5.3.2-3 and 5.3.1.2-1, as 32-bit integers.
@pytest.mark.parametrize(
    ("name", "sha256"),
    [
        ("base_graph_1", "ea21bfd28545d1956bda8f2f2d4c1075bc126d5c750a9ec26d64240a736a1303"),
        ("base_graph_2", "5550047c83a6e9da92fea80fe349c4a10d4efb8c6482d9498ce94a7b292e9354"),
        ("polar_sequence", "1fce5a3568ce2b8bf28f65d53a76c2eb6d9bbd538e145ce52bb051229c439e21"),
    ],
)
def test_the_tables_are_the_standards(name, sha256):
    assert hashlib.sha256(table_of(name).tobytes()).hexdigest() == sha256


def table_of(name):
    path = Path(smscma.fec.__file__).with_name(f"{name}.csv")
    return np.loadtxt(path, "<i4", delimiter=",", skiprows=2)


@pytest.mark.parametrize("row", rows_of("nr_codewords.csv"), ids=lambda row: "-".join(row[:3]))
def test_nr_codewords_are_those_of_public_encoders(row):
    k, n, rv, graph, z = map(int, row[:5])
    code = NrLdpcCode(k, n, rv=rv)
    assert (code.base_graph, code.lifting) == (graph, z)
    np.testing.assert_array_equal(code.encode(unpacked(row[5], k)), unpacked(row[6], n))


@pytest.mark.parametrize(("graph", "rows", "columns"), [(1, 46, 22), (2, 42, 10)])
def test_nr_words_of_every_lifting_size_meet_the_standards_checks_and_decode(graph, rows, columns):
    table, tried = table_of(f"base_graph_{graph}"), set()
    for (z, index), kb in itertools.product(LIFTINGS, [22] if graph == 1 else [6, 8, 9, 10]):
        if z > 384 or z in tried:
            continue
        k = kb * z
        code = NrLdpcCode(k, k + (rows - 2) * z, base_graph=graph)
        if code.lifting != z:
            continue
        tried.add(z)
        bits, words, llrs = in_awgn(code, 12, 3)
        parity = words[:, k - 2 * z :]
        whole = np.hstack([bits, np.zeros((3, columns * z - k), np.uint8), parity]).reshape(
            3, -1, z
        )
        sums = np.zeros((3, parity.shape[1] // z, z), np.uint8)
        for row, column, *shifts in table[table[:, 0] < sums.shape[1]]:
            sums[:, row] ^= np.roll(whole[:, column], -shifts[index], axis=1)
        assert not sums.any()
        assert lost(code, llrs, bits) == 0
    assert len(tried) == 51


@pytest.mark.parametrize(("rv", "start"), [(1, 13), (2, 25), (3, 43)])
def test_a_redundancy_version_starts_further_round_the_buffer(rv, start):
    bits, buffer, _ = in_awgn(NrLdpcCode(720, 50 * 72), 0, 2)  # Z = 72, and no fillers
    words = NrLdpcCode(720, 3000, rv=rv).encode(bits)
    np.testing.assert_array_equal(words, np.roll(buffer, -start * 72, axis=1)[:, :3000])
    assert lost(NrLdpcCode(720, 3000, rv=rv), 8.0 * words - 4, bits) == 0


@pytest.mark.parametrize("kind", [NrLdpcCode, NrTransportBlock])
def test_several_versions_are_their_transmissions_in_turn_and_decode_together(kind):
    code = kind(616, 672, rv=(0, 2, 0))
    bits, words, llrs = in_awgn(code, 3, 50)
    each = [kind(616, 672, rv=rv) for rv in (0, 2, 0)]
    np.testing.assert_array_equal(words, np.hstack([one.encode(bits) for one in each]))
    assert code.base_graph == 1  # by the rate of one transmission
    assert lost(code, llrs, bits) == 0 and lost(each[0], llrs[:, :672], bits) == 1


@every_code
def test_right_frames_pass_their_check_and_noise_does_not(code):
    bits, _, llrs = in_awgn(code, 8, 40)
    llrs[::2] = np.random.default_rng(2).standard_normal(llrs[::2].shape)
    decoded, passed = code.decode_checked(llrs)
    np.testing.assert_array_equal(decoded, code.decode(llrs))
    np.testing.assert_array_equal(passed, (decoded == bits).all(axis=1))
    assert passed.sum() == 20


@every_code
def test_assigning_a_setting_works_or_raises(code):
    code = copy.copy(code)
    for name in [name for name in vars(code) if name[0] != "_"]:
        before, value = code.spelling, getattr(code, name)
        try:
            setattr(code, name, np.add(value, 1).tolist())
        except (AttributeError, ValueError):
            assert code.spelling == before
            continue
        assert code.spelling != before
        with pytest.raises(ValueError, match=name):
            setattr(code, name, -1)
    if not isinstance(code, LdpcCode):
        _, _, llrs = in_awgn(code, 1, 20)
        np.testing.assert_array_equal(code.decode(llrs), make_code(code.spelling).decode(llrs))


# AFF3CT's error_rate_references: layered sum-product, 10 iterations, one point below and above.
# The points lie 0.25 dB apart for the short code, and 0.1 dB for the long one.
@pytest.mark.parametrize(
    ("k", "n", "ebn0_db", "frames", "worse", "better"),
    [(512, 1024, 1.75, 4000, 7.38e-2, 3.65e-3), (6144, 12288, 1.2, 300, 0.327, 1.01e-2)],
)
def test_nr_decoding_is_as_good_as_published_sum_product(k, n, ebn0_db, frames, worse, better):
    code = NrLdpcCode(k, n, iterations=10)
    bits, _, llrs = in_awgn(code, ebn0_db, frames)
    assert better < lost(code, llrs, bits) < worse


def test_saturated_frames_stay_decoded_through_many_iterations():
    code = NrLdpcCode(300, 1500, iterations=60)
    _, words, llrs = in_awgn(code, 3, 50)
    np.testing.assert_array_equal(llrs + code.extrinsic(llrs) > 0, words)


def test_convolutional_output_is_that_of_trying_every_codeword():
    code, messages = ConvolutionalCode(8), np.indices([2] * 8).reshape(8, -1).T
    taps = [1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1]
    words = np.array([[np.convolve(m, tap) % 2 for tap in taps] for m in messages])
    words = words.swapaxes(1, 2).reshape(256, -1)
    np.testing.assert_array_equal(code.encode(messages), words)

    llrs = 3 * np.random.default_rng(1).standard_normal((40, 28))
    scores = (llrs @ words.T)[:, :, None]
    one, zero = (np.where(words == bit, scores, -np.inf).max(axis=1) for bit in (1, 0))
    np.testing.assert_array_equal(code.decode(llrs), messages[scores.argmax(axis=1)[:, 0]])
    np.testing.assert_allclose(code.extrinsic(llrs), one - zero - llrs, atol=1e-4)


@pytest.mark.parametrize("first", range(400, 416, 2))
def test_huge_llrs_that_no_convolutional_word_meets_spoil_only_their_neighbours(first):
    code = ConvolutionalCode(500)
    bits, words, llrs = in_awgn(code, 8, 4)
    llrs[:, first : first + 40] = 2e25 * words[:, first : first + 40] - 1e25
    llrs[:, first + 20] *= -1
    wrong = code.decode(llrs) != bits
    assert not np.delete(wrong, slice(180, 250), axis=1).any()


def test_one_parity_check_tells_its_weakest_bit_the_box_plus_of_the_others():
    llrs = np.array([[0.4, 3, 3], [0.4, -2, 5], [-0.4, 6, 7]])
    exact = -2 * np.arctanh(np.tanh(llrs[:, 1] / 2) * np.tanh(llrs[:, 2] / 2))
    np.testing.assert_allclose(LdpcCode([[1, 1, 1]]).extrinsic(llrs)[:, 0], exact, atol=0.3)


def test_a_repeated_bit_hears_its_other_copy_and_not_itself():
    code = NrLdpcCode(100, 1200)  # the buffer holds 820 bits
    llrs = np.zeros((1, 1200))
    llrs[0, [300, 1120]] = 1e20, 3
    extrinsic = code.extrinsic(llrs)[0]
    assert extrinsic[[300, 1120]] == pytest.approx([3, 1e20])


@every_code
def test_a_frames_result_depends_neither_on_its_batch_nor_on_the_target(code, simd_target):
    _, _, llrs = in_awgn(code, 1.5, 70)
    bits, extrinsic = code.decode(llrs), code.extrinsic(llrs)
    _core.use_target(_core.targets()[0])
    for frame in range(0, 70, 7):
        np.testing.assert_array_equal(code.decode(llrs[[frame]]), bits[[frame]])
        np.testing.assert_allclose(code.extrinsic(llrs[[frame]]), extrinsic[[frame]], atol=1e-3)


@every_code
@pytest.mark.parametrize("scale", [1e-20, 0.25, 4, 1e25])
def test_a_wrong_scale_loses_less_than_half_a_decibel(code, scale):
    ebn0_db = 1.25 if code.rate < 0.1 else 2.25  # where enough frames are lost to compare
    bits, _, llrs = in_awgn(code, ebn0_db, 600)
    weaker = lost(code, in_awgn(code, ebn0_db - 0.5, 600)[2], bits)
    assert weaker * 600 >= 5 and lost(code, llrs * scale, bits) < weaker


@every_code
@pytest.mark.parametrize("scale", [1e-300, 1e-38, 1e37, 1e300])
def test_llrs_at_and_past_the_ends_of_single_precision_keep_their_ratios(code, scale):
    bits, _, llrs = in_awgn(code, 2.25, 200)
    llrs = llrs.astype(float) * scale
    llrs[::2, 0] = 0
    assert lost(code, llrs, bits) <= lost(code, in_awgn(code, 1.75, 200)[2], bits) + 0.005


@every_code
@pytest.mark.parametrize("size", [1, 1e30, 1e300, np.inf])
def test_huge_llrs_are_corrected_and_erased_ones_filled_in(code, size):
    bits, words, _ = in_awgn(code, 0, 5)
    llrs = np.where(words, size, -size)
    llrs[:, 20] *= -1
    llrs[:, 50] = 0
    assert lost(code, llrs, bits) == 0
    extrinsic = code.extrinsic(llrs)
    assert np.isfinite(extrinsic).all()
    np.testing.assert_array_equal(np.sign(extrinsic[:, 50]), 2.0 * words[:, 50] - 1)


@every_code
def test_some_certain_bits_do_not_drown_the_others(code):
    bits, words, llrs = in_awgn(code, 3 * code.rate, 300)
    helped = np.where(np.arange(code.coded_bits) % 5, llrs, 2e30 * words - 1e30)
    assert lost(code, helped, bits) < lost(code, llrs, bits) / 2


@every_code
def test_zeros_say_nothing_and_no_frames_give_none(code):
    nothing = np.zeros((2, code.coded_bits))
    assert not code.extrinsic(nothing).any()
    assert not code.decoded(nothing, smscma.fec.Feedback.UNSURE).sure.any()
    assert code.decode(nothing[:0]).shape == (0, code.info_bits)
    assert code.extrinsic(nothing[:0]).shape == code.encode(code.decode(nothing[:0])).shape


@every_code
def test_nan_wrong_lengths_and_other_values_than_bits_are_refused(code):
    llrs = np.ones((3, code.coded_bits))
    llrs[2, -1] = np.nan
    for call in code.decode, code.decode_checked, code.extrinsic:
        with pytest.raises(ValueError, match=rf"NaN at \[2, {code.coded_bits - 1}\]"):
            call(llrs)
        with pytest.raises(ValueError, match=rf"shape \[n, {code.coded_bits}\]"):
            call(llrs[:, 1:])
    with pytest.raises(ValueError, match="0 or 1, got 2"):
        code.encode(np.full((1, code.info_bits), 2))


@pytest.mark.parametrize(
    ("spelling", "code"),
    [
        ("nr:512,1024", NrLdpcCode(512, 1024, 20, 0)),
        ("nr:512,1024:iterations=10,rv=2", NrLdpcCode(512, 1024, 10, 2)),
        ("conv:1000", ConvolutionalCode()),
        ("nr:616,672:rv=0+2,base_graph=2", NrLdpcCode(616, 672, rv=[0, 2], base_graph=2)),
        ("tb:8456,12000:modulation_bits=6,rv=0+2", NrTransportBlock(8456, 12000, 6, (0, 2))),
        ("polar:64,128:list_size=4,crc=16", PolarCode(64, 128, 4, 16)),
    ],
)
def test_a_spelling_a_record_and_a_pickle_give_the_same_code(spelling, code):
    assert code.spelling == spelling
    copies = make_code(spelling), code_from_record(code.record()), pickle.loads(pickle.dumps(code))
    assert {*copies} == {code} != {NrLdpcCode(512, 1024, 11)}


def test_a_recorded_code_may_be_given_other_iterations_but_no_other_codewords():
    record = NrLdpcCode(512, 1024).record()
    assert code_from_record(record, "nr:512,1024:iterations=5").iterations == 5
    with pytest.raises(ValueError, match="is not the recorded code"):
        code_from_record(record, "nr:512,1024:rv=1")


@pytest.mark.parametrize(
    ("spelling", "cause"),
    [
        ("turbo:40", "unknown code"),
        ("nr:512", "like nr:512,1024"),
        ("nr:512,1024:speed=1", "iterations=…,rv=…"),
        ("nr:512,1024:rv=4", "rv is limited to 3"),
        ("nr:1024,512", "must exceed"),
        ("nr:8449,10000", "limited to 8448"),
        ("nr:3841,16000", "limited to 3840"),
        ("nr:616,600:rv=0+0", "600 different bits"),
        ("nr:616,600:rv=0+", "like nr:512,1024"),
        ("nr:616,700:base_graph=3", "base_graph is limited to 2"),
        ("tb:8457,12000", "do not split evenly into 2 segments: try 8456 or 8458"),
        ("tb:100,301", "multiple of modulation_bits"),
        ("tb:100,300:modulation_bits=3", "modulation_bits must be 1, 2, 4"),
        ("tb:100,116", r"must exceed info_bits and the CRCs, got 100 \+ 16"),
        ("polar:19,64", "at least 20"),
        ("polar:360,1088", "would segment"),
        ("polar:1013,1080", "would segment"),
        ("polar:1012,1080:crc=24", "holds 1024"),
        ("polar:64,74", "must hold info_bits and the CRC"),
        ("polar:64,8193", "limited to 8192"),
        ("polar:64,128:crc=6", "11, 16 or 24"),
        ("polar:64,128:list_size=65", "list_size is limited to 64"),
        ("conv:7", "at least 8"),
        ("ldpc", "like ldpc:FILE"),
    ],
)
def test_a_bad_spelling_is_refused_with_its_cause(spelling, cause):
    with pytest.raises(ValueError, match=cause):
        make_code(spelling)
