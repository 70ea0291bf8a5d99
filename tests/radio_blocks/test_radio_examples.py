"""The radio examples. Those for a USRP are only compiled: its driver probes the network."""

import ast
from importlib.util import find_spec

import pytest

from commands import EXAMPLES
from flowgraphs import compile_grc, python, run_headless, run_qt

pytest.importorskip("gnuradio.gr")


def test_six_users_messages_cross_the_stock_channel(tmp_path):
    pytest.importorskip("gnuradio.qtgui")
    script = """
        spin(lambda: min(tb.tally.packets()) >= 4, 60)
        for user, packet in enumerate(tb.tally.latest()):
            assert packet.payload == b"Hello from user %d" % user
            assert abs(packet.snr_db - 16) < 3, packet
            assert abs(packet.frequency_offset - 0.3) < 0.007, packet
        assert sum(tb.tally.lost()) <= 1, tb.tally.lost()
        tb.set_offset(-0.5)
        spin(lambda: all(abs(p.frequency_offset + 0.5) < 0.007 for p in tb.tally.latest()), 60)
        table = tb._tally_win.findChild(Qt.QTableWidget)
        spin(lambda: table.item(5, 5) and table.item(5, 5).text() == "Hello from user 5")
        print("all six arrived")
    """
    assert "all six arrived" in run_qt(
        compile_grc(EXAMPLES / "burst_loopback.grc", tmp_path), script
    )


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
        ("usrp_transmit", {"uhd.usrp_sink", "smscma.burst_transmitter"}),
        ("usrp_receive", {"uhd.usrp_source", "smscma.burst_receiver"}),
    ],
)
def test_the_usrp_flowgraphs_compile(name, calls, tmp_path):
    if not all(map(find_spec, ("gnuradio.uhd", "gnuradio.qtgui"))):
        pytest.skip("this GNU Radio lacks the UHD or the Qt blocks")
    tree = ast.parse(compile_grc(EXAMPLES / f"{name}.grc", tmp_path).read_text())
    assert calls <= {
        ast.unparse(node.func) for node in ast.walk(tree) if isinstance(node, ast.Call)
    }
