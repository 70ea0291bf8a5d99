"""The diagnosis names each fault that is put into the air, and no other."""

import re

import numpy as np
import pytest

import air
from smscma import BurstLink, Codebook, System
from smscma.burst import Multipath, diagnose
from smscma.cli import main

ONE_STRONG = {"power_offsets_db": [0, 0, 20, 0, 0, 0]}


def link_with(rx=2, tx=2, codewords=2, payload_bytes=100, **settings):
    return BurstLink(System(Codebook.qam(codewords), tx, rx), payload_bytes, **settings)


LINK = link_with()


def capture(link=LINK, snr_db=20, users=(0, 1, 2, 3, 4, 5), seed=1, **flaws):
    random, silent = np.random.default_rng(seed), set(range(6)) - set(users)
    bursts = (link.transmit(air.payloads_for(link, random, silent)) for _ in range(4))
    padded = (np.pad(burst, ((0, 0), (0, 0), (200, 2000))) for burst in bursts)
    return np.hstack([Multipath(link, snr_db, random, offset=0.4, **flaws)(x) for x in padded])


def converted(samples, gain):
    """Through an 8-bit converter."""
    parts = (128 * gain * samples).view(np.float32)
    return (parts.round().clip(-128, 127) / 128).view(np.complex64)


@pytest.mark.parametrize(
    "samples",
    [
        lambda: capture(),
        lambda: capture(snr_db=80, users=[3]),
        lambda: capture(**ONE_STRONG),
        lambda: converted(capture(), 0.2),
    ],
)
def test_a_sound_link_has_no_fault(samples):
    diagnosis = diagnose(LINK, samples())
    assert (diagnosis.causes, diagnosis.bursts) == ((), 4)
    assert str(diagnosis).endswith("No fault was found.")


@pytest.mark.parametrize(
    ("samples", "words"),
    [
        (lambda: converted(capture(), 3), "is clipping"),
        (lambda: capture(clip_level=0.3), "is clipping"),
        (lambda: converted(capture(), 0.02), "too little gain"),
        (lambda: capture() * 1e-4, "too little gain"),
        (lambda: capture() * [[1], [0]], "Antenna 1 is dead"),
        (lambda: capture() * [[0], [1]] + capture(users=[]) * [[1], [0]], "Antenna 0 is dead"),
        (lambda: capture(noise_offsets_db=[0, 20]), "Antenna 1 is noisy, by 20 dB"),
        (lambda: capture(user_delays=[0, 0, 0, 0, 24, 0]), r"User 4 is 2\d samples late"),
        (lambda: capture(user_delays=[50, 0, 50, 50, 50, 50]), r"User 1 is [45]\d samples early"),
        (lambda: capture(user_delays=[0, 0, 30, 0, 0, 0], delay=0), "User 2 is 30 samples late"),
        (lambda: capture(user_delays=[0, 0, 0, 100, 0, 0]), r"User 3 is (9|10)\d samples late"),
        (lambda: capture(user_delays=[150, 0, 0, 0, 0, 0]), r"User 0 is 1[45]\d samples late"),
        (lambda: capture(**ONE_STRONG, iq_phase_deg=10), "User 2 .* its IQ imbalance, at -2[12] "),
        (lambda: capture(**ONE_STRONG, phase_noise_deg=7), "User 2 .* its phase noise"),
        (lambda: capture() + capture(snr_db=99, users=[3], seed=2), "share user number 3"),
        (
            lambda: capture(link_with(pilot_period=5)),
            "after 5 data symbols, but pilot_period is no",
        ),
        (lambda: capture(link_with(payload_bytes=150)), "Compare payload_bytes and the code"),
        (lambda: capture(link_with(code="nr:1/2")), "Compare payload_bytes and the code"),
        (lambda: capture(link_with(codewords=4)), "Compare the codebook"),
        (lambda: capture(link_with(tx=4)), "the transmit antennas"),
        (lambda: capture(link_with(fft_size=256)), "its fft_size is 256, not 128"),
        (lambda: capture(doppler=100), "moves during a burst"),
        (lambda: capture(snr_db=4), "SNR is too low"),
        (lambda: capture(users=[]), "No burst was found"),
    ],
)
def test_a_fault_is_named_and_no_other(samples, words):
    (cause,) = diagnose(LINK, samples()).causes
    assert re.search(words, cause), cause


