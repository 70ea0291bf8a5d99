"""The radio examples. Those for a USRP are only compiled: its driver probes the network."""

import ast
from importlib.util import find_spec

import pytest

from commands import EXAMPLES
from flowgraphs import compile_grc, edit_grc, python, run_headless, run_qt

pytest.importorskip("gnuradio.gr")


def test_the_class_example_follows_its_sliders_and_its_switch(tmp_path):
    pytest.importorskip("gnuradio.qtgui")
    script = """
        tally, table = tb.tally, tb._tally_win.findChild(Qt.QTableWidget)
        column = lambda index: [table.item(user, index).text() for user in range(6)]
        spin(lambda: min(tally.packets()) >= 5, 60)
        assert sum(tally.failed()) <= 1, tally.failed()
        terminals = [getattr(tb, f"user_{user}") for user in range(6)]
        spread = lambda: max(abs(terminal.frequency_offset()) for terminal in terminals)
        assert 2 < spread() < 6.3  # 20 ppm of 2.45 GHz
        assert all(abs(packet.frequency_offset) < 0.02 for packet in tally.latest())
        spin(lambda: column(7) == [f"Hello from user {user}" for user in range(6)])
        tb.set_ppm(1)
        spin(lambda: spread() < 0.33)
        shown = lambda: " ".join(label.text() for label in tb._monitor_win.findChildren(Qt.QLabel))
        spin(lambda: "No fault" in shown())
        tb.set_detector("fcsd")
        assert tb.receiver._receiver.detector.spelling.startswith("fcsd")
        tb.set_snr_db(3)
        spin(lambda: min(tally.failed()) >= 2 and "SNR is too low" in shown())
        tb.set_beacons(False)
        spin(lambda: column(4) == ["–"] * 6)
        before = tally.packets()
        tb.set_snr_db(25)
        tb.set_beacons(True)
        spin(lambda: all(now > then for now, then in zip(tally.packets(), before)))
        buttons = {each.text(): each for each in tb._tally_win.findChildren(Qt.QPushButton)}
        Qt.QFileDialog.getSaveFileName = lambda *_: ("saved.csv", "")
        buttons["Save"].click()
        assert len(open("saved.csv").readlines()) == 7
        buttons["Reset"].click()
        assert sum(tally.packets()) < sum(before)
        needed = tb.top_widget.minimumSizeHint()
        assert needed.width() <= tb.width() <= 1600 and needed.height() <= tb.height() <= 1000
        print("all six are back")
    """
    program = compile_grc(EXAMPLES / "burst_loopback.grc", tmp_path)
    assert "all six are back" in run_qt(program, script)


def test_the_file_example_ends_by_itself_and_its_status_tells_how(tmp_path):
    sent = {"a.txt": b"\xab" * 1001, "b.txt": b"b"}
    program = compile_grc(EXAMPLES / "burst_files.grc", tmp_path)
    refusal = python(program, cwd=tmp_path, check=False)
    assert refusal.returncode == 1 and "Traceback" not in refusal.stdout
    assert refusal.stdout.endswith("SM-SCMA: a.txt: No such file or directory\n")
    for name, data in sent.items():
        (tmp_path / name).write_bytes(data)
    assert python(program, "-s", "0", cwd=tmp_path, check=False).returncode == 1
    run_headless(program)
    assert {name: (tmp_path / "received" / name).read_bytes() for name in sent} == sent


def test_the_file_example_fails_if_a_user_is_never_heard(tmp_path):
    for name in ("a.txt", "b.txt"):
        (tmp_path / name).write_bytes(b"text")
    grc = edit_grc(EXAMPLES / "burst_files.grc", tmp_path / "mute.grc", source={"paths": "[first]"})
    result = python(compile_grc(grc, tmp_path), cwd=tmp_path, check=False)
    assert result.returncode == 1 and "ended after 1 files" in result.stdout


def test_one_users_coded_file_crosses_a_moving_channel_as_set_in_companion(tmp_path):
    yaml = pytest.importorskip("yaml")
    sent = tmp_path / 'it\'s "mine".txt'
    sent.write_bytes(bytes(range(256)))
    grc = edit_grc(
        EXAMPLES / "burst_files.grc",
        tmp_path / "alone.grc",
        link={"fec_code": "'nr:1680,4000'", "rounds": "2", "pilot_period": "8"}
        | {"prefix_choice": "32", "fft_choice": "256"},
        source={"alone": "True", "user": "4", "path": str(sent)},
        multipath={"snr_db": "4", "doppler": "50", "k_factor": "1", "clock_ppm": "20"},
        receiver={"choice": "kbest:64", "algorithm": "unused", "threads": "2"},
        sink={"folder": "got", "count": "1"},
    )
    flowgraph = yaml.safe_load(grc.read_text())
    silence = {"name": "silence", "id": "blocks_null_source", "states": {"state": "enabled"}}
    flowgraph["blocks"].append({**silence, "parameters": {"type": "complex"}})
    for wire in (wire for wire in flowgraph["connections"] if wire[0] == "source"):
        wire[:2] = {"8": ["source", "0"], "9": ["source", "1"]}.get(wire[3], ["silence", "0"])
    grc.write_text(yaml.safe_dump(flowgraph))
    program = compile_grc(grc, tmp_path)
    assert "32,(256)orNone" in "".join(program.read_text().split())
    run_headless(program)
    assert (tmp_path / "got" / sent.name).read_bytes() == sent.read_bytes()


def test_replay_prints_every_packet_of_a_recording(tmp_path):
    pytest.importorskip("sigmf")
    (tmp_path / "a").write_bytes(b"\xab" * 500)
    python("-m", "smscma", "send", "a", "a", "--out", "other", "--format", "ci16", cwd=tmp_path)
    output = run_headless(compile_grc(EXAMPLES / "burst_replay.grc", tmp_path), "-r", "other")
    assert output.count("frequency_offset") == 6
    assert output.split().count("ab") == 1000


@pytest.mark.parametrize(
    ("name", "calls"),
    [
        ("usrp_terminal", {"smscma.network_terminal"}),
        ("usrp_base_station", {"smscma.network_beacon", "smscma.network_base_station"}),
    ],
)
def test_the_usrp_flowgraphs_compile(name, calls, tmp_path):
    if not all(map(find_spec, ("gnuradio.uhd", "gnuradio.qtgui"))):
        pytest.skip("this GNU Radio lacks the UHD or the Qt blocks")
    text = compile_grc(EXAMPLES / f"{name}.grc", tmp_path).read_text()
    assert "underflow_policy=next_burst" in text and "set_time_" not in text
    assert "set_gain(tx_gain, 0)" in text and "set_gain(rx_gain, 0)" in text
    assert text.count('",".join((device,') == 2
    tree = ast.parse(text)
    assert {"uhd.usrp_source", "uhd.usrp_sink", *calls} <= {
        ast.unparse(node.func) for node in ast.walk(tree) if isinstance(node, ast.Call)
    }
