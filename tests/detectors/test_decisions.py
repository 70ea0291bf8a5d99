"""Every detector decides as the literal reference does, on every SIMD target."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import reference
import smscma
from observations import links, observe, paper_system, random_system

pytestmark = pytest.mark.usefixtures("simd_target")

KNOWN = {}  # the references are slow, and every SIMD target is asked the same questions


def literal(spelling, link):
    name, _, text = spelling.partition(":")
    options = [int(option) for option in text.split(",") if option]
    answers = {
        "sud": reference.sud,
        "ml": reference.exhaustive,
        "msud": lambda s: reference.msud_metrics(s, *options).argmin(axis=1),
        "fcsd": lambda s: reference.fcsd_leaves(s, options)[0][0],
        "mpa": lambda s: reference.mpa_beliefs(s, link.noise_var, *options).argmax(axis=1),
        "maxlog": lambda s: reference.mpa_beliefs(s, 1, *options, np.max).argmax(axis=1),
    }
    key = spelling, link.system, link.y.tobytes(), link.h.tobytes(), link.noise_var
    if key not in KNOWN:
        KNOWN[key] = link.expect(answers[name])
    return KNOWN[key]


def check(spelling, link):
    decided = smscma.make_detector(link.system, spelling).detect(*link.observed)
    assert_array_equal(decided, literal(spelling, link))


@given(links())
def test_sud_is_the_reference(link):
    check("sud", link)


@given(links(), st.integers(1, 5))
def test_msud_is_the_reference(link, iterations):
    check(f"msud:{iterations}", link)


@given(links(), st.lists(st.integers(1, 40), min_size=5, max_size=5))
def test_fcsd_is_the_reference(link, survivors):
    check("fcsd:" + ",".join(map(str, survivors[: link.system.resources - 1])), link)


@given(links(), st.sampled_from(["mpa", "maxlog"]), st.integers(1, 5))
def test_mpa_is_the_reference(link, name, iterations):
    check(f"{name}:{iterations}", link)


@given(links(most_bits=15))
def test_ml_is_exhaustive_search(link):
    check("ml", link)


@given(links(most_bits=15))
def test_fcsd_keeping_every_node_is_exhaustive_search(link):
    detector = smscma.FCSD(link.system, [10**9] * (link.system.resources - 1))
    assert_array_equal(detector.detect(*link.observed), link.expect(reference.exhaustive))


@given(links(), st.floats(0, 3), st.integers(1, 30))
def test_radius_fcsd_is_the_reference(link, spread, cap):
    system = link.system
    radii = spread * system.rx_antennas * np.arange(1, system.resources)
    expected = link.expect(
        lambda s: reference.fcsd_leaves(s, [cap] * len(radii), radii * link.noise_var)[0][0]
    )
    assert_array_equal(smscma.RadiusFCSD(system, radii, cap).detect(*link.observed), expected)


def test_radius_fcsd_with_no_node_in_reach_is_sud():
    link = observe(paper_system(), 3, 100)
    decided = smscma.RadiusFCSD(link.system, (0, 0, 0)).detect(*link.observed)
    assert_array_equal(decided, link.expect(reference.sud))


def test_mpa_without_cycles_decides_on_the_exact_marginals():
    chain = [[1, 1, 1, 0, 0, 0], [0, 0, 1, 1, 0, 0], [0, 0, 0, 1, 1, 1], [1, 0, 0, 0, 0, 0]]
    link = observe(random_system(chain, 2, 2, 1), 3, 100)
    exact = link.expect(lambda s: reference.marginals(-reference.all_metrics(s) / link.noise_var))
    assert_array_equal(smscma.MPA(link.system).detect(*link.observed), exact.argmax(axis=2))


SPELLINGS = ["sud", "msud:4", "fcsd:5,10,8", "fcsd:35,70,50", "mpa:5", "maxlog:5", "ml"]


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(
    ("rx", "snr_db", "offsets_db"),
    [(4, 0, 0), (2, 10, 0), (1, 70, 0), (2, 10, (30, 0, 0, 30, 0, 0)), (2, 40, (0, -30) * 3)],
)
def test_three_bits_per_user_on_the_papers_graph(spelling, rx, snr_db, offsets_db):
    check(spelling, observe(paper_system(2, rx), snr_db, 40, offsets_db=offsets_db))


@pytest.mark.parametrize("spelling", ["sud", "msud:4", "fcsd:110,320,300", "mpa:5", "maxlog:5"])
def test_four_bits_per_user_at_low_snr(spelling):
    check(spelling, observe(paper_system(4), 0, 20))


@pytest.mark.parametrize("spelling", ["sud", "msud:2", "fcsd:9", "mpa:2", "maxlog:2", "ml"])
def test_tables_too_large_to_keep(spelling):
    system = random_system([[1, 1, 1], [1, 0, 1]], 16, 8, 2)
    check(spelling, observe(system, 25, 2))


@pytest.mark.parametrize("spelling", ["sud", "msud:2", "fcsd:" + "6," * 30 + "6", "mpa:3"])
def test_sixty_four_users(spelling):
    home = np.eye(32, dtype=bool).repeat(2, axis=1)
    check(spelling, observe(random_system(home | np.roll(home, 3, axis=1), 2, 1, 2), 6, 3))


@pytest.mark.parametrize("spelling", ["sud", "msud:4", "fcsd:3", "mpa:5", "maxlog:5", "ml"])
def test_codewords_that_coincide_on_a_resource(spelling):
    array = random_system([[1, 1, 0], [1, 1, 1]], 4, 2, 2).codebook.array.copy()
    array[:, 0, 1] = array[:, 0, 0]
    link = observe(smscma.System(smscma.Codebook(array), 2, 2), 8, 40)
    check(spelling, link)


@pytest.mark.parametrize("factor", [0.01, 1e-6])
def test_mpa_with_too_small_a_noise_variance(factor):
    link = observe(paper_system(2, 2), 6, 60)
    link.noise_var *= factor
    check("mpa:5", link)


def test_mpa_at_zero_noise_variance_is_max_log():
    link = observe(paper_system(2, 2), 6, 60)
    assert_array_equal(smscma.MPA(link.system).detect(link.y, link.h, 0), literal("maxlog:5", link))


def test_mpa_through_many_iterations():
    check("mpa:40", observe(paper_system(2, 2), 12, 20))


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_weak_users_near_ties_are_decided_as_in_double_precision(spelling):
    link = observe(paper_system(), 6, 1500, offsets_db=(0, -80) * 3)
    detector = smscma.make_detector(link.system, spelling)
    huge = 2.0**60  # an exact factor that puts every symbol past single precision's range
    exact = detector.detect(link.y * huge, link.h * huge, link.noise_var * huge**2)
    assert_array_equal(detector.detect(*link.observed), exact)
