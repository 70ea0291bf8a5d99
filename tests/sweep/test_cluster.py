"""A real scheduler and workers, on loopback."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pytest

import smscma
from commands import EXAMPLES, SMSCMA, read_csv, run, untimed, wait_until
from smscma.sweep import load_results, run_experiment, simulate

distributed = pytest.importorskip("distributed")

SYSTEM = smscma.System(smscma.Codebook.qam(2), 4, 2)
SLOW = """import time, smscma
class Slow:
    def __init__(self, system):
        self.sud = smscma.SUD(system)
    def detect(self, y, h, noise_var):
        time.sleep({})
        return self.sud.detect(y, h)
"""
# Without its HTTP port on loopback too, a scheduler or worker would listen on every interface.
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    file = folder / "scheduler.json"
    with ExitStack() as stack:

        def start(role, *flags, **env):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOCAL, *flags]
            command += ["--scheduler-file", file]
            env = os.environ | env
            process = subprocess.Popen(command, cwd=folder, env=env, stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        scheduler = start(
            "scheduler", "--port", "0", DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES="1"
        )
        flags = "--no-nanny", "--nthreads", "1", "--local-directory", folder
        workers = [start("worker", *flags) for _ in range(2)]
        wait_until(file.exists)
        client = distributed.Client(scheduler_file=str(file), set_as_default=False, timeout=60)
        stack.callback(client.close)
        client.wait_for_workers(2, timeout=120)
        address = client.scheduler.address
        yield SimpleNamespace(
            address=address,
            client=client,
            scheduler=scheduler,
            workers=workers,
            add_worker=lambda: workers.append(start("worker", *flags)),
        )


def test_the_command_gives_the_local_counts_with_a_file_that_workers_lack(cluster, tmp_path):
    (tmp_path / "slow.py").write_text(SLOW.format(0))
    flags = ["ber", "--codebook", "qam2", "--snr", "4,8", "--max-symbols", "20000"]
    flags += ["--detector", "slow.py:Slow", "--detector", "mpa"]
    remote = run(*flags, "--scheduler", cluster.address, "--out", "remote.csv", cwd=tmp_path)
    assert (remote.returncode, remote.stderr) == (0, "")
    run(*flags, "--workers", 1, "--out", "local.csv", cwd=tmp_path)
    assert untimed(read_csv(tmp_path / "remote.csv")) == untimed(read_csv(tmp_path / "local.csv"))


def test_an_own_experiment_takes_its_neighbours_to_the_workers(cluster, tmp_path):
    (tmp_path / "odds.py").write_text("LOSS = 0.3")
    (tmp_path / "mine.py").write_text(
        "import odds\nclass Mine:\n    rates = {'per': ('lost', 'sent')}\n"
        "    def step(self, rng, snr_db): return {'sent': 1, 'lost': rng.random() < odds.LOSS}\n"
    )

    def remove(*progress):
        (tmp_path / "odds.py").unlink(missing_ok=True)

    settings = {"min_errors": 0, "max_steps": 500, "progress": remove, "scheduler": cluster.client}
    (point,) = run_experiment(f"{tmp_path}/mine.py:Mine", 0, **settings)
    seeds = (np.random.SeedSequence(0, spawn_key=(step,)) for step in range(500))
    assert point.lost == sum(np.random.default_rng(seed).random() < 0.3 for seed in seeds)


def test_bursts_give_the_local_counts(cluster):
    settings = {"system": SYSTEM, "payload_bytes": 20, "min_errors": 0, "max_steps": 8}
    (remote,) = run_experiment("per", 10, scheduler=cluster.client, **settings)
    (local,) = run_experiment("per", 10, workers=1, **settings)
    assert 0 < remote.packet_errors == local.packet_errors < 48


def test_a_coded_grid_takes_its_matrix_to_the_workers(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("h.npy", [[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
    settings = {"snr_db": 6, "code": "ldpc:h.npy", "vary": {"rounds": [1, 2]}, "min_errors": 50}
    local = simulate(SYSTEM, "mpa", workers=1, **settings)
    remote = simulate(SYSTEM, "mpa", scheduler=cluster.client, **settings)
    assert untimed(remote.rows()) == untimed(local.rows())


def test_own_channels_reach_workers_that_lack_their_files(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLES / "nakagami.py", tmp_path)
    np.save("gains.npy", np.random.default_rng(0).normal(size=(3000, *SYSTEM.h_shape)))
    vary = {"channel": ["nakagami.py:Nakagami:m=2", "gains.npy"]}
    settings = {"snr_db": 6, "vary": vary, "min_errors": 0, "max_symbols": 3000}
    local = simulate(SYSTEM, "sud", workers=1, **settings)

    def remove_files(share, text):
        for name in ("nakagami.py", "gains.npy"):
            (tmp_path / name).unlink(missing_ok=True)

    remote = simulate(SYSTEM, "sud", scheduler=cluster.client, progress=remove_files, **settings)
    assert untimed(remote.rows()) == untimed(local.rows())


TRAINED = """import pathlib, smscma
def weights():
    return int(pathlib.Path(__file__).with_name("w.txt").read_text())
AT_IMPORT = weights()
class Early:
    def __init__(self, system):
        self.detect = smscma.MPA(system, AT_IMPORT).detect
class Late:
    def __init__(self, system):
        self.detect = smscma.MPA(system, weights()).detect
