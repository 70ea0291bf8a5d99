"""`smscma run`, and with it all that any kind of experiment gets from the sweep."""

import math
import pickle

import numpy as np
import pytest
from scipy.stats import binom, norm

from commands import EXAMPLES, read_csv
from smscma.cli import main
from smscma.sweep import load_results, plot_results, run_experiment

REPETITION = f"{EXAMPLES / 'own_experiment.py'}:Repetition"
TEMPLATE = """import numpy as np
class Mine:
    rates = {rates}
    def step(self, rng, snr_db):
        {body}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def own(folder):
    def write(body="return {'n': 4, 'e': 1}", rates="{'r': ('e', 'n')}"):
        (folder / "mine.py").write_text(TEMPLATE.format(body=body, rates=rates))
        return "mine.py:Mine"

    return write


def untimed(results):
    return [{c: v for c, v in row.items() if c != "seconds_per_step"} for row in results.rows()]


class Bursty:
    """A step has 0 to 7 packets, which are all lost with chance `loss`. Each takes 1 to 3 tries."""

    version = 1
    rates = {"per": ("lost", "packets"), "tries": ("attempts", "packets")}  # noqa: RUF012

    def __init__(self, loss=0.05):
        self.loss = loss

    def step(self, rng, snr_db):
        packets = rng.integers(8)
        counts = {"packets": packets, "lost": packets * (rng.random() < self.loss)}
        rare = {"full": True} if packets == 7 else {}
        return counts | {"attempts": packets * rng.integers(1, 4)} | rare


def test_the_example_has_its_closed_form_and_the_command_prints_stores_and_draws_it(capsys):
    flags = "--snr 0 --vary copies 1 3 --min-errors 0 --max-steps 200 --workers 1"
    assert main(["run", REPETITION, *flags.split(), "--out", "a.csv", "--plot", "a.svg"]) == 0
    once = norm.sf(math.sqrt(2))
    rows = read_csv("a.csv")
    assert [(row["copies"], row["bits"]) for row in rows] == [("1", "200000"), ("3", "200000")]
    for row, expected in zip(rows, [once, binom.sf(1, 3, once)], strict=True):
        assert float(row["ber"]) == pytest.approx(expected, rel=0.05)
    heading = " ".join(capsys.readouterr().out.splitlines()[0].split())
    assert heading == "experiment copies SNR dB steps bits errors ber 95% interval ms/step"


def test_a_steps_generator_depends_only_on_the_seed_and_its_index():
    seeds = (np.random.SeedSequence(5, spawn_key=(step,)) for step in range(40))
    expected = sum(np.random.default_rng(seed).integers(8) for seed in seeds)
    results = run_experiment(Bursty, [0, 9], seed=5, max_steps=40, workers=1)
    assert [point.packets for point in results] == [expected, expected]


@pytest.mark.parametrize("name", ["a.csv", "a.mat"])
def test_neither_workers_nor_resuming_change_a_count(name):
    shared = {"vary": {"loss": [0.01, 0.2]}, "min_errors": 100}
    run_experiment(Bursty, 0, max_steps=5, out=name, workers=1, **shared)
    resumed = run_experiment(Bursty, 0, max_steps=900, out=name, workers=2, **shared)
    fresh = run_experiment(Bursty, 0, max_steps=900, workers=1, **shared)
    assert untimed(resumed) == untimed(load_results(name)) == untimed(fresh)
    rare, often = pickle.loads(pickle.dumps(fresh))
    assert rare.steps == 900 > often.steps and often.lost >= 100 and often.steps % 16 == 0
    assert rare.full == pytest.approx(900 / 8, abs=30)
    assert fresh.curve(loss=0.2) == [often]


def test_intervals_cover_when_steps_differ_in_size_and_fail_whole():
    runs = run_experiment(
        Bursty, 0, vary={"seed": range(150)}, min_errors=0, max_steps=120, workers=1
    )
    assert sum(p.per_low <= 0.05 <= p.per_high for p in runs) >= 136  # 95% fails 1 in 100
    assert sum(p.tries_low <= 2 <= p.tries_high for p in runs) >= 136
    widths = [point.tries_high - point.tries_low for point in runs]
    assert np.mean(widths) < 1.3 * 3.92 * np.std([point.tries for point in runs])


def test_a_curve_ends_below_its_target_and_is_drawn_by_its_first_rate():
    results = run_experiment(REPETITION, range(9), target_rate=1e-2, max_steps=50, workers=1)
    assert [point.snr_db for point in results] == [0, 1]  # 0.0176 and 0.0091
    (line, *_) = plot_results(results).axes[0].lines
    assert list(line.get_ydata()) == [point.ber for point in results]


def test_a_rate_without_trials_is_empty(own):
    run_experiment(own("return {'n': 0, 'e': 0}"), 0, max_steps=3, out="a.csv", workers=1)
    assert load_results("a.csv").points[0].r is None


def test_names_stay_text(own):
    spelling = own("return {'=N': 4, 'Bit errors': 1}", "{'-r': ('Bit errors', '=N')}")
    run_experiment(spelling, 0, max_steps=3, out="a.csv", workers=1)
    assert read_csv("a.csv")[0]["'=N"] == "12"
    assert load_results("a.csv").rows()[0]["-r"] == 0.25


def test_a_file_takes_neither_an_edited_class_nor_another_command(own):
    run_experiment(own(), 0, max_steps=3, out="a.csv", workers=1)
    with pytest.raises(ValueError, match=r"another version of mine\.py:Mine"):
        run_experiment(own("return {'n': 4, 'e': 2}"), 0, out="a.csv", workers=1)
    with pytest.raises(ValueError, match="made with smscma run"):
        run_experiment("ber", 0, out="a.csv", workers=1)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / 0", "line 5: ZeroDivisionError"),
        ("pass", r"line 4\) must return a dict.*None"),
        ("return {'n': 4}", r"line 4\) returned no counter 'e'"),
        ("return {'n': 4, 'e': -1}", r"line 4\).*whole number.*'e', got -1"),
        ("return {'n': 4, 'e': 0.5}", "whole number.*0.5"),
        ("return {'n': 4, 'e': np.nan}", "whole number.*nan"),
        ("return {'n': 4, 'e': np.ones(2)}", "whole number.*array"),
        ("return {'n': 4, 'e': 1, 'seed': 1}", "name seed, which another column has"),
        ("return {'n': 4, 'e': 1, 5: 1}", "by text, got 5"),
    ],
)
def test_what_a_step_returns_is_checked(own, body, message):
    with pytest.raises(ValueError, match=f"mine.py:Mine stopped at 0 dB.*{message}"):
        run_experiment(own(body), 0, workers=1)


@pytest.mark.parametrize(
    ("rates", "settings", "message"),
    [
        ("None", {}, "needs rates"),
        ("{'r': 'en'}", {}, "needs rates"),
        ("{'e': ('e', 'n')}", {}, "name e, which another column has"),
        ("{'r': ('e', 'n')}", {"taps": 3}, "no setting 'taps'"),
        ("{'r': ('e', 'n')}", {"vary": {"taps": [3]}}, "with taps = 3.*TypeError"),
        ("{'r': ('e', 'n')}", {"snr_db": None, "ebn0_db": 0}, "give snr_db"),
    ],
)
def test_a_bad_declaration_is_refused_before_any_work(own, rates, settings, message):
    with pytest.raises(ValueError, match=message):
        run_experiment(own(rates=rates), **{"snr_db": 0, "progress": pytest.fail} | settings)


class Counting:
    version = 1
    rates = {"r": ("rounds", "n")}  # noqa: RUF012

    def __init__(self, bits=()):
        self.count = 9 if bits is None else len(bits)

    def step(self, rng, snr_db):
        return {"n": 10, "rounds": self.count}


class Recounting(Counting):
    pass


def test_classes_of_the_program_get_varied_options_as_they_are():
    vary = {"bits": [None, (1, 2), np.ones(3)]}
    results = run_experiment([Counting, Recounting], 0, vary=vary, max_steps=1, workers=1)
    assert [point.r for point in results] == [0.9, 0.2, 0.3] * 2
    with pytest.raises(ValueError, match="for a class but not for an object"):
        run_experiment(Counting(), 0, vary=vary)


def test_every_column_is_an_attribute_even_if_ber_has_one_of_that_name():
    (point,) = run_experiment(Counting, 0, vary={"bits": ["abc"]}, max_steps=2, workers=1)
    assert (point.rounds, point.bits, point.max_steps, point.min_errors) == (6, "abc", 2, 200)


def test_an_option_that_was_typed_in_full_joins_the_grid():
    shared = {"snr_db": 0, "max_steps": 1, "out": "a.csv", "workers": 1}
    run_experiment(f"{REPETITION}:copies=5", **shared)
    run_experiment(REPETITION, vary={"copies": [1, 3]}, **shared)
    (line, *_) = plot_results("a.csv").axes[0].lines
    assert list(line.get_xdata()) == [1, 3, 5]
