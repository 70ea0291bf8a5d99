"""Every bar on a statistic is five standard errors, or a p-value of 1e-5."""

import math

import numpy as np
import pytest
from scipy import stats

from smscma import Codebook, RayleighChannel, System, _core
from smscma.model.randomness import LAST_SEED, LAST_SYMBOL, Stream, complex_normal, random_messages

SYSTEM = System(Codebook.qam(4), 4, 2)
pytestmark = pytest.mark.usefixtures("simd_target")


def normals(count, seed=1, stream=Stream.NOISE, start=0):
    return complex_normal(seed, stream, start, count, ()).astype(complex)


def assert_uncorrelated(columns):
    """Columns of CN(0, 1) values, by covariance, pseudo-covariance and the covariance of powers."""
    count, width = columns.shape
    powers = np.abs(columns) ** 2 - 1
    apart = ~np.eye(width, dtype=bool)
    for a, b in ((columns, columns.conj()), (columns, columns), (powers, powers)):
        assert np.abs(a.T @ b / count)[apart].max() < 5 / math.sqrt(count)


def test_moments_are_those_of_a_circular_unit_normal():
    z = normals(2**20)
    power = np.abs(z) ** 2
    for values, mean in ((z, 0), (z**2, 0), (z**4, 0), (power, 1), (power**2, 2), (power**3, 6)):
        assert abs(values.mean() - mean) < 5 * values.std() / 2**10


def test_power_is_exponential_and_phase_uniform():
    z = normals(200_000)
    assert stats.kstest(np.abs(z) ** 2, "expon").pvalue > 1e-5
    assert stats.kstest(np.angle(z), "uniform", (-np.pi, 2 * np.pi)).pvalue > 1e-5


def test_tails_are_intact_to_one_in_a_million():
    sigmas = np.array([3, 4, 4.5, 4.9])
    beyond = np.zeros(len(sigmas))
    for part in range(16):
        size = np.abs(complex_normal(2, Stream.NOISE, part << 20, 2**20, ()).view(np.float32))
        beyond += (size[size > 2, None] * math.sqrt(2) > sigmas).sum(axis=0)
    expected = 2**25 * 2 * stats.norm.sf(sigmas)
    assert (np.abs(beyond - expected) < 5 * np.sqrt(expected)).all()


def test_seeds_streams_and_distant_positions_are_independent():
    columns = [normals(50_000, seed) for seed in (0, 1, 2, 2**32, 2**32 + 1, 2**63, LAST_SEED)]
    columns += [normals(50_000, 1, stream) for stream in (Stream.GAINS, Stream.ESTIMATION_ERROR)]
    columns += [normals(50_000, start=2**power) for power in (*range(31, 40), 48, 62)]
    assert_uncorrelated(np.transpose(columns))


def test_a_sequence_does_not_echo_itself():
    z = normals(2**18)
    echoes = np.fft.ifft(np.abs(np.fft.fft(z)) ** 2)[1:] / len(z)
    assert np.abs(echoes).max() < 5 / math.sqrt(len(z))


def test_users_antennas_resources_and_noise_are_independent():
    y, h = RayleighChannel(SYSTEM, 0, seed=3)(np.zeros((10_000, *SYSTEM.x_shape)))
    assert_uncorrelated(np.hstack([y.reshape(len(y), -1), h.reshape(len(h), -1)]).astype(complex))


def test_pairs_of_users_messages_are_uniform():
    messages = random_messages(SYSTEM, 50_000, seed=4)
    for first, second in zip(*np.triu_indices(6, 1), strict=True):
        counts = np.bincount(16 * messages[:, first] + messages[:, second], minlength=256)
        assert stats.chisquare(counts).pvalue > 1e-5


@pytest.mark.parametrize("start", [0, 2**32 - 100, LAST_SYMBOL - 400])
def test_chunks_do_not_change_the_values(start):
    cuts = [0, 1, 2, 5, 5, 36, 129, 400]
    for draw in (
        lambda first, count: normals(count, start=start + first),
        lambda first, count: random_messages(SYSTEM, count, 1, start + first),
    ):
        pieces = [draw(first, count) for first, count in zip(cuts, np.diff(cuts), strict=False)]
        np.testing.assert_array_equal(np.concatenate(pieces), draw(0, 400))


def test_every_target_draws_the_same_values(simd_target):
    messages, z = random_messages(SYSTEM, 999, 5, 3), normals(9999, start=3)
    _core.use_target(_core.targets()[-1])
    np.testing.assert_array_equal(random_messages(SYSTEM, 999, 5, 3), messages)
    np.testing.assert_allclose(normals(9999, start=3), z, atol=1e-4)