"""


def test_workers_keep_no_data_from_an_earlier_command(cluster, tmp_path):
    (tmp_path / "net.py").write_text(TRAINED)
    for iterations in (1, 4):
        (tmp_path / "w.txt").write_text(str(iterations))
        flags = "ber --codebook qam2 --snr 0 --detector net.py:Early --out ber.csv --overwrite"
        flags += f" --detector mpa:{iterations} --scheduler {cluster.address}"
        assert run(*flags.split(), cwd=tmp_path).returncode == 0
        own, built_in = load_results(tmp_path / "ber.csv")
        assert own.user_ber == built_in.user_ber


def test_workers_build_a_class_anew_for_each_sweep(cluster, tmp_path):
    (tmp_path / "net.py").write_text(TRAINED)
    settings = {"snr_db": 6, "min_errors": 0, "max_symbols": 3000}
    for iterations in (1, 4):
        (tmp_path / "w.txt").write_text(str(iterations))
        (own,) = simulate(SYSTEM, f"{tmp_path}/net.py:Late", scheduler=cluster.client, **settings)
        (built_in,) = simulate(SYSTEM, f"mpa:{iterations}", workers=1, **settings)
        assert own.user_ber == built_in.user_ber


def test_a_detectors_error_comes_back_and_a_borrowed_client_stays_open(cluster):
    class Broken:
        def detect(self, y, h, noise_var):
            raise KeyError("lost")

    with pytest.raises(ValueError, match=r"Broken failed at line \d+: KeyError"):
        simulate(SYSTEM, Broken(), 0, scheduler=cluster.client)
    assert cluster.client.submit(abs, -1).result() == 1


@pytest.mark.parametrize("address", ["", "127.0.0.1", "127.0.0.1:x", "udp://127.0.0.1:1", 8786])
def test_a_malformed_address_is_refused_before_connecting(address):
    with pytest.raises(ValueError, match="must be like tcp://host:8786"):
        simulate(SYSTEM, "sud", 0, scheduler=address)


@pytest.mark.parametrize("local", [False, True])
def test_an_interrupt_is_not_lost_in_a_finaliser(cluster, local):
    class Finalised:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    settings = {"min_errors": 0, "max_symbols": 20_000}
    settings |= {"workers": 2} if local else {"scheduler": cluster.client}
    once = [Finalised()]
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            simulate(SYSTEM, "sud", 0, progress=lambda *_: once.clear(), **settings)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)


def test_an_interrupt_is_one_line_and_keeps_the_counts(cluster, tmp_path):
    (tmp_path / "slow.py").write_text(SLOW.format(0.04))
    flags = "ber --detector slow.py:Slow --snr 0 --min-errors 0 --max-symbols 1e9 --out ber.csv"
    words = [*SMSCMA, *flags.split(), "--scheduler", cluster.address]
    with subprocess.Popen(words, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        wait_until((tmp_path / "ber.csv").exists)
        process.terminate()
        complaint = process.communicate(timeout=120)[1]
    assert complaint == "smscma ber: interrupted: the same command goes on from here\n"
    assert (process.returncode, len(load_results(tmp_path / "ber.csv"))) == (143, 1)


def interrupted_by_killing(process, cluster, tmp_path):
    def kill_midway(share, text):
        if share > 0.2:
            process.kill()

    (tmp_path / "slow.py").write_text(SLOW.format(0.04))
    return simulate(
        SYSTEM,
        f"{tmp_path}/slow.py:Slow",
        10,
        min_errors=0,
        max_symbols=50_000,
        scheduler=cluster.address,
        out=tmp_path / "ber.csv",
        progress=kill_midway,
    )


def test_killing_a_worker_midway_changes_no_count(cluster, tmp_path):
    (point,) = interrupted_by_killing(cluster.workers[0], cluster, tmp_path)
    assert cluster.workers[0].wait(10) < 0
    (local,) = simulate(SYSTEM, "sud", 10, min_errors=0, max_symbols=50_000, workers=1)
    assert (point.user_ber, point.ber_high) == (local.user_ber, local.ber_high)


def test_a_sweep_waits_aloud_when_the_last_worker_dies_with_a_report(cluster, tmp_path):
    waited = []

    def watch(share, text):
        if share > 0.2 and cluster.workers[1].poll() is None:
            time.sleep(1)  # so that it has finished tasks
            cluster.workers[1].kill()
        if text.startswith("waiting") and not waited:
            waited.append(share)
            cluster.add_worker()

    (tmp_path / "slow.py").write_text(SLOW.format(0.04))
    settings = {"min_errors": 0, "max_symbols": 80_000, "scheduler": cluster.address}
    (point,) = simulate(SYSTEM, f"{tmp_path}/slow.py:Slow", 10, progress=watch, **settings)
    assert (len(waited), point.symbols) == (1, 80_000)


def test_a_task_that_kills_its_workers_is_not_blamed_on_versions(cluster, tmp_path):
    cluster.add_worker()
    (tmp_path / "crash.py").write_text(SLOW.format("__import__('os')._exit(7)"))
    with pytest.raises(ChildProcessError, match="each worker that ran it died"):
        simulate(SYSTEM, f"{tmp_path}/crash.py:Slow", 0, max_symbols=1, scheduler=cluster.address)


def test_losing_the_scheduler_is_one_line_and_keeps_the_counts(cluster, tmp_path):
    """It ends the cluster, so it comes last."""
    cluster.add_worker()
    (tmp_path / "slow.py").write_text(SLOW.format(0.04))
    flags = "ber --detector slow.py:Slow --snr 0 --min-errors 0 --max-symbols 1e9 --out ber.csv"
    words = [*SMSCMA, *flags.split(), "--scheduler", cluster.address]
    with subprocess.Popen(words, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        wait_until((tmp_path / "ber.csv").exists)
        cluster.scheduler.kill()
        complaint = process.communicate(timeout=120)[1]
    assert complaint == "smscma ber: lost the connection to the Dask scheduler\n"
    assert (process.returncode, len(load_results(tmp_path / "ber.csv"))) == (1, 1)
