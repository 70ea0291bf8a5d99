import csv
import itertools

import numpy as np
import pytest

from smscma import FCSD, MPA, Codebook, Detector, System
from smscma.analysis import misses, tune
from smscma.cli import main

SYSTEM = System(Codebook.qam(2), 2, 2)


class Contrary(Detector):
    """Differs from MPA on two users of every symbol."""

    def detect(self, y, h, noise_var):
        return MPA(self.system).detect(y, h, noise_var) ^ np.array([1, 0, 0, 2, 0, 0])


def nodes(survivors):
    return np.dot(survivors, [16, 4, 1])


def test_misses_count_users_per_symbol_that_differ_from_mpa():
    assert misses(SYSTEM, [Contrary(SYSTEM), "mpa:5"], 5, 7001, seed=3).tolist() == [2, 0]


def test_a_detector_for_another_system_is_refused():
    with pytest.raises(ValueError, match="another system"):
        misses(SYSTEM, [MPA(System(Codebook.qam(4), 2, 2))], 5)


@pytest.mark.parametrize("target", [0.3, 0.1, 0.04])
def test_tune_finds_what_an_exhaustive_search_finds(target):
    tuned = tune(SYSTEM, 10, target, symbols=500, seed=1)
    assert misses(SYSTEM, [FCSD(SYSTEM, tuned)], 10, 500, seed=1) <= target
    every = itertools.product(range(1, 12), range(1, 30), range(1, 12))
    cheaper = [FCSD(SYSTEM, each) for each in every if nodes(each) < nodes(tuned)]
    assert misses(SYSTEM, cheaper, 10, 500, seed=1).min() > target


def test_a_lax_target_gives_sud():
    assert tune(SYSTEM, 10, 6, symbols=100) == (1, 1, 1)


def test_a_target_below_the_gap_between_ml_and_mpa_is_refused():
    with pytest.raises(ValueError, match="tends to ML"):
        tune(SYSTEM, 0, 0.001, symbols=200)


@pytest.mark.parametrize(
    ("goal", "name"),
    [(["--misses", "0.05"], "fcsd:"), (["--probability", "0.999"], "fcsd-radius:")],
)
def test_the_command_gives_a_spelling_that_meets_the_goal(goal, name, tmp_path):
    flags = ["--codebook", "qam2", "--tx", "2", "--rx", "2", "--snr", "12", "--symbols", "2e3"]
    assert main(["tune", *flags, *goal, "--out", str(tmp_path / "tuned.csv")]) == 0
    tuned = next(csv.DictReader((tmp_path / "tuned.csv").read_text().splitlines()))
    assert tuned["detector"].startswith(name)
    assert misses(SYSTEM, [tuned["detector"]], 12, 2000) == float(tuned["misses"]) <= 0.05
