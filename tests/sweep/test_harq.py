"""Hybrid ARQ against closed forms, and against the coded link."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

import smscma
from commands import read_csv, run, untimed
from smscma.link import harq as link_module
from smscma.sweep import run_experiment, simulate

QPSK = smscma.System(smscma.Codebook.oma(4))
SCMA = smscma.System(smscma.Codebook.qam(2), 4, 2)


class OneBit:
    """It has no check, so the receiver is told whether the bit is right."""

    info_bits = coded_bits = 1

    def encode(self, bits):
        return bits

    def decode(self, llrs):
        return llrs > 0


class Credulous(OneBit):
    def decode_checked(self, llrs):
        return llrs > 0, np.ones(len(llrs), bool)


def harq(snr_db, steps, **settings):
    return run_experiment("harq", snr_db, max_steps=steps, min_errors=0, workers=1, **settings)


def all_wrong(combining, attempts, snr):
    """The chance that a bit of QPSK in AWGN is wrong after each of its first attempts."""
    if combining == "none":
        return norm.sf(snr**0.5) ** attempts
    counts = np.arange(1, attempts + 1)  # the sums of the attempts' samples are a random walk
    walk = multivariate_normal(counts * snr**0.5, np.minimum.outer(counts, counts))
    return walk.cdf(np.zeros(attempts))


@pytest.mark.parametrize("combining", ["none", "chase"])
def test_rates_in_awgn_are_those_of_the_closed_forms(combining):
    settings = {"code": OneBit, "fading": "awgn", "attempts": 3, "combining": combining}
    (point,) = harq(-3, 4000, system=QPSK, **settings)
    wrong = [all_wrong(combining, attempts, 10**-0.3) for attempts in (1, 2, 3)]
    attempts = 1 + wrong[0] + wrong[1]
    peak = QPSK.users / QPSK.resources
    assert point.packets == 4000 * QPSK.users
    assert point.per == pytest.approx(wrong[2], abs=3 * (wrong[2] / point.packets) ** 0.5)
    assert point.mean_attempts == pytest.approx(attempts, abs=0.01)  # 0.5 dB would be 0.02
    assert point.throughput == pytest.approx(peak * (1 - wrong[2]) / attempts, rel=0.012)


def test_incremental_redundancy_in_awgn_is_bpsk_with_one_more_version_each_time():
    rng, snr, frames = np.random.default_rng(1), 10**-0.23, 600
    bits = rng.integers(0, 2, (frames, 72))
    signs = 2.0 * smscma.NrTransportBlock(72, 122, rv=(0, 2, 3)).encode(bits) - 1
    llrs = rng.normal(2 * snr * signs, 2 * snr**0.5)
    codes = [smscma.NrTransportBlock(72, 122, rv=rv) for rv in (0, (0, 2), (0, 2, 3))]
    failed = [~code.decode_checked(llrs[:, : code.coded_bits])[1] for code in codes]
    waiting = np.cumprod(failed, axis=0).mean(axis=1)
    (point,) = harq(-2.3, 150, system=QPSK, code="tb:72,122", fading="awgn", attempts=3)
    assert 0.1 < waiting[2] < 0.5
    assert point.per == pytest.approx(waiting[2], abs=0.06)
    assert point.mean_attempts == pytest.approx(1 + waiting[0] + waiting[1], abs=0.05)


def test_each_attempt_has_new_fading_however_long_a_block_is():
    (point,) = harq(0, 2000, system=QPSK, code=OneBit, combining="none", block_length=1000)
    wrong = (1 - (0.5 / 1.5) ** 0.5) / 2  # Rayleigh fading, at an Eb/N0 of 1/2
    assert point.mean_attempts == pytest.approx(sum(wrong**i for i in range(4)), abs=0.02)
    assert point.per_low < wrong**4 < point.per_high


def test_a_wrong_packet_that_passes_is_lost_and_not_sent_again():
    (point,) = harq(0, 500, system=QPSK, code=Credulous, fading="awgn")
    assert point.mean_attempts == 1 and point.undetected_errors == point.packet_errors
    assert point.per_low < norm.sf(1) < point.per_high


def test_without_combining_every_attempt_is_a_frame_of_the_coded_link():
    """So the packets that follow a user's first are decoded and cancelled too."""
    settings = {"code": "nr:100,200", "rounds": 3}
    (link,) = simulate(SCMA, "mpa:3", 3.5, max_symbols=20_000, min_errors=0, workers=1, **settings)
    (point,) = harq(3.5, 200, system=SCMA, combining="none", **settings)
    peak = 6 * 100 / (67 * 4)
    assert 0.1 < link.fer < 0.4
    assert point.throughput / peak == pytest.approx(1 - link.fer, abs=0.05)


