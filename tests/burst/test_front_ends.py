"""The receiver among bad antennas and steady tones, in the tests' own air."""

import numpy as np
import pytest

import air
from smscma import BurstLink, Codebook, System
from smscma.burst.receiver import tones

TWO, ONE = (BurstLink(System(Codebook.qam(2), 2, count), 100, threads=1) for count in (2, 1))
FOUR = BurstLink(air.TWO_BY_FOUR, 100, threads=1)


@pytest.fixture
def random():
    return np.random.default_rng(1)


def steady(random, rows, subcarriers, count):
    """Tones whose mean power is a user's."""
    waves = np.exp(2j * np.pi * np.outer(subcarriers, np.arange(count)) / 128)
    return air.normal(random, rows, len(subcarriers)) / 4 @ waves


def shares(link, bursts):
    users = [packet.user for samples in bursts for packet in link.receive(samples)]
    return np.bincount(users, minlength=6) / len(bursts)


@pytest.mark.parametrize(("signal", "noise_db"), [(1, 20), (1, 60), (0, 0), (0, -np.inf)])
def test_a_bad_or_dead_antenna_costs_about_what_its_absence_would(signal, noise_db, random):
    bursts = air.traffic(TWO, random, 20, snr_db=20)[1]
    for samples in bursts:
        samples[0] = signal * samples[0] + air.noise(ONE, random, 20 - noise_db, samples.shape[1])
    absent = shares(ONE, [samples[1:] for samples in bursts]).mean()
    assert 0.5 < absent < 0.9
    assert shares(TWO, bursts).mean() > absent - 0.05


def test_an_antennas_gain_changes_nothing_but_the_noise_power(random):
    (samples,) = air.traffic(FOUR, random, 1, snr_db=20)[1]
    (even,), (uneven,) = (
        FOUR.receiver().reports(samples * gains) for gains in (1, [[1], [1e3], [1e3], [1e3]])
    )
    assert uneven.packets == even.packets
    assert uneven.snr_db == pytest.approx(even.snr_db, abs=0.3)
    assert even.noise_power == pytest.approx(air.noise_power(FOUR, 20), rel=0.2)
    assert uneven.noise_power == pytest.approx(4 * even.noise_power, rel=0.3)


@pytest.mark.parametrize("link", [TWO, FOUR], ids=["2x2", "2x4"])
@pytest.mark.parametrize("tones_db", [0, -10])
def test_eight_tones_as_strong_as_users_are_removed(link, tones_db, random):
    bursts = air.traffic(link, random, 10, snr_db=20, longest_gap=500)[1]
    for samples in bursts:
        places = random.uniform(-58, 58, 8)
        samples += 10 ** (tones_db / 20) * steady(random, len(samples), places, samples.shape[1])
    assert shares(link, bursts).min() >= 0.9


def test_strong_users_carrier_leakage_spares_a_user_20_db_weaker(random):
    bursts = []
    for _ in range(20):
        sent = TWO.transmit(air.payloads_for(TWO, random)) * np.r_[[10] * 5, 1][:, None, None]
        samples = air.through(TWO, sent, random, 20, offsets=[0.3] * 6)
        leaks = steady(random, 2, random.uniform(-6, 6, 5), samples.shape[1])
        bursts.append(samples + 10 ** (-10 / 20) * leaks)
    assert shares(TWO, bursts).min() >= 0.9


@pytest.mark.parametrize("settings", [{}, {"code": "nr:880,1200", "pilot_period": 4}])
def test_tones_that_drown_a_lone_user_are_removed_however_the_stream_is_cut(settings, random):
    link = BurstLink(air.TWO_BY_FOUR, 100, **settings)
    sent = [link.transmit([b"%d" % number] + [None] * 5) for number in range(3)]
    samples = air.through(link, np.pad(np.dstack(sent), ((0, 0), (0, 0), (3000, 0))), random, 20)
    samples += 3 * steady(random, 4, [-40.3, -7, 0.5, 22.25], samples.shape[1])
    results = []
    for chunks in (1, 17):
        receiver = link.receiver()
        packets = [p for piece in np.array_split(samples, chunks, 1) for p in receiver.feed(piece)]
        results.append([(packet.payload, packet.snr_db) for packet in packets])
    assert [payload for payload, _ in results[0]] == [b"0", b"1", b"2"]
    assert results[0] == results[1]


def test_tones_are_measured_as_well_as_the_noise_allows_also_in_the_gaps(random):
    known = np.arange(5000) % 144 < 128
    true = steady(random, 2, [-30.2, -30, 5, 47.77], 5000) * [[1], [1e-9]]
    noise = 0.1 * air.normal(random, 2, 5000) * [[1], [1e-9]]
    found = tones.tones_in(((true + noise) * known).astype(np.complex64), known)
    # Each of four tones has a level and a slope, which take up 8 of the noise's 4,444 values.
    errors = np.mean(np.abs(found - true) ** 2, axis=1) / noise.var(axis=1)
    assert errors.max() < 2.5 * 8 / 4444
    assert tones.tones_in((noise * known).astype(np.complex64), known) is None
