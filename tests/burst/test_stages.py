"""Each stage of the receiver by itself, on signals whose answer is known."""

import numpy as np
import pytest

import air
from smscma import Codebook, System
from smscma.burst.clocks import Resampler
from smscma.burst.format.layout import Layout
from smscma.burst.format.modulation import modulate
from smscma.burst.receiver import ofdm, sync
from smscma.burst.receiver.gains import GainEstimate, GainEstimator
from smscma.burst.receiver.ofdm import Level
from smscma.burst.receiver.search import PreambleSearch
from smscma.burst.receiver.tracking import Tracker

SIGNS = [1, 1, -1, -1, -1, 1, -1, 1, 1]
LAYOUT = Layout(air.TWO_BY_FOUR, 54 * 20)
UNIT = Level(np.zeros(4, complex), np.ones(4))


@pytest.fixture
def random():
    return np.random.default_rng(1)


def preamble(random, turn=0.0, noise=0.1):
    turned = np.array(SIGNS) * np.exp(1j * turn * np.arange(9))
    clean = np.kron(turned, air.normal(random, 4, 48))
    return (clean + noise * air.normal(random, 4, 432)).astype(np.complex64)


def bursts(layout, random):
    """[U, Nt, samples]"""
    shape = layout.scma_symbols, layout.system.bits_per_user
    users = range(layout.system.users)
    return np.array([modulate(layout, u, random.integers(2, size=shape)) for u in users])


def heard(sent, gains, delays=0):
    """One path for each pair of antennas, with `gains` [Nr, U, Nt] and a delay for each user."""
    each = zip(sent, np.broadcast_to(delays, len(sent)), strict=True)
    late = np.array([np.roll(signal, delay, axis=-1) for signal, delay in each])
    return np.einsum("rut,utn->rn", gains, late).astype(np.complex64)


def carriers(layout, samples):
    return ofdm.demodulate(layout, samples, UNIT, layout.windows(layout.symbols), 0)


def test_the_search_finds_each_preamble_and_nothing_else(random):
    samples = air.normal(random, 4, 6000).astype(np.complex64) + 50
    samples[:, 1000:1432] += preamble(random, 2.0)
    samples[:, 3204:3636] += preamble(random, -1.0)
    assert PreambleSearch(4, 48, 4, 100).push(samples) == pytest.approx([1000, 3204], abs=4)


@pytest.mark.parametrize("turn", [-3.1, -0.5, 0, 2.0])
def test_the_turn_between_segments_is_found_beside_dc(turn, random):
    assert sync.segment_turn(preamble(random, turn) + 7, 16) == pytest.approx(turn, abs=0.004)


@pytest.mark.parametrize(("width", "most"), [(1, 0), (4, 2)])
def test_noise_seldom_has_a_turn_even_in_a_quarter_of_the_band(width, most, random):
    sums = air.normal(random, 2000, 1, 432 + width).cumsum(axis=-1)
    noises = (sums[..., width:] - sums[..., :-width]).astype(np.complex64)
    assert sum(sync.segment_turn(noise, 16) is not None for noise in noises) <= most


def test_a_level_ignores_an_impulse_and_its_windows_blank_it(random):
    samples = (3 * air.normal(random, 4, 2000) + [[1], [20j], [0], [-5]]).astype(np.complex64)
    samples[2, 105] = 1e20
    level = Level.of(samples)
    assert level.scales == pytest.approx(3, rel=0.04)
    assert level.dc == pytest.approx([1, 20j, 0, -5], abs=0.2)
    expected = air.shifted(samples - level.dc[:, None], -2.5)[:, 100:110] / level.scales[:, None]
    expected[2, 5] = 0
    np.testing.assert_allclose(level.windows(samples, [100], 10, 2.5 / 128)[:, 0], expected, 1e-5)


def test_the_dc_fit_takes_none_of_the_signals_own_mean(random):
    signal = preamble(random, 0.7, noise=1e-3)
    dc = np.array([2, 0, -1j, 0.01])
    assert np.abs(signal.mean(axis=1)).min() > 3e-3
    fitted = sync.dc_offset(signal + dc[:, None].astype(np.complex64), UNIT, 0.7)
    assert fitted.dc == pytest.approx(dc, abs=3e-4)


