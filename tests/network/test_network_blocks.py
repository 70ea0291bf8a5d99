"""The network's blocks in real flowgraphs."""

import socket

import numpy as np
import pytest

from block_rig import blocks, gr, pmt, smscma
from flowgraphs import ROOT, compile_grc, run, run_qt
from radio_rig import collect, join, pdu, post, run_until, sinks_on, stored

SYSTEM = smscma.System(smscma.Codebook.qam(2), tx_antennas=2, rx_antennas=4)
LINK = smscma.BurstLink(SYSTEM, 100, threads=1)
NETWORK = smscma.Network(LINK, 100)


def loop(terminals, snr_db=20, **station):
    """A flowgraph in which a base station serves up to six `terminals`, over simulated air."""
    air = {"snr_db": snr_db, "user_clock_ppm": 20, "carrier_frequency": 2.45e9}
    graph, base = gr.top_block(), smscma.network_base_station(NETWORK, **station)
    down, up = smscma.burst_downlink(LINK, **air), smscma.burst_multipath(LINK, **air)
    graph.connect(smscma.network_beacon(NETWORK), down)
    for user in range(6):
        if user < len(terminals):
            graph.connect((down, user), terminals[user])
        for antenna in range(2):
            source = (terminals[user], antenna) if user < len(terminals) else None
            graph.connect(source or blocks.null_source(8), (up, 2 * user + antenna))
        if user >= len(terminals):
            graph.connect((down, user), blocks.null_sink(8))
    join(graph, up, base, 4)
    return graph, base


def terminal(address, **more):
    return smscma.network_terminal(NETWORK, address, 2.45e9, 1e6, **more)


def test_pdus_arrive_with_their_address_and_bad_ones_are_counted():
    first, second = terminal(7), terminal(99)
    graph, base = loop([first, second])
    store, monitor = collect(graph, base), smscma.burst_monitor(LINK)
    graph.msg_connect(base, "reports", monitor, "reports")
    for message in pdu(b"a" * 1000), pdu(b""), pdu(b"other", address=99), pmt.intern("text"):
        post(first, "in", message)
    for message in pdu(bytes(65536)), pmt.from_long(1), pdu(b"own", address=99):
        post(second, "in", message)
    run_until(
        graph,
        lambda: store.num_messages() >= 4 and not first.waiting() and "No fault" in monitor.text(),
    )
    got = sorted(((meta["address"], data) for meta, data in stored(store)), key=lambda m: m[0])
    assert got == [(7, b"a" * 1000), (7, b""), (7, b"text"), (99, b"own")]
    assert (first.dropped(), second.dropped()) == (0, 2)
    assert [row[0] for row in base.table()] == ["Address", "7", "99"]
    assert "terminal 7: " in first.status() and "advance" in first.status()


def test_files_arrive_whole_over_a_lossy_link_and_the_flowgraph_ends(tmp_path):
    rng, paths = np.random.default_rng(1), [tmp_path / f"{user}.bin" for user in range(6)]
    for path in paths:
        path.write_bytes(rng.bytes(2000))
    senders = [terminal(10 * user, path=path) for user, path in enumerate(paths)]
    graph, base = loop(senders, snr_db=9, folder=tmp_path / "in")
    run(graph, 120)
    smscma.raise_errors(graph)
    assert {p.name: p.read_bytes() for p in (tmp_path / "in").iterdir()} == {
        p.name: p.read_bytes() for p in paths
    }
    assert sum(status.retries for status in base.terminals().values()) > 0


def test_a_stock_socket_block_takes_the_base_stations_messages():
    stock = pytest.importorskip("gnuradio.network")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        server.settimeout(60)
        sender = terminal(3)
        graph, base = loop([sender])
        out = stock.socket_pdu("UDP_CLIENT", "127.0.0.1", str(server.getsockname()[1]))
        graph.msg_connect(base, "pdus", out, "pdus")
        post(sender, "in", pdu(b"x" * 201))
        graph.start()
        try:
            assert server.recv(1000) == b"x" * 201
        finally:
            graph.stop()
            graph.wait()


def test_each_half_of_a_base_station_names_the_missing_other():
    graph = gr.top_block()
    graph.connect(smscma.network_beacon(NETWORK), blocks.head(8, 10), blocks.null_sink(8))
    run(graph)
    with pytest.raises(ValueError, match="one Network Base Station"):
        smscma.raise_errors(graph)


def timed_source(graph, samples, times, *targets):
    """Plays `samples` to each of `targets`, with an rx_time at each of `times`, by position."""
    tags = [
        gr.tag_utils.python_to_tag((at, pmt.intern("rx_time"), pmt.to_pmt(time), pmt.PMT_F))
        for at, time in times.items()
    ]
    for target, row in targets:
        source = blocks.vector_source_c(samples[row], tags=tags)
        graph.connect(source, target)


def tx_samples(sink):
    """The time of each burst, in samples at 1 MS/s."""
    times = [pmt.to_python(tag.value) for tag in sink.tags() if str(tag.key) == "tx_time"]
    return [round(1e6 * (whole + fraction)) for whole, fraction in times]


def test_timed_beacons_keep_their_grid_across_an_overflow():
    period, graph = NETWORK.period, gr.top_block()
    network = smscma.Network(smscma.BurstLink(SYSTEM, 100, reply_delay=2048 + period), 100)
    beacon = smscma.network_beacon(network, True, 1e6)
    base = smscma.network_base_station(network, sample_rate=1e6)
    ports = [(beacon, 0), *(((base, antenna), antenna) for antenna in range(4))]
    times = {0: 5.0, period: 5 + (period + 7777) / 1e6}
    timed_source(graph, np.zeros((4, 4 * period), np.complex64), times, *ports)
    (sink,) = sinks_on(graph, beacon, 1)
    run(graph)
    smscma.raise_errors(graph)
    assert tx_samples(sink) == [5_000_000 + index * period for index in range(1, 6)]


def test_a_timed_terminals_request_has_the_time_of_an_opening():
    """The reply delay exceeds what the block reads at once, or an early opening would be past."""
    network = smscma.Network(smscma.BurstLink(SYSTEM, 100, reply_delay=20_000), 100)
    beacon = network.base_station(seed=1).transmit(network.period)
    graph, sender = gr.top_block(), smscma.network_terminal(network, 4, None, 1e6, timed=True)
    timed_source(graph, np.pad(beacon, (300, 0))[None], {0: 2.0}, (sender, 0))
    sink, _ = sinks_on(graph, sender, 2)
    run(graph)
    schedule = network._air.schedule
    openings = [2_000_300 + schedule.burst_start(slot, 0) for slot in range(8)]
    (start,) = tx_samples(sink)
    assert start in openings and schedule.openings == 1


def test_the_example_shows_terminals_joining_with_their_timing_and_power(tmp_path):
    pytest.importorskip("gnuradio.qtgui")
    script = """
        tb.set_load(0.8)
        grid = tb._base_win.findChild(Qt.QTableWidget)
        spin(lambda: grid.rowCount() >= 3 and grid.item(0, 4).text() != "0", 100)
        assert -8 <= int(grid.item(2, 2).text()) <= -3  # 2/11 of 30 dB
    """
    run_qt(compile_grc(ROOT / "examples/network_loopback.grc", tmp_path), script)
