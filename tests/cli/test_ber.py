import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

import smscma
from commands import EXAMPLES, SMSCMA, read_csv, run, untimed, wait_until
from smscma.cli import main
from smscma.sweep import load_results, simulate

# It waits while the file `hold` exists, so a test can interrupt a sweep at any speed.
HELD = """import os, time, smscma
class Held:
    def __init__(self, system):
        self.sud = smscma.SUD(system)
    def detect(self, y, h, noise_var):
        time.sleep(0.2 * os.path.exists("hold"))
        return self.sud.detect(y, h)
"""


def test_the_command_prints_a_plain_table_and_writes_a_plain_csv(tmp_path):
    flags = "--codebook qam2 --tx 4 --rx 4 --snr -2:4:6 --detector sud --detector fcsd:35,70,50"
    flags += " --min-errors 0 --max-symbols 1e4 --seed 1 --workers 2 --out new/ber.csv"
    done = run("ber", *flags.split(), cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    rows, lines = read_csv(tmp_path / "new" / "ber.csv"), done.stdout.splitlines()[1:]
    names = ["detector", "snr_db", "symbols", "bits", "bit_errors", "ber", "ber_low", "ber_high"]
    assert list(rows[0])[:8] == names
    assert [(row["snr_db"], row["bits"]) for row in rows] == 2 * [
        (snr, "180000") for snr in ("-2", "2", "6")
    ]
    for row, line in zip(rows, lines, strict=True):
        assert line.split()[:4] == [row[n] for n in ("detector", "snr_db", "symbols", "bit_errors")]
    # The plain C++ detector gave 6.987e-2 ± 6.4e-4 over 40,000 symbols.
    assert float(rows[2]["ber"]) == pytest.approx(6.987e-2, abs=4.5e-3)


def test_every_flag_reaches_the_sweep(tmp_path, capsys):
    flags = "--codebook standard --tx 3 --active 2 --rotation 1 --rx 2 --detector maxlog:3"
    flags += " --ebn0 -3 -1,9 40 --code-rate 1/2 --min-errors 9 --max-symbols 1500 --target-ber 0.1"
    flags += " --fading Rician --k-factor 2 --block-length 5 --flat --tx-correlation 0.1"
    flags += " --rx-correlation -0.2 --power-offsets-db -2:1:3 --estimation-error 0.01 --gmi"
    flags += " --seed 7 --label mine --workers 1"
    files = ["--out", str(tmp_path / "a.mat"), "--plot", str(tmp_path / "a.svg")]
    assert main(["ber", *flags.split(), *files]) == 0
    called = simulate(
        smscma.System(smscma.Codebook.standard(), 3, 2, smscma.rgsm(3, 2, 1)),
        "maxlog:3",
        ebn0_db=[-3, -1, 9, 40],
        code_rate=0.5,
        channel=smscma.ChannelModel("rician", 2, 5, True, 0.1, -0.2, range(-2, 4), 0.01),
        min_errors=9,
        max_symbols=1500,
        target_ber=0.1,
        gmi=True,
        seed=7,
        label="mine",
        workers=1,
    )
    assert untimed(load_results(tmp_path / "a.mat").rows()) == untimed(called.rows())
    assert f"{called.points[0].gmi:.3f}" in capsys.readouterr().out
    assert "Eb/N0" in (tmp_path / "a.svg").read_text(encoding="utf-8")


def signalled(words, folder, sent):
    """The exit status and complaint of a sweep that gets a signal once it has saved ber.csv."""
    with subprocess.Popen(
        [*SMSCMA, *words], cwd=folder, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        wait_until((folder / "ber.csv").exists)
        # A terminal sends Ctrl-C and its hang-up to the workers too.
        (os.kill if sent == signal.SIGKILL else os.killpg)(process.pid, sent)
        # The workers share this pipe, so it closes only once they have ended too.
        complaint = process.communicate(timeout=30)[1]
    return process.returncode, complaint


@pytest.mark.parametrize(
    ("sent", "workers"), [(signal.SIGINT, 1), (signal.SIGINT, 2), (signal.SIGKILL, 2)]
)
def test_an_interrupted_sweep_goes_on_to_the_same_counts(tmp_path, monkeypatch, sent, workers):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "held.py").write_text(HELD)
    (tmp_path / "hold").touch()
    flags = "ber --codebook qam2 --detector held.py:Held --snr 5 --block-length 7 --min-errors 0"
    words = [*flags.split(), "--max-symbols", "200000", "--out"]
    status, complaint = signalled([*words, "ber.csv", "--workers", str(workers)], tmp_path, sent)
    if sent == signal.SIGINT:
        assert (status, complaint.count("\n")) == (130, 1)
    assert read_csv("ber.csv")[0]["complete"] == "0"
    (tmp_path / "hold").unlink()
    assert [main([*words, name, "--workers", "1"]) for name in ("ber.csv", "fresh.csv")] == [0, 0]
    assert untimed(read_csv("ber.csv")) == untimed(read_csv("fresh.csv"))


def test_a_closed_terminal_stops_the_workers_in_one_line(tmp_path):
    flags = "ber --detector sud --snr 5 --min-errors 0 --max-symbols 1e10 --workers 2 --out ber.csv"
    status, complaint = signalled(flags.split(), tmp_path, signal.SIGHUP)
    assert (status, complaint.count("\n")) == (129, 1)


def test_a_slow_sweep_saves_long_before_its_first_thousand_symbols(tmp_path):
    slow = HELD.replace('0.2 * os.path.exists("hold")', "0.1 * len(y)")
    (tmp_path / "slow.py").write_text(slow)
    flags = "ber --detector slow.py:Held --snr 5 --workers 1 --out ber.csv"
    with subprocess.Popen([*SMSCMA, *flags.split()], cwd=tmp_path) as process:
        wait_until((tmp_path / "ber.csv").exists)
        process.kill()
    assert int(read_csv(tmp_path / "ber.csv")[0]["symbols"]) < 100


def test_ctrl_c_does_not_advise_overwriting_what_was_saved(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stop.py").write_text(HELD.replace("return", "raise KeyboardInterrupt #"))
    flags = "ber --detector stop.py:Held --workers 1 --out ber.csv --overwrite"
    assert main(flags.split()) == 130
    assert "the same command without --overwrite goes on" in capsys.readouterr().err


def test_a_figure_that_fails_leaves_the_table(tmp_path, capsys):
    detectors = [f"--detector=msud:{iterations}" for iterations in range(1, 74)]
    flags = ["--snr=0", "--max-symbols=1", "--workers=1", f"--plot={tmp_path}/a.png"]
    assert main(["ber", *detectors, *flags]) == 1
    printed, complaint = capsys.readouterr()
    assert "limited to 72 curves" in complaint
    assert printed.count("msud:") == 73


def test_a_terminal_shows_progress():
    ours, theirs = pty.openpty()
    words = [*SMSCMA, "ber", "--snr", "0", "--workers", "1"]
    settings = {"stdout": subprocess.DEVNULL, "env": {**os.environ, "TERM": "xterm"}}
    shown = b""
    with subprocess.Popen(words, stderr=theirs, **settings), suppress(OSError):
        os.close(theirs)
        while chunk := os.read(ours, 4096):
            shown += chunk
    os.close(ours)
    assert b"100%" in shown


def test_plot_names_its_figure_after_the_first_file(tmp_path):
    system = smscma.System(smscma.Codebook.qam(2))
    simulate(system, "sud", [0, 5], workers=1, out=tmp_path / "ber.csv")
    done = run("plot", "ber.csv", "--bound", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (0, "")
    assert (tmp_path / "ber.png").read_bytes().startswith(b"\x89PNG")


def test_the_example_script_draws_its_figure(tmp_path):
    subprocess.run([sys.executable, EXAMPLES / "ber_sweep.py"], cwd=tmp_path, check=True)
    assert (tmp_path / "ber_sweep.png").read_bytes().startswith(b"\x89PNG")
