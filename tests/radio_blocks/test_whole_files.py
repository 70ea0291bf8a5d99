"""Files across flowgraphs that end by themselves."""

import numpy as np
import pytest

from block_rig import blocks, gr, smscma
from commands import wait_until
from flowgraphs import run
from radio_rig import join, sinks_on
from smscma.cli import main

SYSTEM = smscma.System(smscma.Codebook.qam(2), tx_antennas=2, rx_antennas=4)
LINK = smscma.burst_link(SYSTEM, 40)
SIZES = {"long.bin": 487, "empty": 0, "even": 80, "é 文.txt": 1}


@pytest.fixture
def paths(tmp_path):
    for name, size in SIZES.items():
        (tmp_path / name).write_bytes(np.random.default_rng(size).bytes(size))
    return [tmp_path / name for name in SIZES]


def contents(paths):
    return {path.name: path.read_bytes() for path in paths}


def base_station(graph, channel, folder, **options):
    receiver, sink = smscma.burst_receiver(LINK), smscma.burst_file_sink(LINK, folder, **options)
    join(graph, channel, receiver, 4)
    graph.msg_connect(receiver, "pdus", sink, "pdus")
    return sink


def through_air(graph, paths):
    channel = smscma.burst_multipath(LINK, seed=1, snr_db=25, clock_ppm=5)
    join(graph, smscma.burst_file_source(LINK, paths), channel, 12)
    return channel


def test_four_blocks_carry_files_to_their_last_byte(paths, tmp_path):
    graph = gr.top_block()
    sink = base_station(graph, through_air(graph, [None, *paths]), tmp_path / "got")
    run(graph)
    smscma.raise_errors(graph)
    assert contents((tmp_path / "got").iterdir()) == contents(paths)
    assert sorted((file.user, file.verified) for file in sink.files()) == [
        (user, True) for user in (1, 2, 3, 4)
    ]


def test_free_running_terminals_carry_files_and_the_run_ends(paths, tmp_path):
    graph = gr.top_block()
    air = {"seed": 2, "snr_db": 25, "user_clock_ppm": 20, "carrier_frequency": 2.45e9}
    downlink, uplink = smscma.burst_downlink(LINK, **air), smscma.burst_multipath(LINK, **air)
    graph.connect(smscma.burst_beacon(LINK), downlink)
    for user, path in enumerate([*paths, None, None]):
        terminal = smscma.burst_terminal(LINK, user, 2.45e9, 1e6, path=path)
        graph.connect((downlink, user), terminal)
        for antenna in range(2):
            graph.connect((terminal, antenna), (uplink, 2 * user + antenna))
    base_station(graph, uplink, tmp_path / "got")
    run(graph)
    smscma.raise_errors(graph)
    assert contents((tmp_path / "got").iterdir()) == contents(paths)


def captured(paths):
    graph = gr.top_block()
    sinks = sinks_on(graph, through_air(graph, paths), 4)
    run(graph)
    return np.array([sink.data() for sink in sinks], np.complex64)


def replay(samples, folder, repeat=False, **options):
    graph, copy = gr.top_block(), blocks.copy(gr.sizeof_gr_complex)
    for port, row in enumerate(samples):
        graph.connect(blocks.vector_source_c(row, repeat), (copy, port))
    sink = base_station(graph, copy, folder, **options)
    run(graph)
    return sink


def test_a_damaged_file_never_gets_its_name_and_fails_the_run(paths, tmp_path):
    samples, sent = captured(paths[:1]), paths[0].read_bytes()
    samples[:, LINK.burst_samples + 100 : 2 * LINK.burst_samples - 100] = 0
    assert "long.bin.partial lacks 1 of" in str(replay(samples, tmp_path / "a").error)
    assert contents((tmp_path / "a").iterdir()) == {
        "long.bin.partial": sent[:40] + bytes(40) + sent[80:]
    }
    cut = replay(samples[:, : LINK.burst_samples + 100], tmp_path / "b")
    assert "notice never came" in str(cut.error)
    assert contents((tmp_path / "b").iterdir()) == {"user-0.bin.partial": sent[:40]}
    assert "after 0 files" in str(replay(samples[:, :100], tmp_path / "c").error)


