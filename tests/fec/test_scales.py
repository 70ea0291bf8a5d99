"""The LDPC decoder on LLRs whose scale is wrong, among known bits, and too weak to decode."""

import numpy as np
import pytest

from smscma import make_code

SCALES = 2.0 ** np.r_[-20, np.arange(-4, 3.1, 0.25), 20]
# Each code with an Eb/N0 in dB at which true LLRs lose about one frame in 200.
LINKS = [
    ("nr:176,672", 1.8),
    ("nr:512,1024", 2),
    ("nr:1056,1408", 3),
    ("nr:1000,1100", 4.9),
    ("nr:1000,1030", 7.7),
]


def in_awgn(code, deviation, frames):
    """Bits, their codewords as ±1, and true LLRs with that standard deviation."""
    rng = np.random.default_rng(1)
    bits = rng.integers(0, 2, (frames, code.info_bits), np.uint8)
    signs = 2.0 * code.encode(bits) - 1
    return bits, signs, signs * deviation**2 / 2 + deviation * rng.standard_normal(signs.shape)


def at_ebn0(code, ebn0_db, frames):
    return in_awgn(code, (8 * code.rate * 10 ** (ebn0_db / 10)) ** 0.5, frames)


def lost(code, llrs, bits):
    return int((code.decode(llrs) != bits).any(axis=1).sum())


@pytest.mark.parametrize(("spelling", "ebn0_db"), LINKS)
def test_every_scale_loses_about_as_few_frames_as_the_true_one(spelling, ebn0_db):
    code = make_code(spelling)
    bits, _, llrs = at_ebn0(code, ebn0_db, 100)
    assert max(lost(code, llrs * scale, bits) for scale in SCALES) <= 3


@pytest.mark.parametrize("spelling", [spelling for spelling, _ in LINKS])
def test_without_noise_every_scale_decodes(spelling):
    code = make_code(spelling)
    bits, signs, _ = in_awgn(code, 1, len(SCALES))
    assert lost(code, signs * SCALES[:, None], bits) == 0


@pytest.mark.parametrize("known", [20, 1e6, np.inf])
@pytest.mark.parametrize(("spelling", "ebn0_db"), LINKS)
def test_no_share_of_known_bits_does_harm(spelling, ebn0_db, known):
    code = make_code(spelling)
    bits, signs, llrs = at_ebn0(code, ebn0_db, 20)
    ranks = np.random.default_rng(2).random(signs.shape)
    for scale in 1e-3, 0.1, 0.4, 1:
        for share in 0.02, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97:
            helped = np.where(ranks < share, signs * known, llrs * scale)
            assert lost(code, helped, bits) <= 1, (scale, share)


@pytest.mark.parametrize(
    ("spelling", "deviation", "least"),
    [
        ("nr:176,672", 0.3, 0),
        ("nr:176,672", 0.6, 0),
        ("nr:176,672", 1, 0.003),
        ("nr:176,672", 1.2, 0.02),
        ("nr:512,1024", 1, 0),
        ("nr:512,1024", 1.9, 0.01),
        ("nr:1056,1408", 2.5, 0),
    ],
)
def test_true_but_weak_llrs_get_honest_extrinsic_values(spelling, deviation, least):
    code = make_code(spelling)
    _, signs, llrs = in_awgn(code, deviation, 200)
    signed = signs * code.extrinsic(llrs)
    third, whole, triple = (
        1 - np.logaddexp(0, -scale * signed).mean() / np.log(2) for scale in (1 / 3, 1, 3)
    )
    assert whole >= least - 1e-4  # the sampling error
    assert whole >= max(third, triple) - 1e-4
