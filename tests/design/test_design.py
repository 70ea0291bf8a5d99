import math
import signal

import numpy as np
import pytest

from links import simulated_ber
from smscma import ChannelModel, Codebook, System, design_codebook, rgsm
from smscma.analysis import superposed_distance
from smscma.cli import main
from smscma.design.goals import LeastBer

AWGN, DOWNLINK = ChannelModel("awgn"), ChannelModel(downlink=True)
SMALL = System(Codebook.named("3x3"))


def energies(codebook):
    return (np.abs(codebook.array) ** 2).sum(axis=1).mean(axis=1)


def in_order(function, items):
    return list(map(function, items))


def test_the_command_beats_the_published_record_in_awgn_and_reports_it(tmp_path, capsys):
    out, picture = tmp_path / "mine.csv", tmp_path / "mine.svg"
    words = f"design --fading awgn --snr 11 --starts 6 --out {out} --plot {picture}"
    assert main(words.split()) == 0
    designed = Codebook.load(out)
    np.testing.assert_array_equal(designed.graph, Codebook.named("4x6").graph)
    np.testing.assert_allclose(energies(designed), 1)
    assert simulated_ber(System(designed), "mpa:10", 12, 300_000, fading="awgn")[0] < 4.6e-4
    _, before, after = (line.split() for line in capsys.readouterr().out.splitlines())
    assert before[:3] == ["before", "1.00", "0.728"]
    assert float(after[4]) < float(before[4]) / 3
    assert "after, resource 3" in picture.read_text()


def test_a_seed_gives_one_codebook_on_any_number_of_workers():
    one, three = (
        design_codebook(SMALL, DOWNLINK, 5, seed=7, starts=4, workers=workers, unequal=True)
        for workers in (1, 3)
    )
    assert one == three
    assert not np.allclose(one.array, SMALL.codebook.array, atol=0.1)


def test_two_bpsk_users_on_one_resource_reach_the_distance_of_qpsk():
    collided = System(Codebook([[[3, -3]], [[3, -3]]]))
    designed = design_codebook(collided, goal="distance", starts=2, workers=1)
    assert superposed_distance(designed) == pytest.approx(2, abs=1e-3)


def test_unequal_energies_let_two_qpsk_users_share_a_resource_as_well_as_16_qam():
    start = System(Codebook.generate(graph=[[1, 1]]))
    designed = design_codebook(start, goal="distance", unequal=True, starts=8, workers=1)
    assert superposed_distance(designed) > 0.995 * math.sqrt(2 * 0.4)
    assert energies(designed).mean() == pytest.approx(1)


def test_the_uplink_undoes_a_clash_between_codewords_and_patterns():
    start = System(Codebook([[[1, 1j, -1j, -1]]]), rx_antennas=2, spatial=[[1, 1], [1j, 1j]])
    designed = design_codebook(start, None, 8, starts=3, workers=1)
    system = System(designed, rx_antennas=2, spatial=start.spatial)
    assert simulated_ber(system, "ml", 15, 20_000)[0] < 0.02  # the start's messages coincide


@pytest.mark.parametrize("snr_db", [8, 25])  # at 25 dB neither makes an error
def test_the_better_codebook_wins_whether_or_not_it_is_the_start(snr_db):
    good, poor = Codebook([[[1, -1]]]), Codebook([[[1, 1j]]])
    goal = LeastBer(System(good), AWGN, snr_db, unequal=False, seed=0)
    assert goal.choose_hastily(good, poor) == goal.choose_hastily(poor, good) == good


def test_a_start_that_is_only_equalled_stays():
    start, turned = Codebook([[[1, -1]]]), Codebook([[[1j, -1j]]])
    goal = LeastBer(System(start), AWGN, 0, unequal=False, seed=0)
    assert goal.choose(start, [turned], in_order) == start


def test_ctrl_c_saves_the_best_so_far_at_the_energies_asked_for(tmp_path):
    def interrupt(share, text):
        if share > 0:
            signal.raise_signal(signal.SIGINT)

    start, out = System(Codebook.named("noma-2x4:2:1")), tmp_path / "best.npz"
    with pytest.raises(KeyboardInterrupt), pytest.warns(UserWarning, match="made equal"):
        design_codebook(start, AWGN, 6, workers=1, out=out, progress=interrupt)
    saved = Codebook.load(out)
    np.testing.assert_allclose(energies(saved), 1)
    assert superposed_distance(saved) > 1.9  # the start's is 0, and QPSK's 2


@pytest.mark.parametrize(
    ("system", "arguments", "message"),
    [
        (System(Codebook.named("4x6:16")), {}, "4x6 with M = 16 is out of reach"),
        (System(Codebook.named("6x15")), {"goal": "distance"}, "6x15 with M = 4 is out of reach"),
        (System(Codebook.named("8x28"), 4), {"channel": None}, "8x28 .* out of reach of MPA"),
        (System(Codebook.named("32x32"), 64), {"channel": None}, "Nt = 64 is out of reach"),
        (System(Codebook.qam(4), spatial=rgsm(5, 2)), {"channel": DOWNLINK}, "tx_antennas = 5"),
        (System(Codebook.qam(1), 4), {"goal": "distance"}, "M = 1"),
        (SMALL, {"channel": ChannelModel("rician", k_factor=1)}, "got fading = rician"),
        (SMALL, {"channel": ChannelModel(rx_correlation=0.5)}, "got rx_correlation = 0.5"),
        (SMALL, {"snr_db": None}, "snr_db must be a finite number"),
        (SMALL, {"goal": "rate"}, "goal must be ber or distance"),
        (SMALL, {"starts": 0}, "starts must be at least 1"),
        (SMALL, {"out": "mine.png"}, "mine.png"),
    ],
)
def test_what_is_out_of_reach_is_refused_by_name_before_any_work(system, arguments, message):
    arguments = {"channel": AWGN, "snr_db": 12} | arguments
    with pytest.raises(ValueError, match=message):
        design_codebook(system, **arguments, progress=lambda *_: pytest.fail("it began"))


def test_a_system_beyond_mpa_is_refused_without_advice_on_detectors():
    system = System(Codebook.named("8x28"), tx_antennas=4)
    with pytest.raises(ValueError, match=r"out of reach of MPA.*got 16\^7$"):
        design_codebook(system, None, 10)
