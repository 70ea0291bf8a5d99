"""The simulated channel, against closed forms and the tests' own air."""

import numpy as np
import pytest
from scipy import special

import air
from smscma import BurstLink, Codebook, System
from smscma.burst import Multipath

LINK = BurstLink(air.TWO_BY_FOUR, 40)
EVERYTHING = {"doppler": 30, "user_clock_ppm": 20, "carrier_frequency": 2.45e9, "k_factor": 1}


@pytest.fixture
def random():
    return np.random.default_rng(1)


def test_it_has_the_stated_powers_delays_and_offsets():
    link = BurstLink(air.REFERENCE)
    channels = [Multipath(link, 10, seed, offset=0.2, user_offset=0.005) for seed in range(50)]
    taps = np.array([channel.taps for channel in channels])
    assert np.sum(np.abs(taps) ** 2, axis=1).mean() == pytest.approx(1, rel=0.03)
    for run in (channels[0], channels[0].feed):
        noise = run(np.zeros((6, 4, 20000)))
        assert np.mean(np.abs(noise) ** 2) == pytest.approx(air.noise_power(link, 10), rel=0.02)

    channel, impulse = Multipath(link, offset=0.25), np.zeros((6, 4, 200))
    impulse[2, 3, 128] = 1
    expected = np.zeros((4, 200), complex)
    expected[:, 128:137] = 1j * channel.taps[:, :, 2, 3].T
    np.testing.assert_allclose(channel(impulse), expected, atol=1e-6)
    np.testing.assert_allclose(channel.feed(impulse), expected, atol=1e-6)


def test_gains_decorrelate_as_jakes_says():
    steady = np.ones((6, 2, 2000))
    gains = np.vstack(
        [
            Multipath(LINK, seed=seed, delay=0, doppler=2e3, sample_rate=2e6)(steady)
            for seed in range(150)
        ]
    )
    lags = np.array([0, 200, 383, 610, 1116])
    correlation = [np.mean(gains[:, lag:] * gains[:, : 2000 - lag].conj()) / 12 for lag in lags]
    assert correlation == pytest.approx(special.j0(2 * np.pi * 1e-3 * lags), abs=0.06)


def test_a_line_of_sight_takes_its_share_of_the_power_and_keeps_it_in_motion():
    taps = np.array([Multipath(LINK, seed=seed, k_factor=9).taps for seed in range(40)])
    powers = np.sort(np.abs(taps) ** 2, axis=1).mean(axis=(0, 2, 3, 4))
    assert powers.sum() == pytest.approx(1, rel=0.02)
    assert powers[-1] == pytest.approx(0.9 + 0.1 / 7, rel=0.02)
    one = np.zeros((6, 2, 5000))
    one[4, 1] = 1
    assert np.abs(Multipath(LINK, delay=0, k_factor=1e8, doppler=500)(one)) == pytest.approx(
        1, abs=1e-3
    )


def test_one_oscillator_stretches_and_shifts_in_both_directions():
    channel = Multipath(LINK, delay=0, clock_ppm=200, carrier_frequency=1e8)
    assert channel.offsets == pytest.approx([2.56] * 6)  # 20 kHz
    sent = LINK.transmit([b"x"] + [None] * 5)
    times = np.arange(LINK.burst_samples)
    expected = channel.taps[0, :, 0] @ air.shifted(air.at_times(sent[0], times * 1.0002), 2.56)
    for got in (channel(sent), channel.feed(np.pad(sent, ((0, 0), (0, 0), (0, 30))))):
        error = got[:, : len(times)] - expected
        assert np.linalg.norm(error) < 0.01 * np.linalg.norm(expected)
    called = air.beacons(LINK, 1, 2000)
    heard = channel.downlink(called)[2]
    expected = air.at_times(air.shifted(called, -2.56), np.arange(len(heard)) / 1.0002)
    np.testing.assert_allclose(heard / channel.taps[0, 0, 2, 0], expected, atol=0.004)


def test_cuts_change_nothing(random):
    sent = air.normal(random, 6, 2, 3000)
    whole, cut = (Multipath(LINK, 10, 4, **EVERYTHING) for _ in range(2))
    cuts = [np.split(signal, np.sort(random.integers(3000, size=20)), axis=1) for signal in sent]
    pieces = [cut.feed(each) for each in zip(*cuts, strict=True)]
    np.testing.assert_allclose(np.hstack(pieces), whole.feed(sent), atol=1e-4)
    pieces = [cut.downlink(piece[0])[5] for piece in cuts[0]]
    np.testing.assert_allclose(np.hstack(pieces), whole.downlink(sent[0, 0])[5], atol=1e-4)
    assert max(cut.backlog) < 30


def test_a_change_takes_effect_without_a_jump():
    channel, steady = Multipath(LINK, delay=0), np.ones((6, 2, 1000))
    pieces = [channel.feed(steady)]
    for settings in (
        {"doppler": 200},
        {"offset": 0.02},
        {"clock_ppm": 50},
        {"doppler": 0, "offset": 0},
    ):
        channel.change(**settings)
        pieces.append(channel.feed(steady))
    moved = [np.abs(piece[:, -1] - piece[:, 0]).max() > 0.5 for piece in pieces]
    assert moved == [False, True, True, True, False]
    assert np.abs(np.diff(np.hstack(pieces))).max() < 0.2


