import os
import signal
import subprocess
import sys
from argparse import ArgumentTypeError

import pytest

from commands import SMSCMA, run, wait_until
from smscma.cli import _COMMANDS, main
from smscma.cli.options import count, numbers
from smscma.files import atomic_write


@pytest.mark.parametrize("command", ["", *_COMMANDS])
def test_help_imports_nothing_slow(command):
    script = (
        "import sys; from smscma.cli import main; status = main(sys.argv[1:]); "
        "slow = {'scipy', 'matplotlib', 'distributed', 'gnuradio', 'rich'} & set(sys.modules); "
        "sys.exit(status or str(slow or '') or 0)"
    )
    words = [sys.executable, "-c", script, *command.split(), "--help"]
    done = subprocess.run(words, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith(f"usage: smscma {command}")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("bre", "invalid choice: 'bre'"),
        ("ber --snrs 3", "--snrs"),
        ("ber --snr 0:10", "start:step:stop"),
        ("ber --snr 999", "snr_db must lie in"),
        ("ber --snr 1 --ebn0 1", "not allowed"),
        ("ber --tx 3", "power of two"),
        ("ber --rx 999", "limited to 256"),
        ("ber --rotation 1", "--active"),
        ("ber --codebook missing.mat", "missing.mat"),
        ("ber --detector zf", "unknown detector 'zf'"),
        ("ber --detector fcsd:1,2", "3 values"),
        ("ber --detector missing.py:A", "missing.py"),
        ("ber --detector mine.py", "mine.py:Class"),
        ("ber --code-rate 1/0", "a fraction"),
        ("ber --fading rician", "--k-factor"),
        ("ber --fading awgn", "tx_antennas = 1"),
        ("ber --power-offsets-db -3,0", "6 values"),
        ("ber --seed -1", "seed"),
        ("ber --workers 100000", "limited to"),
        ("ber --out .", "directory"),
        ("ber --out new/", "directory"),
        ("ber --out ber.png", ".csv or .mat"),
        ("ber --plot ber.jpg", ".png, .pdf, .svg or .eps"),
        ("complexity --out counts.mat", "written as .csv"),
        ("complexity --codebook 8x28", "choose fewer codewords"),
        ("tune --codebook 8x28 --snr 6", "choose fewer codewords"),
        ("tune --snr 6 --out new/", "directory"),
        ("plot missing.csv", "missing.csv: No such file"),
        ("plot . --out a.png", "directory"),
        ("paper --format gif", "invalid choice"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(line, cause, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(line.split()) in (1, 2)
    printed, complaint = capsys.readouterr()
    assert (printed, complaint.count("\n"), list(tmp_path.iterdir())) == ("", 1, [])
    assert cause in complaint


@pytest.mark.parametrize("line", ["complexity --out", "tune --snr 6 --out", "codebook qam2 --save"])
def test_no_other_command_replaces_a_sweeps_file(line, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert [main(["complexity", "--out", "counts.csv"]) for _ in range(2)] == [0, 0]
    main(["ber", "--snr", "0", "--max-symbols", "1", "--workers", "1", "--out", "ber.csv"])
    before = (tmp_path / "ber.csv").read_bytes()
    assert main([*line.split(), "ber.csv"]) == 1
    assert "holds a sweep's results" in capsys.readouterr().err
    assert (tmp_path / "ber.csv").read_bytes() == before


def test_a_file_that_will_not_read_back_gets_a_warning_of_one_line(capsys, tmp_path):
    assert main(["codebook", "4x4", "--save", str(tmp_path / "square.npy")]) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("smscma codebook: warning: a .npy file does not record its axes")


def test_a_closed_pipe_ends_the_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    words = [*SMSCMA, "ber", "--snr", "0", "--max-symbols", "1", "--workers", "1"]
    done = subprocess.run(words, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_a_terminal_need_not_know_unicode():
    done = run("ber", "--max-symbols", 1, env={**os.environ, "PYTHONIOENCODING": "ascii"})
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0:2:5", [0, 2, 4]),
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
        ("4:-4:-4", [4, 0, -4]),
        ("−3, 1:1:2 7.5", [-3, 1, 2, 7.5]),
    ],
)
def test_a_range_includes_its_stop(text, values):
    assert numbers(text) == values


@pytest.mark.parametrize("text", ["", "x", "nan", "inf", "0:0:1", "5:1:0", "0:1e-9:1", "1e999999"])
def test_a_senseless_range_is_refused(text):
    with pytest.raises(ArgumentTypeError):
        numbers(text)


def test_a_count_may_be_a_power_of_ten_but_no_fraction():
    assert (count("2.5e6"), count("18446744073709551615")) == (2_500_000, 2**64 - 1)
    with pytest.raises(ArgumentTypeError):
        count("2.5")


def test_replacing_a_file_keeps_its_links_and_permissions(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    with atomic_write(link) as file:
        file.write(b"new")
        file.flush()
        assert target.read_text() == "old"
    assert (link.is_symlink(), target.read_text()) == (True, "new")
    assert target.stat().st_mode & 0o777 == 0o640


def test_a_repeated_flag_keeps_its_last_value_and_warns(capsys):
    line = "ber --codebook qam16 --codebook qam2 --detector sud --detector msud --snr 0 --workers 1"
    assert main([*line.split(), "--max-symbols", "1"]) == 0
    printed, complaint = capsys.readouterr()
    assert complaint.startswith("smscma ber: warning: --codebook is repeated")
    assert complaint.count("\n") == 1 and "sud" in printed and "msud:4" in printed


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_kill_ends_a_command_as_ctrl_c_does(number, tmp_path):
    out = tmp_path / "ber.csv"
    line = "ber --detector sud --snr 0 --min-errors 0 --max-symbols 1e12 --workers 1 --out"
    with subprocess.Popen([*SMSCMA, *line.split(), out], stderr=subprocess.PIPE) as sweep:
        wait_until(out.exists)
        sweep.send_signal(number)
        assert b"goes on from here" in sweep.stderr.read()
    assert (sweep.returncode, list(tmp_path.iterdir())) == (128 + number, [out])
