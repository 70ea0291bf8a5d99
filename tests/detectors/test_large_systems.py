"""K-best and EP: against their literal forms, against ML, and on systems past any table."""

import functools
import itertools
import os
import signal
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import reference
import reference_large
import smscma
from observations import assert_llrs_close, links, normal, observe, paper_system, random_system

BOTH = ["kbest:64", "ep:10"]


def all_pairs(resources, rx=4):
    """A user on every pair of resources, with QPSK and four antennas."""
    pairs = itertools.combinations(range(resources), 2)
    graph = np.array([[r in pair for r in range(resources)] for pair in pairs])
    qpsk = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / 2
    return smscma.System(smscma.Codebook(graph[:, :, None] * qpsk), 4, rx)


def random_prior(link, size):
    shape = (*link.messages.shape, link.system.bits_per_user)
    return np.random.default_rng(5).normal(0, size, shape).clip(-1e6, 1e6).astype(np.float32)


def ber(link, decided):
    return np.mean(link.system.to_bits(decided) != link.system.to_bits(link.messages))


def literal(link, prior=None):
    """The first few symbols, for the literal detectors."""
    priors = itertools.repeat(None) if prior is None else prior
    return [
        reference_large.Symbol(link.system, y, h, link.noise_var, own)
        for y, h, own in zip(link.y[:3], link.h, priors, strict=False)
    ]


def literal_llrs(link, prior, evidence):
    """`evidence` gives a literal symbol's costs [U, Q] without the priors."""
    return np.array([reference.llrs(-evidence(s) - s.priors) for s in literal(link, prior)])


def assert_soft_outputs(detector, link, prior, expected):
    assert_llrs_close(detector.llrs(*link.observed, prior)[:3], expected)
    assert_llrs_close(detector.extrinsic(*link.observed, prior)[:3], expected - prior[:3])


def ep_costs(iterations, damping):
    def costs(symbol):
        evidence = reference_large.ep_evidence(symbol, iterations, damping)
        return reference_large.tempered(symbol, reference_large.by_user(symbol, evidence))

    return costs


@settings(max_examples=15)
@given(links(), st.integers(1, 5), st.sampled_from([0.3, 0, 0.8]), st.sampled_from([0, 2, 100]))
def test_ep_gives_the_references_soft_outputs(simd_target, link, iterations, damping, size):
    detector, prior = smscma.EP(link.system, iterations, damping), random_prior(link, size)
    expected = literal_llrs(link, prior, ep_costs(iterations, damping))
    assert_soft_outputs(detector, link, prior, expected)


@settings(max_examples=15)
@given(links(), st.sampled_from([1, 3, 16, 21]), st.sampled_from([0, 2, 100]))
def test_kbest_gives_the_references_soft_outputs(simd_target, link, survivors, size):
    detector, prior = smscma.KBest(link.system, survivors), random_prior(link, size)
    expected = literal_llrs(link, prior, lambda s: reference_large.kbest_evidence(s, survivors))
    assert_soft_outputs(detector, link, prior, expected)


@functools.cache
def literal_answers(system, snr_db):
    """EP's and K-best's LLRs and decisions. They are slow, and every SIMD target needs them."""
    link = observe(system, snr_db, 2)
    prior, costs = random_prior(link, 2), ep_costs(10, 0.3)
    return {
        "ep:10": (
            literal_llrs(link, prior, costs),
            [costs(s).argmin(axis=1) for s in literal(link)],
        ),
        "kbest:20": (
            literal_llrs(link, prior, lambda s: reference_large.kbest_evidence(s, 20)),
            [reference_large.kbest_paths(s, 20)[0][0] for s in literal(link)],
        ),
    }


@pytest.mark.parametrize(
    ("system", "snr_db"),
    [
        (all_pairs(6), 4),
        (all_pairs(5, rx=8), -2),
        (random_system(np.ones((1, 17)), 2, 1, 8), 3),  # more edges than any vector has lanes
        (random_system(np.ones((2, 8)), 2, 2, 18), -8),
        (random_system(np.ones((2, 3)), 1, 8, 4), 0),  # antenna bits only, so a mean far from zero
        (random_system(np.ones((2, 2)), 64, 4, 4), 12),
    ],
    ids=repr,
)
def test_both_match_the_references_past_the_table_limit_and_in_every_shape(
    system, snr_db, simd_target
):
    link = observe(system, snr_db, 2)
    for spelling, (llrs, decisions) in literal_answers(system, snr_db).items():
        detector = smscma.make_detector(system, spelling)
        assert_soft_outputs(detector, link, random_prior(link, 2), llrs)
        assert_array_equal(detector.detect(*link.observed), decisions)


