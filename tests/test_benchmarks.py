"""The benchmarks are too slow for the suite. Small runs show that they still fit the library."""

import itertools
import runpy
import time
from pathlib import Path

import pytest

import smscma

FOLDER = Path(__file__).parents[1] / "benchmarks"


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    return lambda name: runpy.run_path(str(FOLDER / f"{name}.py"))


def ticking(monkeypatch, clock):
    """Makes each reading of a clock one second later than the last."""
    monkeypatch.setattr(time, clock, itertools.count().__next__)


def test_the_channels_time_is_for_each_symbol_that_it_drew(script, monkeypatch):
    measure, drawn, carry = script("channels")["seconds_per_symbol"], [], smscma.Channel._carry
    monkeypatch.setattr(smscma.Channel, "_carry", lambda *given: drawn.append(carry(*given)))
    ticking(monkeypatch, "process_time")
    seconds = measure({"downlink": True})
    assert seconds * sum(len(y) for y, _ in drawn) == pytest.approx(7)  # its seven rounds
    assert (drawn[-1][1][:, 0] == drawn[-1][1][:, 1]).all()  # a resource's users share their gains


def test_the_sweeps_yardstick_times_mpa_for_each_symbol(script, monkeypatch):
    measure, decided, detect = script("sweep")["detector_seconds"], [], smscma.MPA.detect
    monkeypatch.setattr(smscma.MPA, "detect", lambda *given: decided.extend(detect(*given)))
    ticking(monkeypatch, "perf_counter")
    assert measure("qam2", 6, 2000) == 1 / 2000
    assert len(decided) == 2000


def test_the_choice_of_detectors_counts_no_errors_without_noise(script):
    choice = script("choice")
    assert choice["measure"](choice["all_pairs"](4, 4), 60, 100, "kbest:64")[1] == 0


def test_the_access_benchmark_receives_its_packets(script):
    assert script("access")["measure"](5, -8)[2] == 5
