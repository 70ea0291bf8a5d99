"""The tapped delay lines, against their closed forms."""

import tracemalloc

import numpy as np
import pytest
from scipy import special, stats

from smscma import Channel, Codebook, System
from smscma.channels.profiles import PROFILES

SYSTEM = System(Codebook.standard(), 2, 2)
RESOURCES, USERS = np.nonzero(SYSTEM.graph)


def gains(count, start=0, **model):
    channel = Channel(SYSTEM, 10, 1, start, **model)
    return channel(np.zeros((count, *SYSTEM.x_shape), np.complex64))[1]


def taps(name):
    delays, levels = np.array(PROFILES[name]).T
    return delays, 10 ** (levels / 10) / np.sum(10 ** (levels / 10))


def frequency_correlation(name, apart, delay_spread=300e-9):
    """E[H(f + apart)·H*(f)]"""
    delays, powers = taps(name)
    return np.exp(-2j * np.pi * np.multiply.outer(apart, delays * delay_spread)) @ powers


@pytest.mark.parametrize(("name", "count"), [("tdl-a", 23), ("tdl-b", 23), ("tdl-c", 24)])
def test_a_profile_has_the_unit_delay_spread_that_the_standard_states(name, count):
    delays, powers = taps(name)
    assert len(delays) == count
    assert powers @ delays**2 - (powers @ delays) ** 2 == pytest.approx(1, abs=5e-4)


@pytest.mark.parametrize("name", PROFILES)
@pytest.mark.parametrize("downlink", [False, True])
def test_carriers_correlate_as_the_profiles_transform(name, downlink):
    grid = {"subcarriers": 14, "subcarrier_spacing": 60e3, "delay_spread": 700e-9}  # C = 3
    h = gains(3 * 8000, fading=name, block_length=3, downlink=downlink, **grid)
    h = h.reshape(8000, 36, 4).swapaxes(1, 2).reshape(-1, 36)
    carriers = np.add.outer(range(3), 3 * RESOURCES).ravel()
    expected = frequency_correlation(name, np.subtract.outer(carriers, carriers) * 60e3, 700e-9)
    same_path = downlink | np.tile(np.equal.outer(USERS, USERS), (3, 3))
    np.testing.assert_allclose(h.T @ h.conj() / len(h), expected * same_path, atol=0.02)


@pytest.mark.parametrize(("doppler", "rows"), [(100, 14), (1500, 14), (900, 100), (6000, 150)])
def test_ofdm_symbols_correlate_as_jakes_says(doppler, rows):
    h = gains(400 * rows, fading="tdl-c", doppler=doppler, subcarriers=4, block_length=rows)
    h = h.reshape(400, rows, -1)
    expected = special.j0(2 * np.pi * doppler * np.arange(rows) * 15 / 14 / 15e3)
    np.testing.assert_allclose((h * h[:, :1].conj()).mean(axis=(0, 2)), expected, atol=0.035)


def test_slow_fading_changes_at_the_rate_of_its_doppler():
    h = gains(168 * 300, fading="tdl-a", doppler=5).reshape(300, 14, -1)
    x = 2 * np.pi * 5 * 13 / 14e3
    assert np.mean(np.abs(h[:, 13] - h[:, 0]) ** 2) == pytest.approx(x**2 / 2, rel=0.04)


def test_a_default_block_is_14_ofdm_symbols_and_the_next_is_independent():
    h = gains(28 * 2000, fading="tdl-b", subcarriers=11).reshape(2000, 14, 2, 12, 4)
    assert (h == h[:, :1]).all()
    assert abs(np.mean(h[1:, 0] * h[:-1, 0].conj())) < 0.015
    assert stats.kstest(np.abs(h[:, 0, 0, 0].ravel()) ** 2, "expon").pvalue > 1e-3


def test_flat_fading_gives_all_resources_the_first_ones_carriers():
    flat, selective = gains(50, fading="tdl-c", flat=True), gains(50, fading="tdl-c")
    for edge in range(3):  # those of resource 0
        assert (flat[:, USERS[edge] == USERS] == selective[:, edge, None]).all()


def test_correlation_offsets_and_estimation_error_come_on_top():
    model = {"fading": "tdl-a", "block_length": 2, "power_offsets_db": [10] * 6}
    model |= {"tx_correlation": 0.5, "rx_correlation": -0.8}
    h = gains(10_000, **model).reshape(-1, 4)
    expected = 10 * np.kron([[1, 0.5], [0.5, 1]], [[1, -0.8], [-0.8, 1]])
    np.testing.assert_allclose(h.T @ h.conj() / len(h), expected, atol=0.2)
    told = gains(10_000, estimation_error=0.1, **model).reshape(-1, 4)
    assert np.mean(np.abs(told - h) ** 2) == pytest.approx(1, rel=0.01)


def test_a_block_of_any_length_takes_little_memory_anywhere_in_it():
    tracemalloc.start()
    h = gains(6000, 2**42, fading="tdl-c", doppler=300, block_length=2**43)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 15e6
    assert np.mean(np.abs(h) ** 2) == pytest.approx(1, abs=0.1)