@pytest.mark.parametrize(("first", "second"), [(0, 2), (2, 0)], ids=["longer", "shorter"])
def test_a_file_without_its_notice_is_not_lost_to_the_next(first, second, paths, tmp_path):
    early, late = paths[first], paths[second]
    packets = -(-SIZES[early.name] // 40)
    samples = np.hstack([captured([early])[:, : packets * LINK.burst_samples], captured([late])])
    assert "notice never came" in str(replay(samples, tmp_path / "got").error)
    assert contents((tmp_path / "got").iterdir()) == {
        "user-0.bin.partial": early.read_bytes(),
        late.name: late.read_bytes(),
    }


def test_a_file_that_starts_again_is_one_file(paths, tmp_path):
    whole = captured(paths[:1])
    sink = replay(np.hstack([whole[:, : 3 * LINK.burst_samples], whole]), tmp_path / "got")
    assert (sink.error, contents((tmp_path / "got").iterdir())) == (None, contents(paths[:1]))


def test_a_count_of_files_ends_a_stream_that_never_would(paths, tmp_path):
    sink = replay(captured(paths[2:]), tmp_path / "got", repeat=True, count=2)
    assert contents((tmp_path / "got").iterdir()) == contents(paths[2:])
    assert (sink.error, len(sink.files())) == (None, 2)


def without_burst(samples, index):
    damaged = samples.copy()
    damaged[:, index * LINK.burst_samples + 100 : (index + 1) * LINK.burst_samples - 100] = 0
    return damaged


def test_a_counted_file_is_waited_for_while_its_passes_may_add_up(paths, tmp_path):
    whole = captured(paths[2:3])
    passes = [without_burst(whole, index) for index in (0, 0, 1)]
    sink = replay(np.hstack(passes), tmp_path / "a", repeat=True, count=1)
    assert (sink.error, contents((tmp_path / "a").iterdir())) == (None, contents(paths[2:3]))
    sink = replay(passes[0], tmp_path / "b", repeat=True, count=1)
    assert str(sink.error).endswith("even.partial lacks 1 of its packets")


def test_the_command_and_the_blocks_read_each_others_files(paths, tmp_path, monkeypatch):
    pytest.importorskip("sigmf")
    monkeypatch.chdir(tmp_path)
    flags = ["--codebook", "qam2", "--tx", "2", "--payload-bytes", "40"]
    for antenna, row in enumerate(captured(paths)):
        row.tofile(f"{antenna}.cf32")
    assert main(["receive", *(f"{antenna}.cf32" for antenna in range(4)), *flags]) == 0
    assert contents((tmp_path / "received").iterdir()) == contents(paths)

    assert main(["send", *SIZES, "--out", "r", *flags]) == 0
    graph = gr.top_block()
    base_station(graph, smscma.burst_recording(LINK, "r"), "got", metadata="r")
    run(graph)
    smscma.raise_errors(graph)
    assert contents((tmp_path / "got").iterdir()) == contents(paths)


def test_an_endless_file_is_read_only_as_fast_as_it_is_sent(capfd):
    graph, terminal = gr.top_block(), smscma.burst_terminal(LINK, 0, path="/dev/zero")
    graph.connect(smscma.burst_beacon(LINK), terminal)
    for port in range(2):
        graph.connect((terminal, port), blocks.null_sink(gr.sizeof_gr_complex))
    graph.start()
    wait_until(lambda: terminal.beacons() > 10)
    graph.stop()
    graph.wait()
    assert (terminal.waiting() <= 2, terminal.dropped()) == (True, 0)
    assert "stops before the end of its file" in "".join(capfd.readouterr())


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: smscma.burst_file_source(LINK, ["no such file"]), "No such file"),
        (lambda: smscma.burst_file_source(LINK, [__file__] * 7), "1…6 users"),
        (lambda: smscma.burst_file_source(LINK, []), "1…6 users"),
        (lambda: smscma.burst_file_source(LINK, __file__, user=6), "user is limited to 5"),
        (lambda: smscma.burst_terminal(LINK, 0, path="."), "Is a directory"),
        (lambda: smscma.burst_terminal(LINK, 0, idle_text="x" * 41), "limited to 40"),
        (lambda: smscma.burst_file_sink(LINK, __file__), "Not a directory"),
        (lambda: smscma.burst_beacon(LINK, period=100), "period must be at least"),
    ],
)
def test_a_mistake_is_refused_before_the_run(make, words):
    with pytest.raises((ValueError, OSError), match=words):
        make()