def test_new_versions_beat_repeats_which_beat_forgetting():
    vary = {"combining": ["none", "chase", "ir"]}
    none, chase, ir = harq(2, 20, system=SCMA, code="tb:200,264", vary=vary)
    assert none.throughput == 0 and none.per == 1
    assert ir.throughput > 1.1 * chase.throughput > 0


@pytest.mark.parametrize("code", ["nr:200,180", "tb:184,180"])
@pytest.mark.filterwarnings("error")
def test_a_first_attempt_may_be_shorter_than_its_packet_if_later_ones_make_up(code):
    (point,) = harq(30, 4, system=SCMA, code=code, rounds=2)
    assert (point.per, point.mean_attempts) == (0, 2)
    assert point.throughput == pytest.approx(6 * point.info_bits / (2 * 60 * 4))
    for hopeless in {"attempts": 1}, {"combining": "chase"}:
        with pytest.raises(ValueError, match="must exceed info_bits"):
            harq(30, 4, system=SCMA, code=code, **hopeless)


@pytest.mark.parametrize("code", ["nr:100,150", "polar:90,150"])
def test_later_attempts_help_the_detection_of_earlier_ones(code, monkeypatch):
    settings = {"system": SCMA, "code": code, "rounds": 4, "attempts": 2}
    (helped,) = harq(1, 60, **settings)
    detect = link_module._Receiver._detect

    def only_the_latest(receiver, slot, steps):
        if slot == len(receiver._slots) - 1:
            detect(receiver, slot, steps)

    monkeypatch.setattr(link_module._Receiver, "_detect", only_the_latest)
    (alone,) = harq(1, 60, **settings)
    assert helped.packet_errors < 0.75 * alone.packet_errors


def test_more_rounds_lose_fewer_polar_packets():
    vary = {"rounds": [1, 3, 12]}
    one, three, twelve = harq(0.5, 40, system=SCMA, code="polar:50,90", attempts=2, vary=vary)
    assert one.per > three.per > twelve.per
    assert one.throughput < three.throughput < twelve.throughput


@pytest.mark.parametrize("channel", [{}, {"fading": "tdl-c", "estimation_error": 0.01}])
def test_a_frame_too_long_to_keep_counts_the_same_in_pieces(channel, monkeypatch):
    def counts():
        (point,) = harq(2, 5, system=SCMA, code="tb:100,150", rounds=3, attempts=3, **channel)
        return point.packet_errors, point.transmissions

    whole = counts()
    monkeypatch.setattr(link_module, "_KEPT_BYTES", 40_000)  # 15 of a frame's 50 symbols
    monkeypatch.setattr(link_module, "_MOST_LLRS", 400)
    assert counts() == whole and 30 < whole[1] < 90


def test_a_result_names_the_combining_that_the_default_stood_for():
    points = harq(0, 1, system=QPSK, vary={"code": ["tb:40,80", "polar:40,80"]})
    assert [point.combining for point in points] == ["ir", "chase"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({}, "harq needs --code"),
        ({"code": "polar:64,128", "combining": "ir"}, "no redundancy versions: use --combining"),
        ({"code": "conv:64", "combining": "soft"}, "must be one of ir, chase, none"),
        ({"code": "conv:64", "attempts": 17}, "attempts is limited to 16"),
        ({"code": "conv:64", "detector": "sud"}, "gives no LLRs"),
    ],
)
def test_a_mistake_is_named(settings, cause):
    with pytest.raises(ValueError, match=cause):
        harq(0, 1, system=SCMA, **settings)


def test_a_run_that_is_resumed_on_two_workers_counts_as_one_made_at_once(tmp_path):
    line = "harq --codebook qam2 --tx 2 --rx 2 --vary code polar:40,80 tb:40,80 --rounds 2"
    line += " --fading tdl-c --snr 2 --min-errors 0"
    for more in (
        "7 --workers 1 --out a.csv",
        "30 --workers 2 --out a.csv",
        "30 --workers 1 --out b.csv",
    ):
        result = run(*f"{line} --max-steps {more}".split(), cwd=tmp_path)
        assert result.returncode == 0, result.stderr
    resumed, whole = (untimed(read_csv(tmp_path / name)) for name in ("a.csv", "b.csv"))
    assert resumed == whole and [row["packets"] for row in whole] == ["180", "180"]
