import math

import numpy as np
import pytest

from smscma import Codebook, RadiusFCSD, RayleighChannel, System
from smscma.analysis import fcsd_radii, misses, radius_for, within_radius

SYSTEM = System(Codebook.qam(2), 4, 2)


def test_the_sent_path_follows_erlangs_law():
    expected = 1 - math.exp(-7) * sum(7**k / math.factorial(k) for k in range(6))
    assert within_radius(SYSTEM, 3, 7) == pytest.approx(expected, rel=1e-12)
    assert within_radius(SYSTEM, 3, [0, 1e300, math.inf], 5).tolist() == [0, 1, 1]


@pytest.mark.parametrize("level", [1, 2, 4])
@pytest.mark.parametrize("node", [[0] * 6, [0, 1, 0, 0, 2, 0]], ids=["sent", "rival"])
def test_radii_hold_their_share_of_simulated_metrics(level, node):
    def received(messages, snr_db):
        channel = RayleighChannel(SYSTEM, snr_db, seed=1)
        y, h = channel(SYSTEM.transmit([messages] * 20_000))
        strongest = np.argsort(-(np.abs(h) ** 2).reshape(len(h), 4, -1).sum(axis=2))[:, :level]
        return np.take_along_axis(y, strongest[:, :, None], axis=1) / 10 ** (-3 / 20)

    expected = received(node, math.inf)
    metrics, offsets = (
        (np.abs(received([0] * 6, snr_db) - expected) ** 2).sum(axis=(1, 2))
        for snr_db in (3, math.inf)
    )
    probabilities = within_radius(SYSTEM, level, metrics, offsets)
    for share in (0.1, 0.5, 0.99):
        error = math.sqrt(share * (1 - share) / len(metrics))
        assert np.mean(probabilities <= share) == pytest.approx(share, abs=4 * error)


@pytest.mark.parametrize("noncentrality", [0, 0.3, 40, 1e4])
def test_radius_for_inverts_within_radius(noncentrality):
    shares = np.array([1e-6, 0.5, 0.999999])
    radii = radius_for(SYSTEM, 2, shares, noncentrality)
    np.testing.assert_allclose(within_radius(SYSTEM, 2, radii, noncentrality), shares, rtol=1e-8)


def test_the_first_radius_at_one_antenna_is_minus_the_log_of_the_loss():
    radii = fcsd_radii(System(Codebook.qam(2)), 0.999)
    assert len(radii) == 3
    assert radii[0] == pytest.approx(math.log(1000))


def test_radii_lose_the_sent_path_about_as_often_as_they_say():
    detectors = [RadiusFCSD(SYSTEM, fcsd_radii(SYSTEM, share)) for share in (0.5, 0.99999)]
    narrow, wide = misses(SYSTEM, detectors, 16, 5000)
    assert wide < 0.005
    assert narrow > 10 * wide


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: within_radius(SYSTEM, 0, 1), "level must be at least 1"),
        (lambda: within_radius(SYSTEM, 5, 1), "level is limited to 4"),
        (lambda: within_radius(SYSTEM, 1, -1), "radius must lie in"),
        (lambda: within_radius(SYSTEM, 1, 1, math.nan), "noncentrality must lie in"),
        (lambda: radius_for(SYSTEM, 1, 99), "probability must lie in 0…1"),
        (lambda: fcsd_radii(SYSTEM, 1), "below 1"),
    ],
)
def test_bad_values_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
