import math

import numpy as np
import pytest
from scipy import stats

from smscma import Channel, Codebook, RayleighChannel, System, rgsm
from smscma.channels.gains import Gains
from smscma.channels.scratch import Scratch
from smscma.model.randomness import random_messages

SYSTEM = System(Codebook.standard(), 4, 3)
OFFSETS = (0, 10, -20, 3, -3, 6)
EDGE_USERS = [1, 2, 4, 0, 2, 5, 1, 3, 5, 0, 3, 4]
EVERYTHING = {
    "fading": "rician",
    "k_factor": 2,
    "block_length": 7,
    "flat": True,
    "tx_correlation": 0.5,
    "rx_correlation": -0.3,
    "power_offsets_db": OFFSETS,
    "estimation_error": 0.1,
}
LATER = [
    EVERYTHING | {"downlink": True, "flat": False},
    EVERYTHING | {"fading": "tdl-a", "k_factor": 0, "flat": False, "subcarriers": 13},
    {"fading": "tdl-b", "doppler": 900, "subcarriers": 8, "estimation_error": 0.1},
    {"fading": "tdl-c", "doppler": 9000, "subcarriers": 4, "block_length": 45, "downlink": True},
]


def sent(count, system=SYSTEM):
    return system.transmit(random_messages(system, count, seed=9))


def gains(count=10_000, **model):
    return Channel(SYSTEM, 10, seed=1, **model)(sent(count))[1].astype(complex)


def residual(system, x, y, h):
    """What is left of y once a receiver that knows x and h has taken the signal away."""
    resources, users = np.nonzero(system.graph)
    on_edges = np.einsum("net,neta->nea", x[:, users, resources], h)
    return y - np.einsum("nea,er->nra", on_edges, np.eye(system.resources)[resources])


def power(values, axis=None):
    return np.mean(np.abs(values.astype(complex)) ** 2, axis=axis)


@pytest.mark.parametrize("snr_db", [-10, 0, 23])
def test_snr_is_codeword_energy_over_noise_variance(snr_db, simd_target):
    channel, x = RayleighChannel(SYSTEM, snr_db, seed=1), sent(10_000)
    expected = 2 / 3 / 10 ** (snr_db / 10)
    assert channel.noise_var == pytest.approx(expected, rel=1e-3)
    assert power(residual(SYSTEM, x, *channel(x))) == pytest.approx(expected, rel=0.015)


def test_rayleigh_gains_have_unit_exponential_power():
    h = gains()
    np.testing.assert_allclose(power(h, axis=0), 1, rtol=0.05)
    assert stats.kstest(np.abs(h[:1000].ravel()) ** 2, "expon").pvalue > 1e-4


def test_awgn_gains_are_one():
    system = System(Codebook.standard(), 1, 2)
    x = sent(20_000, system)
    y, h = Channel(system, 10, fading="awgn")(x)
    assert (h == 1).all()
    assert power(y - x.sum(axis=1)) == pytest.approx(0.2 / 3, rel=0.015)


@pytest.mark.parametrize("k", [0, 1, 10])
def test_rician_amplitudes_follow_rices_law_at_unit_power(k):
    h = gains(1000, fading="rician", k_factor=k).ravel()
    law = stats.rice(math.sqrt(2 * k), scale=math.sqrt(0.5 / (k + 1)))
    assert stats.kstest(np.abs(h), law.cdf).pvalue > 1e-4
    assert h.mean() == pytest.approx(math.sqrt(k / (k + 1)), abs=0.01)


def test_block_fading_holds_gains_for_a_block_and_then_draws_anew():
    blocks = gains(block_length=5).reshape(2000, 5, -1)
    assert (blocks == blocks[:, :1]).all()
    assert power(blocks) == pytest.approx(1, abs=0.01)
    assert abs(np.mean(blocks[1:, 0] * blocks[:-1, 0].conj())) < 0.01


def test_noise_is_fresh_within_a_block():
    y, _ = Channel(SYSTEM, 0, block_length=10**9)(np.zeros((10_000, *SYSTEM.x_shape)))
    assert abs(np.mean(y[1:] * y[:-1].conj())) < 0.01