@settings(max_examples=15)
@given(links(most_bits=12), st.sampled_from([0, 2, 100, 1e6]))
def test_kbest_keeping_every_path_is_ml_and_gives_the_exact_marginals(simd_target, link, size):
    detector, prior = smscma.KBest(link.system, 10**12), random_prior(link, size)
    assert_array_equal(detector.detect(*link.observed), link.expect(reference.exhaustive))

    expected = []
    for symbol, own in zip(reference.symbols(link.system, link.y, link.h), prior, strict=True):
        weights = sum(np.ix_(*reference.log_prior(symbol, own)))
        beliefs = reference.marginals(weights - reference.all_metrics(symbol) / link.noise_var)
        expected.append(reference.llrs(beliefs) - own)
    assert_llrs_close(detector.extrinsic(*link.observed, prior), expected)


# The upper ends are the BERs of plain float64 forms of the two, on 2,000 to 20,000 symbols.
@pytest.mark.parametrize(
    ("resources", "rx", "snr_db", "spelling", "symbols", "most"),
    [
        (4, 4, 6, "ep:10", 4000, 1.41e-2),
        (6, 4, 8, "ep:10", 2000, 3.45e-2),
        (8, 8, 4, "ep:10", 1500, 2.31e-3),
        (5, 4, 7, "kbest:64", 6000, 2.42e-3),
        (6, 4, 8, "kbest:256", 2000, 1.93e-3),
        (8, 8, 4, "kbest:64", 1000, 5.76e-4),  # what the plain form needs 256 survivors for
    ],
)
def test_large_systems_have_the_known_error_rates(resources, rx, snr_db, spelling, symbols, most):
    link = observe(all_pairs(resources, rx), snr_db, symbols)
    assert (
        most / 5
        < ber(link, smscma.make_detector(link.system, spelling).detect(*link.observed))
        < most
    )


@pytest.mark.parametrize("spelling", BOTH)
def test_64_users_on_each_resource_are_found(spelling, simd_target):
    link = observe(random_system(np.ones((2, 64)), 2, 2, 64), 10, 2)
    decided = smscma.make_detector(link.system, spelling).detect(*link.observed)
    assert_array_equal(decided, link.messages)


@pytest.mark.parametrize("spelling", BOTH)
@pytest.mark.parametrize("snr_db", [15, np.inf])
def test_weak_users_are_found_beside_users_30_db_stronger(spelling, snr_db, simd_target):
    link = observe(all_pairs(6, rx=8), snr_db, 30, offsets_db=[30, 0, 30] * 5)
    decided = smscma.make_detector(link.system, spelling).detect(*link.observed)
    assert_array_equal(decided, link.messages)


@pytest.mark.parametrize("spelling", ["kbest:8", "ep:10"])
def test_silent_users_keep_their_priors_and_are_as_good_as_absent(spelling, simd_target):
    system, heard = all_pairs(5), np.arange(10) % 3 != 0
    link = observe(system, 0, 9, offsets_db=np.where(heard, 0, -np.inf))
    prior = random_prior(link, 2)
    llrs = smscma.make_detector(system, spelling).llrs(*link.observed, prior)
    assert_allclose(llrs[:, ~heard], prior[:, ~heard], atol=1e-3)

    fewer = smscma.System(smscma.Codebook(system.codebook.array[heard]), 4, 4)
    h = link.h[:, heard[np.nonzero(system.graph)[1]]]
    alone = smscma.make_detector(fewer, spelling).llrs(link.y, h, link.noise_var, prior[:, heard])
    assert_llrs_close(llrs[:, heard], alone)


@pytest.mark.parametrize("spelling", ["kbest:1", *BOTH])
@pytest.mark.parametrize("size", [100, 1e30])
def test_certain_priors_leave_the_llrs_of_a_receiver_that_knows_all_other_bits(spelling, size):
    link = observe(all_pairs(6, rx=2), 0, 3)
    bits = link.system.to_bits(link.messages)
    expected = np.empty(bits.shape)
    for n, symbol in enumerate(literal(link)):
        for user, bit in np.ndindex(15, 4):
            mask = (np.arange(15) == user) * (8 >> bit)
            zero, one = symbol.metric(np.array([link.messages[n] & ~mask, link.messages[n] | mask]))
            expected[n, user, bit] = zero - one
    detector = smscma.make_detector(link.system, spelling)
    assert_llrs_close(detector.extrinsic(*link.observed, np.where(bits, size, -size)), expected)


@pytest.mark.parametrize("spelling", ["kbest:2", "ep:10"])
def test_a_lone_users_prior_does_not_come_back(spelling):
    link = observe(random_system(np.ones((2, 1)), 4, 4, 2), 0, 30)
    detector, prior = smscma.make_detector(link.system, spelling), random_prior(link, 3)
    before = detector.extrinsic(*link.observed, prior)[:, 0, 1]
    prior[:, 0, 1] = -1e6
    assert_llrs_close(detector.extrinsic(*link.observed, prior)[:, 0, 1], before)


