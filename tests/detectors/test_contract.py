"""What every detector promises about its arguments, whatever the algorithm."""

import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import reference
import smscma
from observations import observe, paper_system, random_system
from smscma.detectors.registry import BUILT_INS

ALL = [entry.example for entry in BUILT_INS.values()]
SOFT = [entry.example for entry in BUILT_INS.values() if entry.kind.soft]


@pytest.fixture
def link():
    return observe(paper_system(), 4, 50)


@pytest.fixture(params=ALL)
def detector(request):
    return smscma.make_detector(paper_system(), request.param)


@pytest.fixture(params=SOFT)
def soft(request):
    return smscma.make_detector(paper_system(), request.param)


def separable(detector):
    """A linear receiver needs as many samples as the users have antennas."""
    return paper_system(rx=6 if isinstance(detector, smscma.MMSE) else 4)


@pytest.mark.parametrize("snr_db", [100, np.inf])
def test_without_noise_every_message_is_found(detector, snr_db, simd_target):
    detector.system = separable(detector)
    link = observe(detector.system, snr_db, 40)
    decided = detector.detect(*link.observed)
    assert decided.dtype == np.int32
    assert_array_equal(decided, link.messages)


@pytest.mark.parametrize("snr_db", [100, np.inf])
def test_without_noise_llrs_are_finite_and_right(soft, snr_db, simd_target):
    soft.system = separable(soft)
    link = observe(soft.system, snr_db, 20)
    llrs = soft.llrs(*link.observed)
    assert np.isfinite(llrs).all()
    bits = soft.system.to_bits(link.messages)
    assert_array_equal(llrs > 0, bits)
    extrinsic = soft.extrinsic(*link.observed, np.where(bits, 30, -30))
    assert np.isfinite(extrinsic).all()
    assert_array_equal(extrinsic > 0, bits)


@pytest.mark.parametrize("scale", [1e-30, 1e-6, 1e6, 1e30])
def test_the_scale_of_the_samples_changes_no_decision(detector, link, scale, simd_target):
    scaled = detector.detect(link.y * scale, link.h * scale, link.noise_var * scale**2)
    assert_array_equal(scaled, detector.detect(*link.observed))


@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_the_scale_of_the_codebook_changes_no_decision(detector, link, scale):
    system = smscma.System(smscma.Codebook(link.system.codebook.array * scale), 4, 4)
    scaled = smscma.make_detector(system, detector.spelling)
    decided = scaled.detect(link.y, link.h / scale, link.noise_var)
    assert_array_equal(decided, detector.detect(*link.observed))


@pytest.mark.parametrize("noise_var", [0, 0.1, 1e300])
@pytest.mark.parametrize("received", [0, 1])
def test_zero_gains_give_messages_in_range(detector, link, noise_var, received, simd_target):
    y, h = link.y[:3] * received, np.zeros_like(link.h[:3])
    decided = detector.detect(y, h, noise_var)
    if detector.soft:
        assert np.isfinite(detector.extrinsic(y, h, noise_var, np.ones((3, 6, 3)))).all()
    assert decided.min() >= 0
    assert decided.max() < 8
    assert not detector.soft or np.isfinite(detector.llrs(y, h, noise_var)).all()


def test_a_prior_beyond_single_precision_is_as_good_as_any_huge_one(soft, link):
    signs = 2.0 * link.system.to_bits(link.messages) - 1
    huge, beyond = (soft.extrinsic(*link.observed, size * signs) for size in (1e30, 1e300))
    assert_array_equal(beyond, huge)


def test_a_user_with_zero_gains_keeps_its_prior(link):
    h = link.h * (np.nonzero(link.system.graph)[1] != 2)[:, None, None]
    prior = np.full((50, 6, 3), 1.5)
    assert_allclose(smscma.MPA(link.system).llrs(link.y, h, 1, prior)[:, 2], 1.5, atol=1e-3)


def test_results_do_not_depend_on_chunks(detector, link, simd_target):
    variances = link.noise_var * np.random.default_rng(1).choice([1, 0.01, 1e-9], 50)
    for call in [detector.detect, detector.llrs][: 1 + detector.soft]:
        alone = [call(link.y[[n]], link.h[[n]], variances[n])[0] for n in range(50)]
        assert_array_equal(call(link.y, link.h, variances), alone)


