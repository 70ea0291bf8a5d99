"""`smscma send` and `smscma receive`, as a user runs them."""

import json
import signal
import subprocess
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import air
from commands import SMSCMA, wait_until
from smscma import BurstLink
from smscma.burst import Packet
from smscma.cli import main
from smscma.recordings.receiving import Inbox
from smscma.recordings.sending import FilePackets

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
        "--snr inf --sample-rate 2e6 --doppler 5 --power-offsets-db 0,3,-3,0,0,0",
        "--format ci8 --snr 22 --offset -0.3 --user-offset 0.005",
        "--codebook qam2 --tx 5 --active 2 --payload-bytes 105 --cyclic-prefix 32",
        "--codebook qam2 --tx 2 --pilot-period 8 --code conv:840 --snr 12",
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


def fields(name="r"):
    return json.loads(Path(f"{name}.sigmf-meta").read_text())["global"]


@pytest.mark.parametrize(
    ("flags", "versions"), [("", (1, 1)), ("--code conv:100", (2, 1)), ("--pilot-period 4", (2, 2))]
)
def test_a_recording_has_the_oldest_versions_that_hold_it(flags, versions, smscma):
    smscma(f"send empty --out r {flags}")
    assert (fields()["smscma:version"], fields()["smscma:burst_format"]) == versions
    assert fields()["core:extensions"][0]["version"] == f"{versions[0]}.0.0"
    specification = (Path(__file__).parents[2] / "docs/reference/smscma.sigmf-ext.md").read_text()
    ours = [key.removeprefix("smscma:") for key in fields() if key.startswith("smscma:")]
    assert [key for key in ours if f"| `{key}` |" not in specification] == []


def test_a_recorded_code_delivers_where_bare_packets_fail(smscma):
    line = "send --codebook qam2 --snr 5 --out"
    smscma(f"{line} bare", *FILES)
    assert smscma("receive bare --out nothing")[0] == 1
    smscma(f"{line} r --code nr:1680,4000", *FILES)
    assert smscma("receive r --rounds 3 --threads 2")[::2] == (0, "")
    assert received() == FILES
    assert smscma("receive r --code nr:1680,3360")[0] == 1


def save_matrix(name, seed):
    ones = np.random.default_rng(seed).random((30, 30)) < 0.1
    np.save(name, np.hstack([ones, np.eye(30) + np.eye(30, k=-1)]).astype(np.uint8))


def test_a_matrix_travels_in_the_metadata_or_is_checked_by_its_hash(smscma):
    save_matrix("h.npy", 1)
    save_matrix("other.npy", 2)
    smscma("send empty --out r --codebook qam2 --payload-bytes 5 --code ldpc:h.npy")
    Path("h.npy").rename("moved.npy")
    assert smscma("receive r")[::2] == (0, "")

    Path("moved.npy").rename("h.npy")  # the metadata names it, but must not make us open it
    document = json.loads(Path("r.sigmf-meta").read_text())
    del document["global"]["smscma:code"]["matrix"]
    Path("r.sigmf-meta").write_text(json.dumps(document))
    assert "--code" in smscma("receive r")[2]
    assert smscma("receive r --code ldpc:other.npy")[0] == 1
    assert smscma("receive r --code ldpc:h.npy --out again")[::2] == (0, "")
    assert received("again") == {"empty": b""}


def test_a_code_that_the_metadata_does_not_name_is_given_by_hand(smscma):
    smscma("send empty --out r --codebook qam2 --code conv:100")
    document = json.loads(Path("r.sigmf-meta").read_text())
    document["global"] |= {"smscma:code": None, "smscma:version": 1}
    Path("r.sigmf-meta").write_text(json.dumps(document))
    assert "give it with --code" in smscma("receive r")[2]
    assert smscma("receive r --code conv:100")[::2] == (0, "")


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


