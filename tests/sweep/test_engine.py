"""The engine with a trial that is no radio, and what a sweep does when things go wrong."""

import multiprocessing
import os
import subprocess
import sys
import threading
import warnings
from dataclasses import dataclass
from types import ModuleType

import numpy as np
import pytest

import smscma
from commands import read_csv
from smscma.cli import main
from smscma.sweep import simulate
from smscma.sweep.engine.drive import drive
from smscma.sweep.engine.plan import Ladder, Plan, Rung
from smscma.sweep.engine.stopping import Limits
from smscma.sweep.engine.work import TaskResult, run_task

SYSTEM = smscma.System(smscma.Codebook.qam(2), 4, 2)


@dataclass
class Hits:
    start: int = 0
    stop: int = 0
    evidence: int = 0
    seconds = 0.0

    @property
    def rate(self):
        return self.evidence / self.stop

    def then(self, later):
        assert later.start == self.stop
        return Hits(self.start, later.stop, self.evidence + later.evidence)


class Multiples:
    """Step i is an error if `level` divides i + 1. Entrant 1 breaks at step 150."""

    stride, least, batch = 100, 4, 50

    def draws(self, level, batches):
        return ((level, steps) for steps in batches)

    def score(self, entrant, draw):
        level, steps = draw
        if entrant == 1 and 150 in steps:
            raise ValueError("broken")
        return Hits(steps.start, steps.stop, steps.stop // level - steps.start // level)


def planned(levels, entrants=(0,), target=0, min_errors=10):
    limits = Limits(min_errors, 2000, Multiples.stride)
    ends = (lambda hits: hits.rate < target) if target else None
    curves = [Ladder(0, e, [Rung(x, limits, Hits()) for x in levels], ends) for e in entrants]
    return Plan([Multiples()], curves), curves


def finished(plan, curves):
    drive(plan, 1, None, lambda: None, lambda workers: None)
    return [[(run.counts.stop, bool(run.error)) for run in curve.rungs] for curve in curves]


def test_points_end_at_the_checkpoint_that_holds_their_errors_and_curves_below_the_target():
    (curve,) = finished(*planned([5, 25, 300, 500], target=1 / 200))
    assert curve == [(100, False), (300, False), (2000, False)]


def test_a_failure_counts_only_where_its_steps_are_needed_and_spares_the_others():
    assert finished(*planned([5, 25], entrants=(0, 1))) == [
        [(100, False), (300, False)],
        [(100, False), (150, True)],
    ]


def test_reports_may_come_in_any_order():
    plan, (curve,) = planned([7, 150], min_errors=12)
    while not plan.finished:
        tasks = [task for _ in range(5) if (task := plan.next_task(1e-6, 5))]
        for task in reversed(tasks):
            plan.join(run_task(Multiples(), task))
    assert [run.counts for run in curve.rungs] == [Hits(0, 100, 14), Hits(0, 1800, 12)]
    assert plan.share == 1


@pytest.mark.parametrize(("seconds_per_step", "second_task"), [(0.001, 96), (0.1, 20), (9, 4)])
def test_a_slow_entrant_gets_short_tasks_from_the_start(seconds_per_step, second_task):
    plan, _ = planned([1000])
    first = plan.next_task(0.1, 1)
    report = run_task(Multiples(), first)
    plan.join(TaskResult(first, report.pieces, {0: seconds_per_step * first.stop}))
    second = plan.next_task(0.1, 1)
    assert (first.stop, second.stop - second.start) == (4, second_task)


def test_one_detectors_error_lets_the_others_finish_and_is_named(tmp_path, capsys):
    flags = "ber --codebook qam2 --rx 2 --snr -10,60 --detector ml:300 --detector sud --workers 1"
    assert main([*flags.split(), "--max-symbols=3000", f"--out={tmp_path}/ber.csv"]) == 1
    printed, complaint = capsys.readouterr()
    assert complaint.startswith("smscma ber: ml:300 stopped at -10 dB, ML ran past")
    done = [
        (r["detector"], r["snr_db"]) for r in read_csv(tmp_path / "ber.csv") if r["complete"] == "1"
    ]
    assert done == [("ml:300", "60"), ("sud", "-10"), ("sud", "60")]
    assert printed.count("sud") == 2


def test_a_target_that_the_symbols_cannot_show_gets_a_hint():
    settings = {"snr_db": 0, "max_symbols": 1000, "workers": 1}
    with pytest.warns(UserWarning, match=r"cannot show a BER of 1e-06.*max-symbols.*5\.6e\+06"):
        simulate(SYSTEM, "sud", target_ber=1e-6, **settings)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        simulate(SYSTEM, "sud", target_ber=1e-3, **settings)


class TaskResulter:
    """Writes down where it runs, and waits without computing."""

    def __init__(self, log, held=None):
        self.log, self.held = log, held

    def detect(self, y, h, noise_var):
        with self.log.open("a") as log:
            print(os.getpid(), os.environ.get("OPENBLAS_NUM_THREADS"), file=log)
        threading.Event().wait(0.1)
        return np.zeros((len(y), 6), int)


def test_time_is_the_processors_and_not_the_clocks(tmp_path):
    (point,) = simulate(SYSTEM, TaskResulter(tmp_path / "log"), 0, max_symbols=10, workers=1)
    assert 0 < point.seconds_per_symbol * 10 < 0.05


@pytest.mark.parametrize("held", [threading.Lock(), None], ids=["a lock", "no module"])
def test_an_object_that_cannot_reach_a_worker_runs_here(tmp_path, monkeypatch, held):
    module = ModuleType("only_here")  # without a file, so neither importable nor sent along
    module.TaskResulter = TaskResulter
    monkeypatch.setitem(sys.modules, "only_here", module)
    monkeypatch.setattr(TaskResulter, "__module__", "only_here")
    (point,) = simulate(SYSTEM, TaskResulter(tmp_path / "log", held), 0, max_symbols=10, workers=2)
    assert (tmp_path / "log").read_text().split()[0] == str(os.getpid())
    assert point.symbols == 10


SCRIPT = """import os, numpy as np, smscma
class Mine:
    def __init__(self, system): pass
    def detect(self, y, h, noise_var):
        print(os.getpid(), os.environ["OPENBLAS_NUM_THREADS"], os.environ["MKL_NUM_THREADS"])
        return np.zeros((len(y), 6), int)
print(os.getpid(), flush=True)
smscma.sweep.simulate(smscma.System(smscma.Codebook.qam(2)), Mine, 0, max_symbols=9, workers=2)
"""


def test_a_script_needs_no_guard_and_its_class_runs_in_workers_of_one_thread_unless_told(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    command, env = [sys.executable, "script.py"], os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    env.pop("MKL_NUM_THREADS", None)
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    (parent,), (worker, *threads) = done.stdout.split(), done.stderr.split()
    assert (done.returncode, threads) == (0, ["2", "1"]) and worker != parent


def test_a_killed_sweep_ends_without_a_word(tmp_path):
    ending = "progress=lambda *_: os.kill(os.getpid(), 9), workers=2"
    script = SCRIPT.replace("Mine, 0", "'sud', 0").replace("workers=2", ending)
    (tmp_path / "script.py").write_text(script)
    # The pipes close only when the workers and their trackers have ended too.
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr) == (-9, b"")


def test_workers_start_in_a_folder_that_has_a_signal_py(tmp_path, monkeypatch):
    if sys.version_info < (3, 11):
        pytest.skip("an interpreter cannot be told to leave its folder out of the path")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "signal.py").write_text("raise SystemExit(3)")
    assert len(simulate(SYSTEM, "sud", 0, max_symbols=1, workers=2)) == 1


def test_a_sweep_inside_a_daemon_process_runs_there(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert len(simulate(SYSTEM, "sud", 0, max_symbols=1, workers=2)) == 1


def test_a_large_system_gets_detectors_that_suit_it():
    large = smscma.System(smscma.Codebook.named("8x28"), 4, 8)
    with pytest.warns(UserWarning, match="too large for"):
        results = simulate(large, snr_db=10, max_symbols=4, workers=1)
    assert results.detectors == ["ep:10", "kbest:64"]