def test_terminals_run_free_through_it():
    channel = Multipath(LINK, 20, user_clock_ppm=20, carrier_frequency=2.45e9, doppler=5)
    terminals = [LINK.terminal(user, 2.45e9, 1e6) for user in range(6)]
    receiver, packets = LINK.receiver(), []
    for number in range(4):
        for terminal in terminals:
            terminal.send(b"%d" % number)
        heard = channel.downlink(air.beacons(LINK, 1, 5000))
        packets += receiver.feed(channel.feed(map(lambda t, x: t.feed(x), terminals, heard)))
    assert air.got(packets) == [(user, b"%d" % n) for n in range(4) for user in range(6)]
    assert [t.frequency_offset for t in terminals] == pytest.approx(-channel.offsets, abs=0.005)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda channel: channel.change(snr_db=3, doppler=-1), "doppler must lie in"),
        (lambda channel: channel.change(delay=3), "cannot change delay"),
        (lambda channel: channel.change(user_delays=[1, 2]), "needs 6 values, one for each user"),
        (lambda channel: channel.change(user_delays=[0.5] * 6), "whole samples"),
        (lambda channel: channel.change(clock_ppm=np.nan), "clock_ppm must be a finite"),
        (lambda channel: channel.feed(np.zeros((5, 2, 10))), r"6 arrays of shape \[2, any"),
        (lambda channel: channel.downlink(np.zeros((2, 10))), r"shape \[n\]"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(call, words):
    channel = Multipath(LINK)
    with pytest.raises(ValueError, match=words):
        call(channel)
    channel.change()
    assert channel.noise_var == 0


FLAWS = {
    "power_offsets_db": [0, -20, 3, 0, 0, 0],
    "user_delays": [0, 0, 40, 0, 7, 0],
    "noise_offsets_db": [0, 10, 0, 0],
    "leakage_db": -20,
    "leakage_offset": 6,
    "iq_gain_db": 1,
    "iq_phase_deg": 5,
    "phase_noise_deg": 3,
    "clip_level": 3,
}


def test_cuts_change_no_flaw(random):
    sent = air.normal(random, 6, 2, 3000)
    whole, cut = (Multipath(LINK, 10, 4, **EVERYTHING, **FLAWS) for _ in range(2))
    pieces = np.split(sent, [0, 5, 30, 31, 900], axis=2)
    np.testing.assert_allclose(np.hstack(list(map(cut.feed, pieces))), whole.feed(sent), atol=1e-4)
    heard = np.hstack([cut.downlink(piece[0, 0])[2] for piece in pieces])
    np.testing.assert_allclose(heard, whole.downlink(sent[0, 0])[2], atol=1e-4)


def test_a_users_power_and_delay_act_on_its_paths_in_both_directions(random):
    sent = np.zeros((6, 2, 300), complex)
    sent[2, :, :200] = air.normal(random, 2, 200)
    far = {"power_offsets_db": [0, 0, -20, 0, 0, 0], "user_delays": [0, 0, 40, 0, 0, 0]}
    for run in (Multipath.__call__, Multipath.feed, lambda c, x: c.downlink(x[2, 0])[2]):
        expected = np.roll(run(Multipath(LINK), sent), 40, axis=-1) / 10
        np.testing.assert_allclose(run(Multipath(LINK, **far), sent), expected, atol=1e-6)


def test_each_antenna_has_its_own_noise():
    channel = Multipath(LINK, 10, noise_offsets_db=[0, 20, -3, 0])
    for run in (channel, channel.feed):
        powers = np.mean(np.abs(run(np.zeros((6, 2, 20000)))) ** 2, axis=1)
        assert powers / air.noise_power(LINK, 10) == pytest.approx([1, 100, 0.5, 1], rel=0.03)


def test_a_leak_is_a_steady_tone_at_its_level_below_the_users_power():
    link = BurstLink(System(Codebook([[[1, -1], [1, -1]]]), 1, 1))
    channel = Multipath(link, delay=0, offset=2, leakage_db=-30, leakage_offset=0.5)
    tone = channel.feed(np.zeros((1, 1, 500)))[0] / channel.taps.item()
    assert np.abs(tone) ** 2 == pytest.approx(1e-3 / 16, rel=1e-4)
    subcarriers = np.angle(tone[1:] / tone[:-1]) / (2 * np.pi) * 128
    assert np.ptp(subcarriers) < 1e-3 < abs(subcarriers[0] - 2) <= 0.5


def test_assigning_a_setting_works_or_raises():
    channel, silence = Multipath(LINK), np.zeros((6, 2, 20000))
    channel.snr_db = 10
    assert channel(silence).var() == pytest.approx(air.noise_power(LINK, 10), rel=0.02)
    channel.offset = 0.5
    assert list(channel.offsets) == [0.5] * 6
    with pytest.raises(ValueError, match="doppler"):
        channel.doppler = -1
    for fixed in ("link", "seed", "delay"):
        with pytest.raises(AttributeError, match="make a new Multipath"):
            setattr(channel, fixed, getattr(channel, fixed))

    link = BurstLink(air.TWO_BY_FOUR, code="conv:440")
    link.detector, link.rounds, link.threads, link.reply_delay = "maxlog:2", 3, 1, 5000
    receiver = link.receiver()
    assert (receiver.detector.spelling, receiver.rounds, receiver.threads) == ("maxlog:2", 3, 1)
    receiver.detector = "sud"
    assert receiver.detector.spelling == "sud"
    for holder, name in ((link, "rounds"), (link, "reply_delay"), (receiver, "threads")):
        with pytest.raises(ValueError, match=name):
            setattr(holder, name, -1)
    for fixed in ("system", "payload_bytes", "code", "fft_size", "cyclic_prefix", "pilot_period"):
        with pytest.raises(AttributeError, match="make a new BurstLink"):
            setattr(link, fixed, getattr(link, fixed))
