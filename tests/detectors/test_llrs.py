"""Soft outputs against the literal reference, on every SIMD target."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import logsumexp

import reference
import smscma
from observations import assert_llrs_close, links, observe, paper_system, random_system

pytestmark = pytest.mark.usefixtures("simd_target")

prior_sizes = st.sampled_from([None, 2, 200])


def priors(link, size):
    """The argument for `llrs`, and each symbol with its prior."""
    shape = (*link.messages.shape, link.system.bits_per_user)
    prior = size and np.random.default_rng(5).normal(0, size, shape).astype(np.float32)
    symbols = reference.symbols(link.system, link.y, link.h)
    return prior, zip(symbols, [None] * len(symbols) if size is None else prior, strict=True)


def check_mpa(link, max_log=False, iterations=5, prior_size=None):
    reduce = np.max if max_log else logsumexp
    prior, symbols = priors(link, prior_size)
    beliefs = [reference.mpa_beliefs(s, link.noise_var, iterations, reduce, p) for s, p in symbols]
    llrs = smscma.MPA(link.system, iterations, max_log).llrs(*link.observed, prior)
    assert_llrs_close(llrs, [reference.llrs(belief, reduce) for belief in beliefs])


@given(links(), st.booleans(), st.integers(1, 5), prior_sizes)
def test_mpa_llrs_are_the_reference(link, max_log, iterations, prior_size):
    check_mpa(link, max_log, iterations, prior_size)


@pytest.mark.parametrize("max_log", [False, True])
@pytest.mark.parametrize(("snr_db", "understated"), [(6, 1), (28, 1), (40, 1), (100, 1), (6, 100)])
def test_mpa_llrs_hold_with_one_receive_antenna(max_log, snr_db, understated):
    link = observe(paper_system(2, 1), snr_db, 30)
    link.noise_var /= understated
    check_mpa(link, max_log)


@pytest.mark.parametrize("max_log", [False, True])
@pytest.mark.parametrize("rx", [1, 2])
@pytest.mark.parametrize("absent", range(6))
def test_mpa_llrs_with_four_messages_hold_where_resources_differ_in_degree(absent, rx, max_log):
    codebook = smscma.Codebook(np.delete(smscma.Codebook.standard().array, absent, axis=0))
    check_mpa(observe(smscma.System(codebook, 1, rx), 12, 4), max_log, iterations=2)


def test_a_strong_wrong_prior_does_not_cap_the_other_bits_llrs():
    """A lone user's LLRs follow from its four likelihoods and the prior."""
    system = smscma.System(smscma.Codebook([[[1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]]]))
    link = observe(system, 10, 5000)
    prior = np.zeros((5000, 1, 2), np.float32)
    prior[:, 0, 0] = 100 - 200.0 * system.to_bits(link.messages)[:, 0, 0]
    misses = link.y[:, 0] - link.h[:, 0, 0] * system.codebook.array[0]
    by_bits = -(np.abs(misses.astype(complex)) ** 2).reshape(-1, 2, 2) / link.noise_var
    by_bits[:, 1] += prior[:, :, 0]  # where the first bit is 1
    expected = np.stack([np.diff(logsumexp(by_bits, other))[:, 0] for other in (2, 1)], axis=1)
    assert_llrs_close(smscma.MPA(system).llrs(*link.observed, prior)[:, 0], expected)


def test_mpa_llrs_of_weak_users_survive_strong_ones():
    check_mpa(observe(paper_system(2, 2), 6, 30, offsets_db=(50, 0, 0, 30, 0, 0)))


@pytest.mark.parametrize(
    ("codewords", "tx", "degree"), [(2, 4, 3), (8, 4, 3), (2, 4, 4), (8, 1, 5)]
)
def test_mpa_llrs_on_regular_graphs_at_low_snr_are_the_reference(codewords, tx, degree):
    """There the likelihood is kept as a factor for each pair of users."""
    graph = [np.roll(np.arange(degree + 1) < degree, shift) for shift in range(3)]
    link = observe(random_system(graph, codewords, tx, 2), 0, 3)
    check_mpa(link, iterations=3, prior_size=2)


@pytest.mark.parametrize("prior_size", [None, 5, 30])
@pytest.mark.parametrize(
    ("rx", "snr_db", "understated", "offsets_db"),
    [(1, 13, 1, 0), (2, 11, 1, 0), (4, 10, 1, 0), (2, 0, 12, 0), (2, 3, 1, (15, 0, 0, -20, 0, 0))],
)
def test_mpa_llrs_where_pair_factors_begin_to_underflow_are_those_of_double_precision(
    rx, snr_db, understated, offsets_db, prior_size
):
    link = observe(paper_system(2, rx), snr_db, 300, offsets_db=offsets_db)
    prior, variance = priors(link, prior_size)[0], link.noise_var / understated
    huge = 2.0**60  # an exact factor that puts every symbol past single precision's range
    for call in smscma.MPA(link.system).llrs, smscma.MPA(link.system).extrinsic:
        exact = call(link.y * huge, link.h * huge, variance * huge**2, prior)
        assert_llrs_close(call(link.y, link.h, variance, prior), exact)


@given(links(), st.integers(1, 4), prior_sizes)
def test_msud_llrs_come_from_its_last_metrics(link, iterations, prior_size):
    prior, symbols = priors(link, prior_size)
    beliefs = [
        reference.log_prior(s, p) - reference.msud_metrics(s, iterations) / link.noise_var
        for s, p in symbols
    ]
    llrs = smscma.MSUD(link.system, iterations).llrs(*link.observed, prior)
    assert_llrs_close(llrs, [reference.llrs(belief) for belief in beliefs])


@given(links(), st.integers(1, 40), prior_sizes)
def test_fcsd_llrs_come_from_its_list_and_are_clipped(link, kept, prior_size):
    survivors = [kept] * (link.system.resources - 1)
    length = kept if survivors else 1024
    prior, symbols = priors(link, prior_size)
    expected = []
    for symbol, own in symbols:
        leaves, costs = (part[:length] for part in reference.fcsd_leaves(symbol, survivors))
        weights = reference.log_prior(symbol, own)[np.arange(symbol.users), leaves].sum(axis=1)
        beliefs = reference.list_beliefs(symbol, leaves, weights - costs / link.noise_var)
        expected.append(np.clip(reference.llrs(beliefs), -12, 12))
    assert_llrs_close(smscma.FCSD(link.system, survivors, 12).llrs(*link.observed, prior), expected)


@pytest.mark.parametrize("spelling", ["mpa:5", "maxlog:5", "msud:4", "fcsd"])
def test_one_bpsk_user_has_the_closed_form_llr(spelling):
    system = smscma.System(smscma.Codebook([[[1, -1]]]))
    y, h = np.array([[[0.3 + 0.1j]]]), np.array([[[[1 - 2j]]]])
    # Bit 1 sends −1, so the LLR is −4·Re(h*·y)/σ² = −4 · 0.1 / 0.5.
    assert_allclose(smscma.make_detector(system, spelling).llrs(y, h, 0.5), [[[-0.8]]], atol=1e-4)