@pytest.mark.parametrize("bins", range(-5, 6))
def test_the_whole_bins_of_an_offset_are_found(bins, random):
    offset = 8 / 3 * bins + 0.4
    samples = air.shifted(heard(bursts(LAYOUT, random), air.normal(random, 4, 6, 2)), offset)
    found = sync.OffsetSearch(LAYOUT)(samples.astype(np.complex64), UNIT, 2 * np.pi * 0.4 * 3 / 8)
    assert found == pytest.approx(offset)


@pytest.mark.parametrize("delays", [[0] * 6, [5] * 6, [-6, 6] * 3, [-11, 2, 2, 2, 2, 2]])
def test_the_window_puts_every_path_within_the_prefix(delays, random):
    samples = heard(bursts(LAYOUT, random), air.normal(random, 4, 6, 2), delays)
    assert max(delays) - 16 <= sync.WindowSearch(LAYOUT)(samples, UNIT, 0) <= min(delays)


def test_gains_noise_and_senders_are_estimated(random):
    gains, delays = air.normal(random, 4, 6, 2), np.array([0, 3, 0, 16, 8, 0])
    gains[:, [2, 5]] = 0
    samples = heard(bursts(LAYOUT, random), gains, delays)
    samples += 0.05 * air.normal(random, *samples.shape)
    estimate = GainEstimator(LAYOUT)(carriers(LAYOUT, samples), UNIT.scales)
    assert estimate.users == [0, 1, 3, 4]
    assert estimate.delay == pytest.approx([0, 3, 16, 8], abs=0.05)
    assert estimate.noise_var == pytest.approx(0.05**2, rel=0.12)
    ramps = np.exp(-2j * np.pi * np.outer(delays, range(-58, 58)) / 128)
    errors = np.abs(estimate.gains[0] - np.einsum("rut,uk->uktr", gains, ramps)) ** 2
    assert not errors[[2, 5]].any()
    # One path on 29 pilots leaves 1/29 of their noise. All 17 delays would leave 17/29.
    assert 0.8 < errors[estimate.users].mean() / (0.05**2 / LAYOUT.pilot_gain**2 / 29) < 5


@pytest.mark.parametrize(("period", "symbols"), [(None, 20), (None, 700), (8, 20)])
def test_tracking_turns_each_users_gains_by_its_own_offset(period, symbols, random):
    layout = Layout(System(Codebook.qam(2), 2, 4), 54 * symbols, pilot_period=period)
    offsets, gains = np.linspace(-0.06, 0.04, 6), air.normal(random, 6, 2, 4)
    turns = np.exp(2j * np.pi * np.outer(offsets, np.arange(layout.symbols)) * 144 / 128)
    sent = [carriers(layout, np.tile(burst, (2, 1)))[:2] for burst in bursts(layout, random)]
    grid = np.einsum("utr,us,utsk->rsk", gains, turns, np.array(sent)).astype(np.complex64)
    when = layout.pilot_blocks[:, None] + np.arange(6) // 2  # two users share a pilot symbol
    known = np.einsum("bu,k,utr->buktr", turns[np.arange(6), when], np.ones(116), gains)
    estimate = GainEstimate(None, list(range(6)), known.astype(np.complex64), *[None] * 4, 1e-4)
    h, _, found = Tracker(layout)(grid, estimate)
    assert found == pytest.approx(offsets, abs=1e-4)
    users = np.nonzero(layout.system.graph)[1]
    expected = np.einsum("es,etr->setr", turns[users][:, layout.data_places], gains[users])
    np.testing.assert_allclose(h[::27], layout.data_gain * expected, atol=0.01)


def test_the_resampler_gives_a_tones_values_between_samples():
    resampler, pieces = Resampler(1), []
    resampler.step = 1.001
    for first in range(0, 2000, 50):
        resampler.push(np.exp(2.8j * np.arange(first, first + 50))[None].astype(np.complex64))
        pieces.append(resampler.pull(resampler.available)[0])
    got = np.concatenate(pieces)
    np.testing.assert_allclose(got[24:], np.exp(2.8j * 1.001 * np.arange(24, 1975)), atol=4e-3)