def test_any_dtype_and_memory_order_is_read_and_left_alone(detector, link):
    y, h = np.asfortranarray(link.y, ">c16"), link.h.repeat(2, axis=3)[..., ::2]
    y.flags.writeable = False
    expected = detector.detect(*link.observed)
    assert_array_equal(detector.detect(y, h, np.full(50, link.noise_var, np.float32)), expected)
    assert_array_equal(y, link.y)
    assert_array_equal(h, link.h)
    y, h = (np.round(part.real * 100).astype(np.int16) for part in (link.y, link.h))
    assert_array_equal(detector.detect(y, h, 4000), detector.detect(y + 0j, h + 0j, 4000.0))


def test_no_symbols_give_no_messages(detector, link):
    assert detector.detect(link.y[:0], link.h[:0], np.zeros(0)).shape == (0, 6)
    assert not detector.soft or detector.llrs(link.y[:0], link.h[:0], 1).shape == (0, 6, 3)


def test_threads_may_share_a_detector(detector):
    many = [observe(detector.system, 4, 500, seed) for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda link: detector.detect(*link.observed), many))
    assert_array_equal(together, [detector.detect(*link.observed) for link in many])


@pytest.mark.parametrize("threads", [0, 3])
def test_threads_change_no_bit_of_the_result(detector, threads):
    link = observe(detector.system, 4, 1203)
    variances = link.noise_var * np.random.default_rng(1).choice([1, 1, 1, 1e-4], 1203)
    prior = np.random.default_rng(2).normal(0, 5, (1203, 6, 3))
    shared = smscma.make_detector(link.system, detector.spelling, threads)
    assert (shared.threads, shared.spelling) == (threads, detector.spelling)
    calls = {"detect": (), "llrs": (prior,), "extrinsic": (prior,)}
    for name in calls if detector.soft else ["detect"]:
        arguments = link.y, link.h, variances, *calls[name]
        assert_array_equal(getattr(shared, name)(*arguments), getattr(detector, name)(*arguments))


@pytest.mark.parametrize("symbol", [0, 1700, 1999])
def test_a_value_that_is_not_finite_is_named_whichever_thread_meets_it(symbol):
    link = observe(paper_system(), 4, 2000)
    link.y[symbol, 1, 2] = np.nan
    with pytest.raises(ValueError, match=rf"y must be finite.* at \[{symbol}, 1, 2"):
        smscma.MPA(link.system, threads=4).detect(*link.observed)


def test_a_detector_survives_pickling_and_its_own_spelling(detector, link):
    expected = detector.detect(*link.observed)
    respelt = smscma.make_detector(link.system, detector.spelling)
    assert_array_equal(pickle.loads(pickle.dumps(detector)).detect(*link.observed), expected)
    assert_array_equal(respelt.detect(*link.observed), expected)


@pytest.mark.parametrize("value", [np.nan, np.inf, complex(0, -np.inf)])
@pytest.mark.parametrize("name", ["y", "h"])
def test_a_value_that_is_not_finite_is_named(detector, link, name, value, simd_target):
    getattr(link, name)[49, 3, ..., 3] = value
    with pytest.raises(ValueError, match=rf"{name} must be finite.* at \[49, 3"):
        detector.detect(*link.observed)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": np.zeros((50, 4, 3))}, r"y must have shape \[n, 4, 4\], got \[50, 4, 3\]"),
        ({"y": np.zeros((49, 4, 4))}, "as many symbols, got 49 and 50"),
        ({"y": np.full((50, 4, 4), "1")}, "y must hold numbers"),
        ({"y": np.full((50, 4, 4), 1e200)}, "y must be finite"),
        ({"h": np.zeros((50, 4, 6, 4, 4))}, r"h must have shape \[n, 12, 4, 4\]"),
        ({"h": None}, "h must hold numbers"),
        ({"noise_var": -1}, "noise_var must not be negative, got -1"),
        ({"noise_var": np.nan}, "noise_var must be finite"),
        ({"noise_var": 1j}, "noise_var must hold real numbers"),
        ({"noise_var": [1, 2]}, r"scalar or have shape \[50\], got \[2\]"),
    ],
)
def test_bad_input_is_refused(detector, link, change, message):
    with pytest.raises(ValueError, match=message):
        detector.detect(**{"y": link.y, "h": link.h, "noise_var": 1} | change)


@pytest.mark.parametrize(
    "prior", [np.zeros((50, 6)), np.zeros((49, 6, 3)), np.full((50, 6, 3), np.inf)]
)
def test_a_bad_prior_is_refused(soft, link, prior):
    with pytest.raises(ValueError, match="prior"):
        soft.llrs(*link.observed, prior)
    with pytest.raises(ValueError, match="prior"):
        soft.extrinsic(*link.observed, prior)


