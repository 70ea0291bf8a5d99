"""The polar code against outside vectors, published error rates and a literal list decoder."""

import numpy as np
import pytest

from awgn import in_awgn, lost, rows_of, unpacked
from smscma import PolarCode
from smscma.fec.polar import layout


@pytest.mark.parametrize("row", rows_of("polar_codewords.csv"), ids=lambda row: "-".join(row[:2]))
def test_codewords_are_those_of_public_encoders_and_decode(row):
    k, n = map(int, row[:2])
    code, message, word = PolarCode(k, n), unpacked(row[2], k), unpacked(row[3], n)
    np.testing.assert_array_equal(code.encode(message), word)
    bits, passed = code.decode_checked(2.0 * word - 1)
    assert passed.all() and (bits == message).all()


def divides(polynomial, bits):
    remainder = 0
    for bit in bits:
        remainder = 2 * remainder + int(bit)
        remainder ^= polynomial * (remainder >> polynomial.bit_length() - 1)
    return remainder == 0


def transformed(u):
    if u.shape[1] == 1:
        return u
    half = u.shape[1] // 2
    left, right = transformed(np.vstack([u[:, :half], u[:, half:]])).reshape(2, len(u), half)
    return np.hstack([left ^ right, right])


def next_llrs(llrs, earlier):
    """For each path, ln P(0)/P(1) of the input after its `earlier` ones, by min-sum."""
    if not (half := llrs.shape[1] // 2):
        return llrs[:, 0]
    a, b = llrs[:, :half], llrs[:, half:]
    if earlier.shape[1] < half:
        return next_llrs(np.sign(a * b) * np.minimum(abs(a), abs(b)), earlier)
    return next_llrs(b + a * (1 - 2 * transformed(earlier[:, :half])), earlier[:, half:])


@pytest.mark.parametrize(
    ("list_size", "crc", "polynomial"),
    [(1, 11, 0xE21), (3, 16, 0x11021), (8, 24, 0x1B2B117), (20, 16, 0x11021), (64, 24, 0x1B2B117)],
)
def test_decisions_are_those_of_a_list_decoder_that_goes_bit_by_bit(list_size, crc, polynomial):
    code, (size, places, sent, _) = PolarCode(20, 64, list_size, crc), layout(20, 64, crc)
    _, _, llrs = in_awgn(code, 0.1 * crc + 1, 16)
    results = code.decode_checked(llrs)
    for frame, bits, passed in zip(llrs, *results, strict=True):
        channel = -frame[np.argsort(sent)].astype(float)
        costs, paths = np.zeros(1), np.zeros((1, 0), int)
        for place in range(size):
            llr = next_llrs(np.tile(channel, (len(paths), 1)), paths)
            choices = [costs + np.maximum(-llr, 0), costs + np.maximum(llr, 0)]
            costs = np.concatenate(choices[: 1 + (place in places)])
            kept = np.argsort(costs)[:list_size]
            bit, parent = np.divmod(kept, len(paths))
            costs, paths = costs[kept], np.column_stack([paths[parent], bit])
        inputs = list(paths[:, places])
        good = [u for u in inputs if divides(polynomial, u)]
        assert passed == bool(good)
        np.testing.assert_array_equal(bits, (good or inputs)[0][:20])
    assert 0 < results[1].sum() < len(llrs)


# Sionna's curve for list size 8, whose rate falls threefold in half a decibel.
@pytest.mark.parametrize(("ebn0_db", "published"), [(2, 0.103), (2.5, 0.0361), (3, 0.00781)])
def test_frame_errors_are_within_0_15_decibels_of_the_published(ebn0_db, published):
    code = PolarCode(64, 128)
    better, worse = (in_awgn(code, ebn0_db + step, 20_000) for step in (0.15, -0.15))
    assert lost(code, better[2], better[0]) < published < lost(code, worse[2], worse[0])


@pytest.mark.parametrize("list_size", [1, 8])
def test_noise_passes_once_in_2048_for_each_path_that_is_tried(list_size):
    noise = np.random.default_rng(1).standard_normal((100_000 // list_size, 64), np.float32)
    passes = PolarCode(20, 64, list_size).decode_checked(noise)[1].sum()
    assert 30 < passes < 75  # about 49


@pytest.mark.parametrize(("ebn0_db", "least"), [(-2, 0), (0.5, 0.02)])
def test_a_failed_frames_extrinsic_values_are_informative_and_not_overstated(ebn0_db, least):
    code = PolarCode(100, 200)
    _, words, llrs = in_awgn(code, ebn0_db, 300)
    failed = ~code.decode_checked(llrs)[1]
    agreement = (code.extrinsic(llrs) * (2.0 * words - 1))[failed]
    information = [1 - np.logaddexp(0, -scale * agreement).mean() / np.log(2) for scale in (1, 4)]
    assert information[0] > max(information[1], least)