def test_flat_fading_ties_a_users_resources_and_no_others():
    h = gains(flat=True)
    covariance = np.einsum("neta,nfta->ef", h, h.conj()) / h[:, 0].size
    np.testing.assert_allclose(covariance, np.equal.outer(EDGE_USERS, EDGE_USERS), atol=0.015)


@pytest.mark.parametrize(("tx", "rx"), [(0.7, 0), (0, 0.9), (-0.5, 0.4), (1, 1)])
def test_antennas_correlate_as_a_kronecker_product_of_exponentials(tx, rx):
    h = gains(tx_correlation=tx, rx_correlation=rx).reshape(-1, 12)
    apart = np.abs(np.subtract.outer(range(4), range(4)))
    expected = np.kron(tx**apart, rx ** apart[:3, :3])
    np.testing.assert_allclose(h.T @ h.conj() / len(h), expected, atol=0.015)


def test_power_offsets_scale_gains_and_leave_the_noise():
    expected = 10 ** (np.take(OFFSETS, EDGE_USERS) / 10)
    np.testing.assert_allclose(power(gains(power_offsets_db=OFFSETS), (0, 2, 3)), expected, 0.015)
    channel = Channel(SYSTEM, 10, power_offsets_db=OFFSETS)
    assert channel.noise_var == pytest.approx(0.2 / 3, rel=1e-3)


def test_estimation_error_is_independent_of_the_gains_and_leaves_y():
    x = sent(10_000)
    y, true = Channel(SYSTEM, 10, seed=1)(x)
    same_y, told = Channel(SYSTEM, 10, seed=1, estimation_error=0.04)(x)
    np.testing.assert_array_equal(same_y, y)
    assert power(told - true) == pytest.approx(0.04, rel=0.005)
    assert abs(np.mean((told - true) * true.conj())) < 0.001


@pytest.mark.parametrize("spatial", [None, 2 * rgsm(4, 2)])
@pytest.mark.parametrize("model", [{"estimation_error": 0.05}, EVERYTHING, *LATER[:3]])
def test_noise_var_includes_the_estimation_errors_power(spatial, model):
    system = System(Codebook.standard(), 4, 3, spatial)
    channel, x = Channel(system, 10, seed=2, **model), sent(30_000, system)
    assert power(residual(system, x, *channel(x))) == pytest.approx(channel.noise_var, rel=0.02)


@pytest.mark.parametrize(
    "model", [{}, *({key: EVERYTHING[key]} for key in list(EVERYTHING)[2:]), EVERYTHING, *LATER]
)
def test_chunks_and_start_do_not_change_a_channel(model, simd_target):
    x = sent(100)
    whole = Channel(SYSTEM, 5, seed=3, **model)(x)
    channel = Channel(SYSTEM, 5, seed=3, **model)
    pieces = [channel(piece) for piece in np.split(x, [1, 3, 3, 14, 15, 64])]
    late = Channel(SYSTEM, 5, seed=3, start=38, **model)(x[38:])
    for output in (0, 1):
        np.testing.assert_array_equal(np.concatenate([p[output] for p in pieces]), whole[output])
        np.testing.assert_array_equal(late[output], whole[output][38:])


def test_another_snr_scales_the_same_noise():
    silence = np.zeros((5, *SYSTEM.x_shape))
    channel = RayleighChannel(SYSTEM, 0)
    channel.snr_db = 20
    np.testing.assert_allclose(
        10 * channel(silence)[0], RayleighChannel(SYSTEM, 0)(silence)[0], 1e-5
    )


