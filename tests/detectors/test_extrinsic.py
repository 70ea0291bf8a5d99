"""Extrinsic values: each bit's LLR, with its own prior left out."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp

import reference
import smscma
from observations import assert_llrs_close, links, observe, paper_system

SOFT = ["msud:4", "fcsd:35,70,50", "fcsd-radius:12,18,24", "mpa:2", "maxlog:2"]


def random_prior(link, size):
    shape = (*link.messages.shape, link.system.bits_per_user)
    return np.random.default_rng(5).normal(0, size, shape).clip(-1e6, 1e6).astype(np.float32)


def true_prior(link, size):
    return np.where(link.system.to_bits(link.messages), size, -size).astype(np.float32)


def expect(link, prior, answer):
    symbols = reference.symbols(link.system, link.y, link.h)
    return np.array([answer(*pair) for pair in zip(symbols, prior.astype(float), strict=True)])


def knowing_all_other_bits(link):
    """The exact LLRs: two metrics for each bit."""
    system, llrs = link.system, np.empty((*link.messages.shape, link.system.bits_per_user))
    for n, symbol in enumerate(reference.symbols(system, link.y, link.h)):
        for user, bit in np.ndindex(llrs.shape[1:]):
            mask = (np.arange(system.users) == user) * (system.message_count >> (bit + 1))
            zero, one = link.messages[n] & ~mask, link.messages[n] | mask
            llrs[n, user, bit] = (symbol.total(zero) - symbol.total(one)) / link.noise_var
    return llrs


@settings(max_examples=30)
@given(links(), st.booleans(), st.integers(1, 4), st.sampled_from([2, 10, 100]))
def test_mpa_gives_the_references_llrs_less_the_prior(simd_target, link, max_log, rounds, size):
    reduce, prior = np.max if max_log else logsumexp, random_prior(link, size)

    def answer(symbol, own):
        beliefs = reference.mpa_beliefs(symbol, link.noise_var, rounds, reduce, own)
        return reference.llrs(beliefs, reduce) - own

    values = smscma.MPA(link.system, rounds, max_log).extrinsic(*link.observed, prior)
    assert_llrs_close(values, expect(link, prior, answer))


@settings(max_examples=30)
@given(links(), st.sampled_from([2, 100, 1e6]))
def test_msud_gives_the_references_llrs_less_the_prior(simd_target, link, size):
    def answer(symbol, own):
        evidence = -reference.msud_metrics(symbol, 4) / link.noise_var
        return reference.llrs(reference.log_prior(symbol, own) + evidence) - own

    prior = random_prior(link, size)
    values = smscma.MSUD(link.system).extrinsic(*link.observed, prior)
    assert_llrs_close(values, expect(link, prior, answer))


@settings(max_examples=30)
@given(links(most_bits=9), st.sampled_from([0, 2, 100, 1e6]))
def test_fcsd_with_every_leaf_gives_the_exact_values(simd_target, link, size):
    survivors = [512] * (link.system.resources - 1)

    def answer(symbol, own):
        leaves, costs = reference.fcsd_leaves(symbol, survivors)
        weights = reference.log_prior(symbol, own)[np.arange(symbol.users), leaves].sum(axis=1)
        beliefs = reference.list_beliefs(symbol, leaves, weights - costs / link.noise_var)
        return np.clip(reference.llrs(beliefs) - own, -12, 12)

    prior = random_prior(link, size)
    values = smscma.FCSD(link.system, survivors, 12).extrinsic(*link.observed, prior)
    assert_llrs_close(values, expect(link, prior, answer))


@pytest.mark.parametrize("size", [100, 1e6, 1e30])
@pytest.mark.parametrize("spelling", ["fcsd:1,1,1", *SOFT[1:], "mpa:5", "maxlog:5"])
def test_certain_priors_leave_the_llrs_of_a_receiver_that_knows_all_other_bits(
    spelling, size, simd_target
):
    link = observe(paper_system(2, 2), 0, 20)
    detector = smscma.make_detector(link.system, spelling)
    clip = getattr(detector, "llr_clip", np.inf)
    values = detector.extrinsic(*link.observed, true_prior(link, size))
    assert_llrs_close(values, knowing_all_other_bits(link).clip(-clip, clip))


@pytest.mark.parametrize("spelling", SOFT)
@pytest.mark.parametrize("own", [-1e6, -10, 100])
def test_a_bits_own_prior_does_not_come_back(spelling, own):
    """Two iterations of MPA are too few to carry it round a cycle of this graph."""
    link = observe(paper_system(2, 2), 3, 50)
    detector, prior = smscma.make_detector(link.system, spelling), random_prior(link, 4)
    before = detector.extrinsic(*link.observed, prior)[:, 2, 1]
    prior[:, 2, 1] = own
    assert_llrs_close(detector.extrinsic(*link.observed, prior)[:, 2, 1], before)


@pytest.mark.parametrize("spelling", ["msud:4", "mpa:5", "maxlog:5"])
def test_without_a_prior_they_are_the_llrs(spelling):
    link = observe(paper_system(), 3, 50)
    detector = smscma.make_detector(link.system, spelling)
    assert_array_equal(detector.extrinsic(*link.observed, None), detector.llrs(*link.observed))


def test_a_subclass_whose_llrs_are_clipped_is_not_drowned_by_the_prior():
    class Clipped(smscma.MPA):
        def llrs(self, y, h, noise_var, prior=None):
            return super().llrs(y, h, noise_var, prior).clip(-4, 4)

    link = observe(paper_system(2, 2), 0, 20)
    values = Clipped(link.system).extrinsic(*link.observed, true_prior(link, 100))
    assert_allclose(values, knowing_all_other_bits(link).clip(-4, 4), atol=0.05)


def test_llrs_that_take_no_prior_are_their_own_extrinsic_values():
    class Deaf(smscma.Detector):
        def llrs(self, y, h, noise_var):
            return np.full((len(y), 6, 3), 1.5)

    link = observe(paper_system(), 0, 4)
    assert_array_equal(Deaf(link.system).extrinsic(*link.observed, true_prior(link, 9)), 1.5)
