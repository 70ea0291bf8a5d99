"""MPA where it sums over lists of likely entries, or takes its metrics from residuals."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.special import logsumexp

import reference
import smscma
from observations import assert_llrs_close, observe, paper_system, random_system

APART = (15, -15, 0, 15, -15, 0)  # dB
HUGE = 2.0**60  # an exact factor that leaves every symbol to the tables in double precision
STANDARD = smscma.System(smscma.Codebook.standard(), 1, 1)
IRREGULAR = [[1, 1, 1, 1, 0, 0], [1, 0, 0, 0, 1, 1], [0, 1, 0, 0, 1, 0], [0, 0, 1, 0, 0, 0]]

LINKS = {
    "lists begin": (paper_system(4, 2), 15, 0),
    "short lists": (paper_system(4, 4), 14, 0),
    "one receive antenna": (paper_system(2, 1), 32, 0),
    "users apart": (paper_system(2, 2), 22, APART),
    "past single precision": (paper_system(2, 2), 55, APART),
    "irregular": (random_system(IRREGULAR, 2, 4, 3), 20, 0),
    "32 messages": (random_system([[1, 1, 1], [1, 0, 1]], 8, 4, 3), 22, 0),
    "plain SCMA": (STANDARD, 35, 0),
    "plain SCMA, users apart": (STANDARD, 40, APART),
}


def observed(name, count):
    system, snr_db, offsets_db = LINKS[name]
    return observe(system, snr_db, count, offsets_db=offsets_db)


def priors(link, kind):
    """LLRs that are mostly right, as a decoder's are, or that are large and have no meaning."""
    signs = 2.0 * link.system.to_bits(link.messages) - 1
    noise = np.random.default_rng(3).normal(size=signs.shape)
    return {"none": None, "right": 8 * signs + 4 * noise, "wrong": 30 * noise}[kind]


@pytest.mark.parametrize("name", LINKS)
def test_decisions_and_llrs_are_the_references(name, simd_target):
    link = observed(name, 3)
    beliefs = link.expect(lambda s: reference.mpa_beliefs(s, link.noise_var, 3))
    maxima = link.expect(lambda s: reference.mpa_beliefs(s, 1, 3, np.max))
    mpa, max_log = smscma.MPA(link.system, 3), smscma.MPA(link.system, 3, max_log=True)
    assert_array_equal(mpa.detect(*link.observed), beliefs.argmax(axis=2))
    assert_array_equal(max_log.detect(link.y, link.h), maxima.argmax(axis=2))
    assert_llrs_close(mpa.llrs(*link.observed), [reference.llrs(b, logsumexp) for b in beliefs])


@pytest.mark.parametrize("max_log", [False, True])
@pytest.mark.parametrize("name", LINKS)
def test_many_decisions_are_those_of_whole_tables(name, max_log):
    link = observed(name, 100 if name == "32 messages" else 1500)
    detect = smscma.MPA(link.system, max_log=max_log).detect
    exact = detect(link.y * HUGE, link.h * HUGE, link.noise_var * HUGE**2)
    assert_array_equal(detect(*link.observed), exact)


@pytest.mark.parametrize("kind", ["none", "right", "wrong"])
@pytest.mark.parametrize("name", LINKS)
def test_extrinsic_values_are_those_of_whole_tables_under_any_prior(name, kind):
    link = observed(name, 20 if name == "32 messages" else 200)
    extrinsic, prior = smscma.MPA(link.system).extrinsic, priors(link, kind)
    exact = extrinsic(link.y * HUGE, link.h * HUGE, link.noise_var * HUGE**2, prior)
    assert_llrs_close(extrinsic(*link.observed, prior), exact)


@pytest.mark.parametrize("method", ["detect", "llrs"])
def test_a_symbols_answer_does_not_depend_on_its_neighbours(method, simd_target):
    """The symbols' σ² differ, so that each kernel gets some of them."""
    links = [observe(paper_system(4, 2), snr_db, 12, seed=snr_db) for snr_db in (5, 15, 22, 45)]
    order = np.random.default_rng(0).permutation(48)
    y = np.concatenate([link.y for link in links])[order]
    h = np.concatenate([link.h for link in links])[order]
    noise_var = np.repeat([link.noise_var for link in links], 12)[order]
    call = getattr(smscma.MPA(links[0].system), method)
    pieces = [call(y[at], h[at], noise_var[at]) for at in np.split(np.arange(48), [1, 4, 21])]
    assert_array_equal(np.concatenate(pieces), call(y, h, noise_var))