@pytest.mark.parametrize("wrong", [np.nan, np.inf, 1e300])
@pytest.mark.parametrize("resource", [0, 1], ids=["unoccupied", "occupied"])
def test_a_refused_call_loses_no_symbols(wrong, resource):
    channel, x = RayleighChannel(SYSTEM, 5), sent(3).astype(complex)
    x[2, 0, resource, 3] = wrong
    with pytest.raises(ValueError, match=rf"x must be finite.*\[2, 0, {resource}, 3\]"):
        channel(x)
    assert channel.position == 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"snr_db": math.nan}, "snr_db must be a finite number"),
        ({"snr_db": -math.inf}, "snr_db must be a finite number"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"start": 1.5}, "start must be a whole number"),
        ({"fading": "nakagami"}, "rayleigh, rician, awgn"),
        ({"fading": "awgn"}, "cannot tell which one sent"),
        ({"fading": "awgn", "rx_correlation": 0.5}, "correlation needs rayleigh or rician"),
        ({"k_factor": 3}, "needs rician"),
        ({"doppler": 10}, "doppler needs tdl"),
        ({"fading": "tdl-a", "k_factor": 3}, "needs rician"),
        ({"fading": "tdl-a", "subcarriers": 3}, "at least the 4 resources"),
        ({"fading": "tdl-a", "delay_spread": 300}, "delay_spread must lie in 0…1"),
        ({"fading": "tdl-a", "subcarrier_spacing": 0}, "subcarrier_spacing must lie in"),
        ({"fading": "tdl-a", "subcarriers": 60_000}, "gains in an OFDM symbol is limited"),
        ({"fading": "a.py:B", "rx_correlation": 0.5}, "correlation needs"),
        ({"fading": object()}, "gains.self, rng, n."),
        ({"block_length": 0}, "block_length must be at least 1"),
        ({"flat": "no"}, "True or False"),
        ({"tx_correlation": 1.1}, "-1…1"),
        ({"power_offsets_db": [0, 3]}, "needs 6 values"),
        ({"estimation_error": -0.1}, "estimation_error must lie in"),
    ],
)
def test_a_bad_setting_is_refused_with_its_cause(settings, message):
    with pytest.raises(ValueError, match=message):
        Channel(SYSTEM, **{"snr_db": 5, **settings})


@pytest.mark.parametrize("flat", [False, True])
def test_the_downlink_ties_a_resources_users_and_no_others(flat):
    h, resources = gains(downlink=True, flat=flat), np.repeat(range(4), 3) * (not flat)
    covariance = np.einsum("neta,nfta->ef", h, h.conj()) / h[:, 0].size
    np.testing.assert_allclose(covariance, np.equal.outer(resources, resources), atol=0.015)


def test_a_downlink_receiver_has_one_estimate_that_each_users_power_scales():
    h = gains(100, downlink=True, estimation_error=0.1, power_offsets_db=OFFSETS)
    unscaled = h / 10 ** (np.take(OFFSETS, EDGE_USERS) / 20)[:, None, None]
    np.testing.assert_allclose(unscaled, unscaled[:, ::3].repeat(3, axis=1), rtol=1e-6)


@pytest.mark.parametrize("model", [{}, EVERYTHING, *LATER])
def test_a_sweeps_channel_gives_the_same_values_in_used_arrays(model):
    y, h = Channel(SYSTEM, 5, **model)(sent(50))
    channel = Channel.over(Gains(SYSTEM, Channel(SYSTEM, 5, **model).model, 0), 5, 0, Scratch())
    first = channel(sent(50)[:30])
    second = channel(sent(50)[30:])
    assert np.shares_memory(first[1], second[1])
    np.testing.assert_array_equal(second[0], y[30:])
    np.testing.assert_array_equal(second[1], h[30:])


@pytest.mark.parametrize("model", [{}, EVERYTHING, *LATER])
def test_no_symbols_give_empty_arrays(model):
    y, h = Channel(SYSTEM, 5, start=3, **model)(sent(0))
    assert (y.shape, h.shape) == ((0, 4, 3), (0, 12, 4, 3))


@pytest.mark.parametrize("model", [{}, {"estimation_error": 0.1}])
@pytest.mark.parametrize(("tx", "rx"), [(1, 1), (4, 2), (4, 4), (2, 7)])
def test_a_sweeps_shortcut_from_messages_gives_the_samples_of_x(tx, rx, model, simd_target):
    system = System(Codebook.standard(), tx, rx)
    messages = np.random.default_rng(0).integers(4 * tx, size=(500, 6), dtype=np.int32)
    short, usual = (Channel(system, 10, seed=5, start=77, **model) for _ in range(2))
    for got, wanted in zip(short._carry(messages), usual(system.transmit(messages)), strict=True):
        np.testing.assert_array_equal(got, wanted)
    with pytest.raises(ValueError, match="out of range"):
        short._carry(messages + 1)