def test_a_wrong_pilot_period_is_named_and_shows_nobody_who_is_silent():
    link, samples = link_with(pilot_period=4), capture(users=[0, 3])
    assert {report.users for report in link.receiver().reports(samples)} == {(0, 3)}
    diagnosis = diagnose(link, samples)
    assert [user.user for user in diagnosis.users] == [0, 3]
    assert "come again nowhere, but pilot_period is 4" in diagnosis.causes[0]


def test_levels_timings_and_constellations_are_measured():
    link, random = link_with(rx=4), np.random.default_rng(1)
    sent = link.transmit(air.payloads_for(link, random))
    gains = np.exp(2j * np.pi * random.random((4, 6, 2)))
    late = np.array(
        [np.roll(each, delay, -1) for each, delay in zip(sent, [0, 0, 0, 2, 0, 7], strict=True)]
    )
    clean = air.shifted(np.tile(np.einsum("rut,utn->rn", gains, late), 8), 1.5)
    samples = 0.1 * (clean + air.noise(link, random, 25, clean.shape[1]))
    diagnosis = diagnose(link, iter(np.array_split(samples, 7, axis=1)))
    noise_dbfs = 10 * np.log10(air.noise_power(link, 25)) - 20
    for antenna, row in zip(diagnosis.antennas, samples, strict=True):
        assert antenna.level_dbfs == pytest.approx(10 * np.log10(row.var()), abs=0.1)
        assert antenna.noise_dbfs == pytest.approx(noise_dbfs, abs=0.5)
        inside, outside = antenna.spectrum[10:-10].mean(), antenna.spectrum[2]
        assert inside == pytest.approx(antenna.level_dbfs, abs=1) and outside < inside - 15
    assert [user.timing for user in diagnosis.users] == pytest.approx([0, 0, 0, 2, 0, 7], abs=0.1)
    for user in diagnosis.users:
        assert (user.frequency_offset, user.snr_db) == pytest.approx((1.5, 25), rel=0.02)
        values = link.system.codebook.array[user.user][link.system.graph[:, user.user] > 0][0]
        errors = np.abs(user.constellation[:, None] - values).min(axis=1) / abs(values[0])
        # A resource has half of Es, and four antennas gather it.
        assert -20 * np.log10(np.sqrt(np.mean(errors**2))) == pytest.approx(25 + 3, abs=1.5)


def test_the_clipped_share_is_counted():
    samples = capture(clip_level=0.8)[:, 200 : 200 + LINK.burst_samples]
    railed = (np.maximum(abs(samples.real), abs(samples.imag)) >= np.float32(0.8)).mean(axis=1)
    assert [a.clipped for a in diagnose(LINK, samples).antennas] == pytest.approx(railed, rel=0.05)


@pytest.mark.parametrize("samples", [np.zeros((2, 0)), np.zeros((2, 3)), np.full((2, 999), np.nan)])
def test_a_capture_without_anything_gives_a_diagnosis_too(samples):
    assert diagnose(LINK, samples).bursts == 0


def test_receive_diagnoses_a_capture(tmp_path, capsys):
    paths = [tmp_path / f"{index}.cf32" for index in range(2)]
    for path, row in zip(paths, capture(link_with(pilot_period=5)), strict=True):
        row.tofile(path)
    flags = ["--codebook", "qam2", "--tx", "2", "--payload-bytes", "100", "--diagnose", "--out"]
    assert main(["receive", *map(str, paths), *flags, str(tmp_path / "out")]) == 1
    printed = capsys.readouterr().out
    assert "level (dBFS)" in printed and "pilots come again after 5 data symbols" in printed
