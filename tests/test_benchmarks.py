"""The benchmarks are too slow for the suite. Small runs show that they still fit the library."""

import runpy
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "benchmarks"


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    return lambda name: runpy.run_path(str(FOLDER / f"{name}.py"))


def test_the_channels_and_the_sweeps_yardstick_give_times(script):
    assert script("channels")["seconds_per_symbol"]({"downlink": True}) > 0
    assert script("sweep")["detector_seconds"]("qam2", 6, 1000) > 0


def test_the_choice_of_detectors_counts_no_errors_without_noise(script):
    choice = script("choice")
    assert choice["measure"](choice["all_pairs"](4, 4), 60, 100, "kbest:64")[1] == 0
