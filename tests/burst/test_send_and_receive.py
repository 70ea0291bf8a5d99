"""`smscma send` and `smscma receive`, as a user runs them."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import air
from smscma import BurstLink
from smscma.burst import Packet
from smscma.cli import main
from smscma.recordings.receiving import ReceivedFile

pytest.importorskip("sigmf")

FILES = {"a.bin": np.random.default_rng(1).bytes(1050), "é b.txt": b"hello", "empty": b""}
BURST_BYTES = 4336 * 4 * 8  # with --codebook qam2


@pytest.fixture
def smscma(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder that holds FILES, and gives its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    for name, data in FILES.items():
        Path(name).write_bytes(data)
    return lambda line, *more: (main([*line.split(), *more]), *capsys.readouterr())


def received(folder="received"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def edit_files(change):
    meta = Path("r.sigmf-meta")
    document = json.loads(meta.read_text())
    for entry in document["global"]["smscma:files"]:
        entry |= change
    meta.write_text(json.dumps(document))


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--format ci16 --codebook standard --tx 1 --rx 2",
        "--format ci8 --snr 22 --offset -0.3 --user-offset 0.005",
        "--codebook qam2 --tx 5 --active 2 --payload-bytes 105 --cyclic-prefix 32",
    ],
)
def test_files_come_back(flags, smscma):
    assert smscma(f"send --out r {flags}", *FILES)[::2] == (0, "")
    assert smscma("receive r.sigmf-meta")[::2] == (0, "")
    assert received() == FILES


def test_raw_files_take_the_link_from_metadata_or_from_flags(smscma):
    smscma("send --out r --raw --format ci16 --tx 2 --rx 3", *FILES)
    raw = "r-0.ci16 r-1.ci16 r-2.ci16"
    assert smscma(f"receive {raw} --link r.sigmf-meta")[0] == 0
    assert received() == FILES
    assert smscma(f"receive {raw} --tx 2 --out blind")[0] == 0
    assert received("blind") == {f"user-{u}.bin": data for u, data in enumerate(FILES.values())}
    status, _, error = smscma(f"receive {raw} --out wrong")
    assert status == 1
    assert "found no good packet" in error


def test_flags_may_repeat_a_part_of_the_metadata(smscma):
    smscma("send --out r --codebook qam2 --tx 2 --payload-bytes 90", *FILES)
    assert smscma("receive r --codebook qam2")[::2] == (0, "")
    assert received() == FILES
    error = smscma("receive r --codebook qam2 --payload-bytes 80")[2]
    assert error.endswith("another payload_bytes: drop --payload-bytes\n")


def test_two_recordings_are_not_taken_for_two_antennas(smscma):
    smscma("send empty --out r --tx 1 --user 0")
    smscma("send a.bin --out o --tx 1 --user 1")
    status, _, error = smscma("receive r o")
    assert status == 1
    assert "describe different bursts" in error


def test_a_tilde_is_the_home_folder(smscma, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    assert smscma("send --out=~/r", *FILES)[0] == smscma("receive ~/r --out=~/got")[0] == 0
    assert received("home/got") == FILES


def test_a_users_own_recording_can_be_played_over_the_air(smscma):
    smscma("send a.bin --out r --user 4 --codebook qam2")
    waveform = np.zeros((6, 4, 6 * 4336), complex)
    waveform[4] = np.fromfile("r.sigmf-data", "<c8").reshape(-1, 4).T
    captured = air.through(BurstLink(air.REFERENCE), waveform, np.random.default_rng(1))
    for antenna in range(3):
        captured[antenna].tofile(f"{antenna}.dat")
    assert smscma("receive 0.dat 1.dat 2.dat --link r")[0] == 0
    assert received() == {"a.bin": FILES["a.bin"]}


def test_every_lost_packet_is_reported_and_the_rest_is_kept_in_place(smscma):
    smscma("send --out r --codebook qam2", *FILES)
    data = bytearray(Path("r.sigmf-data").read_bytes())
    data[:BURST_BYTES] = bytes(BURST_BYTES)
    data[2 * BURST_BYTES : 3 * BURST_BYTES] = bytes(BURST_BYTES)
    Path("r.sigmf-data").write_bytes(data[: 4 * BURST_BYTES + 50_003])
    status, report, error = smscma("receive r")
    assert status == 1
    assert report.splitlines()[4:] == [
        "user 0 lost packet 0 (bytes 0-199)",
        "user 0 lost packet 2 (bytes 400-599)",
        "user 0 lost packets 4-5 (bytes 800-1049)",
        "user 1 lost packet 0 (bytes 0-4)",
        "user 2 lost packet 0",
    ]
    assert "is truncated" in error
    assert "lost 6 of the packets" in error
    assert error.count("\n") == 1
    sent = FILES["a.bin"]
    assert received() == {"a.bin": bytes(200) + sent[200:400] + bytes(200) + sent[600:800]}


@pytest.mark.parametrize(
    ("size", "words"), [(1050, "not the file that was sent"), (1700, "none of")]
)
def test_another_recordings_samples_are_noticed(size, words, smscma):
    Path("other").write_bytes(bytes(size))
    smscma("send a.bin --out r")
    smscma("send other --out o")
    Path("o.sigmf-data").replace("r.sigmf-data")
    status, _, error = smscma("receive r")
    assert status == 1
    assert words in error


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("../../x", ["0-x", "1-x"]),
        ("C:\\y\\x", ["0-x", "1-x"]),
        ("..", ["user-0.bin", "user-1.bin"]),
        ("\x1b[2J", ["user-0.bin", "user-1.bin"]),
        ("\ud800", ["user-0.bin", "user-1.bin"]),
    ],
)
def test_names_stay_in_the_folder_and_apart(name, expected, smscma):
    smscma("send a.bin empty --out r")
    edit_files({"name": name})
    assert smscma("receive r")[0] == 0
    assert received() == dict(zip(expected, [FILES["a.bin"], b""], strict=True))


def test_a_vast_claimed_size_costs_nothing(smscma):
    smscma("send a.bin --out r")
    edit_files({"size": 200 * 2**32})
    assert "lost packets 5-4294967295" in smscma("receive r")[1]
    assert received() == {"a.bin": FILES["a.bin"][:1000]}


def test_existing_files_are_replaced_only_on_request(smscma):
    smscma("send a.bin --out r")
    Path("a.bin").write_bytes(bytes(5000))
    assert "--overwrite" in smscma("receive r --out .")[2]
    assert Path("a.bin").read_bytes() == bytes(5000)
    assert smscma("receive r --out . --overwrite")[0] == 0
    assert Path("a.bin").read_bytes() == FILES["a.bin"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("send nothing --out x", "nothing: No such file"),
        ("send . --out x", "Is a directory"),
        ("send r.sigmf-data --out r", "one of the files to send"),
        ("send empty empty empty empty empty empty empty --out x", "6 users, but got 7"),
        ("send empty --out x --user 6", "none numbered 6"),
        ("send empty --out x --user 0 --snr 3", "drop --snr"),
        ("send empty --out x --payload-bytes 0", "at least 1"),
        ("send empty --out x --delay 17", "delay is limited to 16"),
        ("send empty --out .", "names no recording"),
        ("send empty --out x/", "names no recording"),
        ("receive nothing", "nothing: No such file"),
        ("receive r --tx 2", "drop --tx"),
        ("receive r --rx 2", "has 4 channels"),
        ("receive r --format ci8", "holds cf32_le"),
        ("receive r --link a.bin", "not JSON"),
        ("receive empty", "no good packet in 0 samples"),
    ],
)
def test_a_mistake_gets_one_line(line, words, smscma):
    smscma("send empty --out r")
    status, _, error = smscma(line)
    assert (status, error.count("\n")) == (1, 1)
    assert words in error
    assert not list(Path().glob("*x.sigmf*"))


def test_memory_does_not_grow_with_the_recording(smscma):
    def peak(packets):
        Path("big").write_bytes(bytes(200 * packets))
        tracemalloc.start()
        try:
            assert smscma("send big --out r")[0] == smscma("receive r --overwrite")[0] == 0
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(150) < peak(60) + 2**20  # the recording grows by 10 MB


@given(st.lists(st.integers(0, 12), max_size=20))
def test_lost_runs_are_the_numbers_that_never_came(tmp_path, numbers):
    file = ReceivedFile(tmp_path / "f", 1, None)
    for number in numbers:
        file.add(Packet(0, b"x", number, 0, 0, 0))
    runs = list(file.lost())
    assert [n for run in runs for n in run] == sorted(
        set(range(max(numbers, default=0))) - {*numbers}
    )
    assert all(run.stop in numbers for run in runs)
