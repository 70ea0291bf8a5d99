"""The examples for hardware, each as a process of its own on the virtual radio."""

import socket

import numpy as np
import pytest

from commands import EXAMPLES, wait_until
from flowgraphs import grcc
from virtual_air import Lab, with_radios_swapped

pytest.importorskip("gnuradio.grc")


def udp_socket():
    bound = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    bound.bind(("127.0.0.1", 0))
    bound.settimeout(300)
    return bound


def free_port():
    with udp_socket() as bound:
        return bound.getsockname()[1]


def test_the_usrp_examples_carry_datagrams_and_a_file_while_terminals_come_and_go(tmp_path):
    pytest.importorskip("gnuradio.qtgui")
    pytest.importorskip("gnuradio.network")
    data = np.random.default_rng(1).bytes
    (tmp_path / "f").write_bytes(data(700))
    with Lab(tmp_path) as lab, udp_socket() as server:
        flags = "--user-clock-ppm 20 --carrier-frequency 2.45e9 --user-delays 0,40,20,0,0,0"
        address = lab.air(*flags.split())
        names = "usrp_base_station", "usrp_terminal"
        grcc("-o", tmp_path, *(with_radios_swapped(name, tmp_path, address) for name in names))
        base, terminal = (tmp_path / f"{name}.py" for name in names)
        ports, processes = {}, {}
        for user, more in {0: [], 1: [], 2: ["--path", "f"]}.items():
            ports[user] = free_port()
            processes[user] = lab.run(user, terminal, "--user", user, "--port", ports[user], *more)
            wait_until(lambda: f"terminal {user}'s source joined" in lab.log("air"))  # noqa: B023

        sent = {user: [bytes([user]) + data(size) for size in (0, 200, 1400)] for user in (0, 1)}
        for user, datagrams in sent.items():
            for datagram in datagrams:
                server.sendto(datagram, ("127.0.0.1", ports[user]))
        lab.run("base", base, "--port", server.getsockname()[1])
        got = [server.recv(2000) for _ in range(6)]
        assert {user: [each for each in got if each[0] == user] for user in sent} == sent

        processes[0].kill()
        assert processes[2].wait(300) == 0
        assert (tmp_path / "received/f").read_bytes() == (tmp_path / "f").read_bytes()
        server.sendto(b"still here", ("127.0.0.1", ports[1]))
        assert server.recv(2000) == b"still here"
        wait_until(lambda: "beacons heard" in lab.log(1))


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
    assert "dBFS" in lab.log("receiver")