def test_a_single_chain_capture_fills_its_gaps_from_a_second_pass(smscma):
    """As an RTL-SDR records a HackRF: unsigned bytes, DC, and carriers 12 subcarriers apart."""
    smscma("send a.bin --user 0 --tx 1 --codebook qam2 --pilot-period 8 --raw --format ci8 --out r")
    sent = np.fromfile("r-0.ci8", np.int8).astype(float).view(complex) / 128
    passes = np.tile(sent, 2)[len(sent) // 2 : -len(sent) // 4]
    heard = 0.3 * passes * np.exp(2j * np.pi * 12 / 128 * np.arange(len(passes))) + 0.1
    heard += 0.005 * air.normal(np.random.default_rng(1), len(heard))
    np.rint(127.5 + 127.5 * heard.view(float)).astype(np.uint8).tofile("capture.cu8")
    assert smscma("receive capture.cu8 --link r.sigmf-meta")[::2] == (0, "")
    assert received() == {"a.bin": FILES["a.bin"]}


def test_a_system_too_large_for_mpa_is_sent_quietly_and_received_with_a_warning(smscma):
    assert smscma("send empty --out r --codebook 8x28 --payload-bytes 1")[::2] == (0, "")
    status, _, error = smscma("receive r")
    assert (status, error.count("\n"), received()) == (0, 1, {"empty": b""})
    assert "using kbest:64" in error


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


@pytest.mark.parametrize("flags", ["", "--overwrite"])
def test_a_damaged_copy_never_replaces_the_original(flags, smscma):
    smscma("send a.bin --out r --codebook qam2")
    Path("r.sigmf-data").write_bytes(Path("r.sigmf-data").read_bytes()[: 2 * BURST_BYTES])
    status, _, error = smscma(f"receive r --out . {flags}")
    assert (status, Path("a.bin").read_bytes()) == (1, FILES["a.bin"])
    assert Path("a.bin.partial").read_bytes() == FILES["a.bin"][:400]
    assert "is saved as a.bin.partial" in error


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
        ("receive r --pilot-period 8", "drop --pilot-period"),
        ("receive r --code conv:100", "drop --code"),
        ("receive r --threads -1", "threads must be"),
        ("send empty --out x --code turbo", "turbo"),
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


@given(st.lists(st.integers(0, 12), min_size=1, max_size=20))
def test_lost_runs_are_the_numbers_that_never_came(tmp_path, numbers):
    inbox = Inbox(BurstLink(air.REFERENCE, 1), tmp_path, warn=len)
    for number in numbers:
        inbox.add(Packet(0, b"x", number, 0, 0, 0))
    inbox.close()
    (file,) = inbox.files
    assert [n for run in file.lost for n in run] == sorted(set(range(max(numbers))) - {*numbers})
    assert all(run.stop in numbers for run in file.lost)


def test_a_notice_is_laid_out_as_documented(tmp_path):
    (tmp_path / "é").write_bytes(b"abc")
    packets = list(FilePackets(BurstLink(air.REFERENCE, 40), 0, tmp_path / "é", notice=True))
    digest = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"  # FIPS 180-2
    notice = bytes.fromhex(f"01 0000000000000003 {digest} 0002 c3a9")
    assert packets == [(b"abc", 0), *3 * [(notice[:40], 0xFFFF0000), (notice[40:], 0xFFFF0001)]]


@pytest.mark.parametrize("payload_bytes", [1, 30, 200])
def test_notices_name_and_check_one_file_after_another(payload_bytes, smscma):
    link, warned = BurstLink(air.REFERENCE, payload_bytes), []
    Path("received").mkdir()
    Path("received/empty").write_bytes(b"mine")
    inbox = Inbox(link, "received", mark_partial=True, warn=warned.append)
    for name in FILES:
        for payload, number in FilePackets(link, 2, name, notice=True):
            if (name, number) != ("a.bin", 1):
                inbox.add(Packet(2, payload, number, 0, 0, 0))
    sent = FILES["a.bin"]
    assert received() == {
        "a.bin.partial": sent[:payload_bytes] + bytes(payload_bytes) + sent[2 * payload_bytes :],
        "é b.txt": b"hello",
        "empty": b"mine",
        "empty-2": b"",
    }
    assert [(file.verified, file.lost) for file in inbox.files] == [
        (False, (range(1, 2),)),
        (True, ()),
        (True, ()),
    ]
    assert warned == ["user 2's 'empty' is saved as empty-2: another file has that name"]


def is_writing(process, folder):
    assert process.poll() is None, "it ended before it could be killed"
    try:
        links = [path.readlink() for path in Path(f"/proc/{process.pid}/fd").iterdir()]
    except FileNotFoundError:  # it has just closed one
        return False
    return any(link.parent == folder.resolve() for link in links)


@pytest.mark.skipif(not Path("/proc/self/fd").exists(), reason="watches a process's open files")
def test_a_killed_command_leaves_nothing_and_can_run_again(smscma):
    data = np.random.default_rng(1).bytes(30_000)
    Path("big").write_bytes(data)
    sending, receiving = "send big --codebook qam2 --snr 20 --out s/r", "receive s/r --out g"
    for line, number in ((sending, signal.SIGTERM), (receiving, signal.SIGKILL)):
        folder = Path(line.split()[-1][0])
        with subprocess.Popen([*SMSCMA, *line.split()], stderr=subprocess.DEVNULL) as process:
            wait_until(lambda: is_writing(process, folder))  # noqa: B023
            process.send_signal(number)
        assert (process.returncode != 0, received(folder)) == (True, {})
        assert smscma(line)[0] == 0
    assert received("g") == {"big": data}


def test_a_file_that_arrived_already_is_not_in_the_way(smscma):
    smscma("send --out r", *FILES)
    smscma("receive r")
    Path("received/empty").unlink()
    assert smscma("receive r")[::2] == (0, "")
    assert received() == FILES


@pytest.mark.parametrize(
    "name", ["a\xa0b.txt", "文" * 70 + ".txt", "👩\u200d🔬\u3000.txt", "x" * 255]
)
def test_unusual_names_arrive_unchanged(name, smscma):
    Path(name).write_bytes(b"data")
    smscma("send --out r", name)
    assert smscma("receive r")[::2] == (0, "")
    assert received() == {name: b"data"}


@pytest.mark.parametrize(
    ("name", "saved", "reason"),
    [
        ("文" * 90 + ".txt", "文" * 83 + ".txt", "limited to 255 bytes"),
        ("a\nb", "user-0.bin", "control character"),
        ("a\u202etxt.exe", "user-0.bin", "control character"),
        ("caf\udce9", "user-0.bin", "not valid UTF-8"),
        ("a/b", "b", "folders"),
    ],
)
def test_a_changed_name_comes_with_its_reason(name, saved, reason, smscma):
    smscma("send empty --out r")
    edit_files({"name": name})
    status, _, error = smscma("receive r")
    assert (status, received()) == (0, {saved: b""})
    assert f"is saved as {saved}: " in error
    assert reason in error


def test_a_link_in_the_folder_is_replaced_and_not_followed(smscma):
    smscma("send empty --out r")
    Path("received").mkdir()
    Path("received/empty").symlink_to("../a.bin")
    assert smscma("receive r --overwrite")[0] == 0
    assert (received(), Path("a.bin").read_bytes()) == ({"empty": b""}, FILES["a.bin"])
