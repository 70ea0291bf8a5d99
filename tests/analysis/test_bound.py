import itertools
import math

import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.stats import norm

from links import rayleigh_bpsk_ber, simulated_ber
from smscma import ChannelModel, Codebook, System, rgsm
from smscma.analysis import union_bound

UPLINK, DOWNLINK, AWGN = ChannelModel(), ChannelModel(downlink=True), ChannelModel("awgn")


def pair_by_pair(system, snr_db, channel=UPLINK):
    """The bound as a literal sum over all pairs of joint messages."""
    messages = np.array(list(itertools.product(range(system.message_count), repeat=system.users)))
    x, bits = system.transmit(messages).astype(complex), system.to_bits(messages)
    if channel != UPLINK:
        x = x.sum(axis=1, keepdims=True)
    distances = (np.abs(x[:, None] - x) ** 2).sum(axis=(2, 4))
    wrong = (bits[:, None] != bits).mean(axis=(2, 3))
    noise_var = system.codebook.energy / 10 ** (snr_db / 10)
    if channel == AWGN:
        tails = norm.sf(np.sqrt(system.rx_antennas * distances.sum(axis=2) / (2 * noise_var)))
        return (wrong * tails).sum() / len(messages)

    def integrand(angle):
        factors = 1 + distances / (4 * noise_var * math.sin(angle) ** 2)
        return (wrong / factors.prod(axis=2) ** system.rx_antennas).sum() / len(messages)

    return quad_vec(integrand, 0, math.pi / 2, epsabs=0, epsrel=1e-7)[0] / math.pi


@pytest.mark.parametrize(("resources", "rx"), [(1, 1), (2, 3), (1, 64)])
def test_for_one_bpsk_user_the_bound_is_the_exact_ber(resources, rx):
    system = System(Codebook(np.tile([5, -5], (1, resources, 1))), 1, rx)
    snrs = np.array([-10, 0, 10, 30])
    expected = [rayleigh_bpsk_ber(snr / resources, resources * rx) for snr in 10 ** (snrs / 10)]
    np.testing.assert_allclose(union_bound(system, snrs), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("graph", "codewords", "spatial"),
    [
        ([[1, 1, 0], [0, 1, 1], [1, 0, 1]], 2, np.eye(2)),
        ([[1, 1, 1], [1, 0, 0], [0, 0, 0], [1, 1, 0]], 4, [[1]]),
        ([[1, 0], [0, 1]], 1, np.eye(4)),
        ([[1, 1], [1, 0]], 2, rgsm(4, 2)),
        ([[1, 1], [1, 1]], 4, [[1, 2j, 0], [0.5, 1, -1]]),
    ],
)
@pytest.mark.parametrize("channel", [UPLINK, DOWNLINK])
def test_the_contraction_equals_the_sum_over_all_pairs(graph, codewords, spatial, channel):
    values = np.random.default_rng(1).normal(size=(*np.shape(graph)[::-1], codewords, 2)) @ [1, 1j]
    system = System(Codebook(np.transpose(graph)[:, :, None] * values), None, 2, spatial)
    expected = pair_by_pair(system, 12, channel)
    assert union_bound(system, 12, channel) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("snr_db", [0, 12, 24])
@pytest.mark.parametrize(("name", "rx"), [("4x6:2", 1), ("3x3", 2), ("noma-1x2", 1), ("qam2", 1)])
def test_in_awgn_the_bound_is_the_sum_of_gaussian_tails(name, rx, snr_db):
    system = System(Codebook.named(name), 1, rx)
    expected = pair_by_pair(system, snr_db, AWGN)
    assert union_bound(system, snr_db, AWGN) == pytest.approx(expected, rel=2e-4, abs=0)


@pytest.mark.parametrize(("channel", "rx", "snr_db"), [(AWGN, 1, 15), (DOWNLINK, 4, 12)])
def test_with_shared_gains_the_bound_lies_just_above_simulated_ml(channel, rx, snr_db):
    system = System(Codebook.named("4x6"), 1, rx)
    ber, error = simulated_ber(system, "ml", snr_db, 150_000, **vars(channel))
    assert ber - 3 * error < union_bound(system, snr_db, channel) < 1.6 * ber


@pytest.mark.parametrize(
    ("channel", "tx", "message"),
    [
        (ChannelModel("rician", k_factor=2), 1, "got fading = rician"),
        (ChannelModel("tdl-a"), 1, "got fading = tdl-a"),
        (ChannelModel(flat=True), 1, "got flat = True"),
        (ChannelModel(estimation_error=0.1), 1, "got estimation_error = 0.1"),
        (AWGN, 2, "awgn needs tx_antennas = 1"),
    ],
)
def test_another_channel_is_refused_by_name(channel, tx, message):
    with pytest.raises(ValueError, match=message):
        union_bound(System(Codebook.qam(2), tx), 10, channel)


def test_the_contraction_equals_the_sum_over_all_pairs_on_the_papers_graph():
    system = System(Codebook.qam(2), 1, 2)
    assert union_bound(system, 8) == pytest.approx(pair_by_pair(system, 8), rel=1e-5)


@pytest.mark.parametrize(("spatial", "snr_db"), [(np.eye(4), 8), (rgsm(5, 2), 10)])
def test_the_bound_lies_just_above_simulated_ml(spatial, snr_db):
    system = System(Codebook.qam(2), None, 4, spatial)
    ber, error = simulated_ber(system, "ml", snr_db, 150_000)
    assert ber - 3 * error < union_bound(system, snr_db) < 1.6 * ber


def test_sixty_four_users_fit():
    alone = System(Codebook([[[1, -1]]]))
    bound = union_bound(System(Codebook(np.eye(64)[:, :, None] * [1, -1])), 10)
    wrong = union_bound(alone, 10)
    assert wrong < bound < wrong * (1 + 1 / 11) ** 63  # another user's error costs at least 1 + SNR


def test_the_result_has_the_shape_of_the_snrs():
    system = System(Codebook.qam(2))
    assert [union_bound(system, snr).shape for snr in (3, [], [[1, 2]])] == [(), (0,), (1, 2)]
    with pytest.raises(ValueError, match="snr_db must be a finite number"):
        union_bound(system, [0, math.nan])
