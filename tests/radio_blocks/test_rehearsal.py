"""The examples for hardware, each as a process of its own on the virtual radio."""

import numpy as np
import pytest

from commands import EXAMPLES, wait_until
from flowgraphs import grcc, run_qt
from virtual_air import Lab, with_radios_swapped

pytest.importorskip("gnuradio.grc")


def test_the_usrp_examples_run_on_the_air_while_terminals_come_and_go(tmp_path):
    pytest.importorskip("gnuradio.qtgui")
    (tmp_path / "f").write_bytes(bytes(300))
    with Lab(tmp_path) as lab:
        address = lab.air("--user-clock-ppm", "20", "--carrier-frequency", "2.45e9")
        names = "usrp_base_station", "usrp_terminal"
        grcc("-o", tmp_path, *(with_radios_swapped(name, tmp_path, address) for name in names))
        base, terminal = (tmp_path / f"{name}.py" for name in names)
        killed = lab.run("killed", terminal, "--user", "0")
        ending = lab.run("ending", terminal, "--user", "1", "--path", "f")
        lab.run("staying", terminal, "--user", "2")
        wait_until(lambda: lab.log("air").count("joined") == 3)
        script = f"""
            import os, signal
            spin(lambda: min(tb.tally.packets()[:3]) >= 2, 200)
            os.kill({killed.pid}, signal.SIGKILL)
            spin(lambda: open("air.log").read().count("source left") == 2, 200)
            before = tb.tally.packets()[2]
            spin(lambda: tb.tally.packets()[2] >= before + 3, 200)
            assert tb.tally.latest()[2].payload == b"Hello from user 2"
            assert not any(tb.tally.failed() + tb.tally.lost()), tb.tally.table()
        """
        run_qt(base, script, 600)
        assert ending.wait(60) == 0
        wait_until(lambda: "user 2: " in lab.log("staying"))


def test_a_lone_users_file_arrives_and_both_programs_end(tmp_path):
    data = np.random.default_rng(1).bytes(3000)
    (tmp_path / "a.txt").write_bytes(data)
    grcc("-o", tmp_path, EXAMPLES / "lone_sender.grc", EXAMPLES / "lone_receiver.grc")
    with Lab(tmp_path) as lab:
        address = lab.air("--offset", "3.3")
        receiver = lab.run("receiver", tmp_path / "lone_receiver.py", "--device", address)
        wait_until(lambda: "joined" in lab.log("air"))
        sender = lab.run("sender", tmp_path / "lone_sender.py", "--device", address)
        assert (receiver.wait(120), sender.wait(120)) == (0, 0)
    assert (tmp_path / "received/a.txt").read_bytes() == data