@pytest.mark.parametrize("spelling", ["sud", "ml"])
@pytest.mark.parametrize("method", ["llrs", "extrinsic"])
def test_a_detector_without_llrs_says_so(spelling, method, link):
    with pytest.raises(
        ValueError, match=f"{spelling} gives no LLRs: use .*maxlog, mmse, mmse-sic, mpa"
    ):
        getattr(smscma.make_detector(link.system, spelling), method)(*link.observed, None)


def test_only_sum_product_needs_a_noise_variance(link):
    max_log = smscma.MPA(link.system, max_log=True)
    assert_array_equal(max_log.detect(link.y, link.h), max_log.detect(link.y, link.h, 1e9))
    with pytest.raises(ValueError, match="mpa:5 needs noise_var"):
        smscma.MPA(link.system).detect(link.y, link.h)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda s: smscma.FCSD(s, (35, 70)), r"needs 3 values for 4 resources, got \(35, 70\)"),
        (lambda s: smscma.FCSD(s, (35, 0, 50)), "survivors must be at least 1"),
        (lambda s: smscma.FCSD(s, (35, 2.5, 50)), "survivors must be a whole number"),
        (lambda s: smscma.RadiusFCSD(s, (1, -1, 1)), "radii must lie in"),
        (lambda s: smscma.MPA(s, 0), "iterations must be at least 1"),
        (lambda s: smscma.MSUD(s, 10**9), "iterations is limited to 1000"),
        (lambda s: smscma.ML(s, 0), "max_nodes must be at least 1"),
        (lambda s: smscma.SUD(s, threads=-1), "threads must be at least 0"),
        (lambda s: smscma.make_detector(s, "mpa", 1.5), "threads must be a whole number"),
        (lambda s: smscma.SUD(s.codebook), "system must be a smscma.System"),
        (lambda s: smscma.ML(random_system(np.ones((3, 24)), 2, 1, 1)), r"limit R·Q\^"),
    ],
)
def test_bad_options_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build(paper_system())


def test_default_survivors_are_the_papers():
    assert smscma.FCSD(paper_system(2)).survivors == (35, 70, 50)
    assert smscma.FCSD(paper_system(4)).survivors == (110, 320, 300)


def hopeless_link(symbols=1):
    graph = np.random.default_rng(1).permuted(np.eye(24).repeat(2, axis=1), axis=1)
    return observe(random_system(graph + np.eye(24).repeat(2, axis=1), 4, 2, 1), 0, symbols)


@pytest.mark.parametrize("threads", [1, 3])
def test_ml_past_its_budget_raises_and_never_approximates(threads):
    link = hopeless_link(40)
    with pytest.raises(ValueError, match="node budget of 10000"):
        smscma.ML(link.system, max_nodes=10_000, threads=threads).detect(*link.observed)


def test_ml_finishes_the_papers_largest_system_in_pure_noise():
    link = observe(paper_system(4, 1), -60, 20)
    best = smscma.ML(link.system).detect(*link.observed)
    rivals = smscma.FCSD(link.system).detect(*link.observed)
    symbols = reference.symbols(link.system, link.y, link.h)
    for symbol, ours, theirs in zip(symbols, best, rivals, strict=True):
        assert symbol.total(ours) <= symbol.total(theirs)


@pytest.mark.parametrize("snr_db", [30, -20])
def test_ml_spends_no_nodes_on_silent_users(snr_db, simd_target):
    link = observe(paper_system(), snr_db, 20, offsets_db=(*[-np.inf] * 4, 0, -np.inf))
    decided = smscma.ML(link.system, max_nodes=6 * 8).detect(*link.observed)
    assert_array_equal(decided, link.expect(reference.exhaustive))


@pytest.mark.parametrize("threads", [1, 3])
def test_ctrl_c_ends_a_search_that_would_not_end(threads):
    link = hopeless_link(40)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        smscma.ML(link.system, max_nodes=2**62, threads=threads).detect(*link.observed)
    signal.signal(signal.SIGINT, usual)


def test_detecting_leaves_denormal_numbers_working(detector, link):
    detector.detect(*link.observed)
    assert np.float32(1e-38) / np.float32(100) > 0


def run_capped(cap, code):
    command = [sys.executable, "-c", f"from smscma import *; {code}"]
    environment = os.environ | {"SMSCMA_SIMD": cap}
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_the_environment_caps_the_simd_target():
    assert run_capped("scalar", "print(simd_target())").stdout == "scalar\n"


def test_a_detector_refuses_an_unknown_simd_target():
    result = run_capped("mmx", "SUD(System(Codebook.qam(2)))")
    assert result.stderr.splitlines()[-1].startswith("ValueError: SMSCMA_SIMD must be one of")
