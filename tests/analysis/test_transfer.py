"""EXIT charts, against closed forms and against coded sweeps."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import smscma
from smscma import analysis
from smscma.cli import main
from smscma.sweep import simulate

LONE_QPSK = smscma.System(smscma.Codebook.oma(1))
CROWDED = smscma.System(smscma.Codebook.qam(2), 2, 1)
CODE = "nr:1000,2000"


def j(deviation):
    """The information in Gaussian LLRs, by adaptive quadrature."""
    density = stats.norm(deviation**2 / 2, deviation)

    def loss(llr):
        return density.pdf(llr) * np.logaddexp(0, -llr) / np.log(2)

    return 1 - integrate.quad(loss, *density.interval(1 - 1e-9))[0]


class Repeat:
    """Each bit is sent three times."""

    info_bits, coded_bits = 100, 300

    def encode(self, bits):
        return np.tile(bits, 3)

    def decode(self, llrs):
        return (llrs.reshape(-1, 3, 100).sum(axis=1) > 0).astype(np.uint8)

    def extrinsic(self, llrs):
        return np.tile(llrs.reshape(-1, 3, 100).sum(axis=1), 3) - llrs


@pytest.mark.parametrize("detector", ["mpa:1", "mmse", "ep:2"])
def test_gray_qpsk_in_awgn_is_flat_at_the_capacity_of_bpsk(detector):
    chart = analysis.exit_chart(LONE_QPSK, Repeat(), 1, detector, channel="awgn", points=3)
    assert_allclose(chart.detector, j(2 * 10**0.05), atol=0.008)  # 0.5 dB would be 0.04


def test_a_repetition_code_adds_the_variances_of_its_other_copies():
    chart = analysis.exit_chart(LONE_QPSK, Repeat(), 1, channel="awgn", points=5, rounds=1)
    deviations = [optimize.brentq(lambda s, i=i: j(s) - i, 0.5, 5, xtol=1e-3) for i in (0.25, 0.75)]
    assert_allclose(chart.prior, [0, 0.25, 0.5, 0.75, 1])
    assert_allclose(chart.decoder[[1, 3]], [j(2**0.5 * s) for s in deviations], atol=0.01)
    assert_allclose(chart.decoder[[0, 4]], [0, 1], atol=1e-4)
    assert_allclose(chart.path, [[j(2 * 10**0.05), j(8**0.5 * 10**0.05)]], atol=0.01)


def test_a_full_prior_leaves_each_user_alone_in_its_fading():
    system = smscma.System(smscma.Codebook.named("mimo-3"))
    chart = analysis.exit_chart(system, "conv:100", 4, "mmse", points=2, rounds=1)
    nodes, weights = np.polynomial.laguerre.laggauss(12)
    alone = weights @ [j(2 * np.sqrt(10**0.4 * gain)) for gain in nodes]
    assert chart.detector[1] == pytest.approx(alone, abs=0.01)
    assert chart.detector[0] < alone / 2


@pytest.mark.parametrize(("snr_db", "is_open"), [(5.1, False), (6.1, True)])
def test_the_tunnel_opens_where_the_coded_sweep_starts_to_work(snr_db, is_open):
    chart = analysis.exit_chart(CROWDED, CODE, snr_db, rounds=12, frames=6)
    symbols = 6 * smscma.CodedLink(CROWDED, CODE).symbols
    (point,) = simulate(
        CROWDED, "mpa:3", snr_db, code=CODE, rounds=12, min_errors=0, max_symbols=symbols, workers=1
    )
    assert chart.is_open == is_open
    assert point.fer < 0.1 if is_open else point.fer > 0.9
    assert chart.fer[0] > 0.8  # so the tunnel matters
    assert chart.fer[-1] == pytest.approx(point.fer, abs=0.03)
    # The path keeps to the detector's curve.
    priors = np.r_[0, chart.path[:-1, 1]]
    assert_allclose(chart.path[:, 0], np.interp(priors, chart.prior, chart.detector), atol=0.03)


def test_the_command_prints_writes_and_draws(tmp_path, capsys):
    table, picture = tmp_path / "exit.csv", tmp_path / "exit.svg"
    command = "exit --codebook oma-1 --tx 1 --rx 1 --fading awgn --code nr:100,200 --ebn0 -3,6"
    more = "--detector mmse --points 5 --rounds 2 --frames 200"
    assert main([*f"{command} {more}".split(), "--out", str(table), "--plot", str(picture)]) == 0
    _, low, high = capsys.readouterr().out.splitlines()
    assert "closed" in low and "open" in high
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert len(rows) == 2 * (5 + 5 + 4)
    assert float(rows[0]["extrinsic"]) == pytest.approx(j(2 * 10**-0.15), abs=0.015)
    assert all(text in picture.read_text() for text in ("mmse, 6 dB", "nr:100,200", "measured"))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"detector": "ml"}, "gives no LLRs"),
        ({"points": 1}, "points must be at least 2"),
        ({"frames": 0}, "frames must be at least 1"),
        ({"rounds": 101}, "rounds is limited"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"snr_db": [1, 2]}, "snr_db must be a finite number"),
    ],
)
def test_a_bad_argument_is_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        analysis.exit_chart(**{"system": LONE_QPSK, "code": "conv:10", "snr_db": 1} | change)
