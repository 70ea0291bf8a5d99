"""The linear receivers: against their literal forms, the textbook's filter and a closed form."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.special import comb

import reference
import reference_large
import smscma
from observations import assert_llrs_close, links, observe, paper_system, random_system


def named(codebook, tx=1, rx=1):
    return smscma.System(smscma.Codebook.named(codebook), tx, rx)


def assert_literal(link, sic, prior_size, count=3):
    shape = (*link.messages.shape, link.system.bits_per_user)
    prior = np.random.default_rng(5).normal(0, prior_size, shape).astype(np.float32)
    symbols = [
        reference_large.Symbol(link.system, y, h, link.noise_var, own)
        for y, h, own in zip(link.y[:count], link.h, prior, strict=False)
    ]
    costs = np.array([reference_large.mmse_evidence(s, sic) + s.priors for s in symbols])
    expected = np.array([reference.llrs(-each) for each in costs])
    detector = smscma.MMSE(link.system, sic)
    extrinsic = detector.extrinsic(*link.observed, prior if prior_size else None)
    assert_llrs_close(extrinsic[:count], expected - prior[:count])
    assert_llrs_close(detector.llrs(*link.observed, prior)[:count], expected)
    if not prior_size:
        assert_array_equal(detector.detect(*link.observed)[:count], costs.argmin(axis=2))


@settings(max_examples=15)
@given(links(), st.sampled_from([(False, 0), (True, 0), (False, 2), (True, 2), (False, 100)]))
def test_any_graph_gives_the_references_outputs(simd_target, link, case):
    assert_literal(link, *case)


@pytest.mark.parametrize("sic", [False, True])
@pytest.mark.parametrize(
    ("system", "snr_db"),
    [
        (paper_system(4), 6),
        (paper_system(2, rx=2), 28),  # near the end of single precision
        (paper_system(4, rx=6), 60),
        (named("standard", 2, 3), 10),  # codewords of rank 2
        (named("qam1", 4, 4), 5),  # a mean far from zero
        (named("musa-4x8:16", 1, 2), 15),
        (random_system(np.ones((2, 2)), 64, 4, 4), 12),
    ],
    ids=repr,
)
def test_every_shape_gives_the_references_outputs(system, snr_db, sic, simd_target):
    link = observe(system, snr_db, 17)
    for prior_size in 0, 3:
        assert_literal(link, sic, prior_size, count=2)


@pytest.mark.parametrize("sic", [False, True])
def test_on_spreading_sequences_it_is_the_textbooks_receiver(sic):
    link = observe(named("musa-4x6", rx=2), 6, 100)
    array, qpsk = link.system.codebook.array, np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / 2**0.5
    expected = np.zeros_like(link.messages)
    for y, h, decided in zip(link.y.reshape(100, -1), link.h, expected, strict=True):
        columns = (h.reshape(4, 6, 2).swapaxes(0, 1) * array[:, :, :1] / qpsk[0]).reshape(6, -1).T
        left = list(range(6))
        while left:
            used = columns[:, left]
            errors = np.linalg.inv(used.conj().T @ used + link.noise_var * np.eye(len(left)))
            nearest = np.abs((errors @ used.conj().T @ y)[:, None] - qpsk).argmin(axis=1)
            decided[left] = nearest
            user = left.pop(errors.diagonal().real.argmin())
            y, left = y - columns[:, user] * qpsk[decided[user]], left if sic else []
    assert_array_equal(smscma.MMSE(link.system, sic).detect(*link.observed), expected)


def test_a_lone_user_has_the_ber_of_maximum_ratio_combining():
    link, branches = observe(named("musa-1x1", rx=3), 3, 100_000), np.arange(3)
    per_bit = 10**0.3 / 2
    p = (1 - np.sqrt(per_bit / (1 + per_bit))) / 2
    wanted = p**3 * np.sum(comb(2 + branches, branches) * (1 - p) ** branches)
    wrong = link.system.to_bits(smscma.MMSE(link.system).detect(*link.observed) ^ link.messages)
    assert wrong.mean() == pytest.approx(wanted, rel=0.05)


def test_ep_with_one_iteration_is_not_mmse_and_cancelling_helps():
    link = observe(named("musa-4x8", rx=2), 10, 3000)
    ep, mmse, sic = (
        np.sum(smscma.make_detector(link.system, name).detect(*link.observed) != link.messages)
        for name in ("ep:1", "mmse", "mmse-sic")
    )
    assert ep > 2 * mmse > 4 * sic > 0


@pytest.mark.parametrize("spelling", ["mmse", "mmse-sic"])
@pytest.mark.parametrize("system", [named("mimo-64", rx=96), named("musa-16x64", rx=6)], ids=repr)
def test_64_users_are_found(spelling, system):
    link = observe(system, 20, 3)
    assert_array_equal(smscma.make_detector(system, spelling).detect(*link.observed), link.messages)


def test_a_users_own_prior_never_comes_back_from_mmse():
    link = observe(paper_system(4), 6, 30)
    detector, prior = smscma.MMSE(link.system), np.random.default_rng(1).normal(0, 3, (30, 6, 4))
    before = detector.extrinsic(*link.observed, prior)[:, 2, 1]
    prior[:, 2, 1] = -1e6
    assert_llrs_close(detector.extrinsic(*link.observed, prior)[:, 2, 1], before)


def test_a_system_whose_matrices_would_not_fit_is_refused():
    with pytest.raises(ValueError, match=r"to 4096, got 4096 \+ 64: use ep"):
        smscma.MMSE(named("oma-64", rx=64))