@pytest.mark.parametrize(("spelling", "most"), [("kbest:64", 0.01), ("ep:10", 0.1)])
def test_the_samples_overrule_a_certain_and_wrong_prior(spelling, most):
    """It still misleads EP through the other users. From its cavities, a fifth would be wrong."""
    link = observe(all_pairs(4), 8, 300)
    signs = link.system.to_bits(link.messages) * 2.0 - 1
    prior = np.zeros_like(signs)
    prior[:, 2, 1] = -100 * signs[:, 2, 1]
    values = smscma.make_detector(link.system, spelling).extrinsic(*link.observed, prior)
    assert np.mean((values * signs)[:, 2, 1] < 0) < most


@pytest.mark.parametrize("spelling", ["kbest:16", "ep:10"])
def test_a_coded_link_of_15_users_gains_from_rounds_and_never_loses(spelling):
    system, code = all_pairs(6), smscma.NrLdpcCode(256, 512)
    bits = np.random.default_rng(1).integers(2, size=(4, 15, 256), dtype=np.uint8)
    channel = smscma.RayleighChannel(system, 3, seed=1)
    y, h = channel(system.transmit(smscma.CodedLink(system, code, spelling).encode(bits)))
    lost = [
        (smscma.CodedLink(system, code, spelling, rounds).decode(y, h, channel.noise_var) != bits)
        .any(axis=2)
        .sum()
        for rounds in (1, 2, 4, 12)
    ]
    assert lost == sorted(lost, reverse=True)
    assert lost[0] >= 30
    assert lost[-1] == 0


@pytest.mark.parametrize("spelling", ["ep:1", "ep:3", "ep:10"])
def test_eps_llrs_are_neither_too_sure_nor_too_timid_where_it_fails(spelling):
    link = observe(paper_system(4, rx=2), 40, 1000)
    llrs = smscma.make_detector(link.system, spelling).llrs(*link.observed)
    signed = llrs * (2.0 * link.system.to_bits(link.messages) - 1)
    losses = [np.logaddexp(0, -scale * signed).mean() for scale in (1, 1 / 8, 1 / 4, 1 / 2, 2, 4)]
    assert losses[0] < 1.15 * min(losses)  # no other scale would serve a decoder much better


def test_with_ep_a_higher_snr_loses_no_more_frames():
    """EP fails on a share of these symbols at any SNR. Sure of itself, it lost a fifth at 50 dB."""
    link = smscma.CodedLink(paper_system(4, rx=2), "nr:1000,1400", "ep")
    bits = np.random.default_rng(1).integers(2, size=(12, 6, 1000), dtype=np.uint8)
    sent, lost = link.system.transmit(link.encode(bits)), []
    for snr_db in 14, 22, 30, 50, 90:
        channel = smscma.RayleighChannel(link.system, snr_db, seed=1)
        lost.append((link.decode(*channel(sent), channel.noise_var) != bits).any(axis=2).sum())
    assert lost == sorted(lost, reverse=True)
    assert lost[0] > 10 and lost[-1] == 0


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda s: smscma.KBest(s, 0), "survivors must be at least 1"),
        (lambda s: smscma.KBest(s, 2.5), "survivors must be a whole number"),
        (lambda s: smscma.KBest(s, 10**9), r"survivors is limited to \d+ .* 1 GB"),
        (lambda s: smscma.EP(s, 1001), "iterations is limited to 1000"),
        (lambda s: smscma.EP(s, 10, 1), "damping must be at least 0 and under 1"),
        (lambda s: smscma.EP(s, 10, np.nan), "damping must be a finite number"),
        (
            lambda s: smscma.EP(s).detect(np.ones((1, 6, 4)), np.ones((1, 30, 4, 4))),
            "needs noise_var",
        ),
    ],
)
def test_bad_options_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build(all_pairs(6))


def test_eps_damping_is_in_its_spelling_where_it_is_not_the_default():
    assert smscma.EP(paper_system(), 7).spelling == "ep:7"
    assert smscma.EP(paper_system(), 7, 0.5).spelling == "ep:7:0.5"
    assert smscma.make_detector(paper_system(), "ep:7:0.5").damping == 0.5


@pytest.mark.parametrize("spelling", ["kbest:4096", "ep:1000"])
def test_ctrl_c_ends_the_work_on_one_huge_symbol(spelling):
    system = random_system(np.ones((8, 64)), 2, 2, 256)
    rng = np.random.default_rng(1)
    y, h = normal(rng, 1, *system.y_shape), normal(rng, 1, *system.h_shape)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        smscma.make_detector(system, spelling).detect(y, h, 10)
    signal.signal(signal.SIGINT, usual)
