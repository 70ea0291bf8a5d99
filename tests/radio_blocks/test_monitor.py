"""The Monitor block, on a receiver's reports."""

import numpy as np
import pytest

import air
from block_rig import gr, pmt, smscma
from flowgraphs import run
from radio_rig import collect, play

LINK = smscma.burst_link(air.TWO_BY_FOUR, 40)


def watched(samples, monitor=None):
    """The reports that a receiver gives for `samples`, as dictionaries."""
    graph, receiver, tally = gr.top_block(), smscma.burst_receiver(LINK), smscma.burst_tally(LINK)
    play(graph, samples, receiver, 3000)
    store = collect(graph, receiver, "reports")
    for block in filter(None, (tally, monitor)):
        graph.msg_connect(receiver, "reports", block, "reports")
    run(graph)
    smscma.raise_errors(graph)
    return [pmt.to_python(store.get_message(index)) for index in range(store.num_messages())]


def test_it_names_a_fault_and_prints_it_at_the_end(capsys):
    samples = np.hstack(air.traffic(LINK, np.random.default_rng(1), 3, longest_gap=900)[1])
    samples[2] = 0
    monitor = smscma.burst_monitor(LINK, print_seconds=1000)
    assert monitor.text() == "No samples have come yet."
    watched(samples, monitor)
    diagnosis = monitor.diagnosis()
    assert (diagnosis.bursts, len(diagnosis.users)) == (3, 6)
    assert [cause[:17] for cause in diagnosis.causes] == ["Antenna 2 is dead"]
    assert capsys.readouterr().out == monitor.text() + "\n"


def test_it_sees_the_antennas_without_a_burst_and_only_it_makes_such_reports():
    noise, monitor = (
        air.normal(np.random.default_rng(1), 4, 40_000) / 100,
        smscma.burst_monitor(LINK),
    )
    assert watched(noise) == []
    assert {report["users"] for report in watched(noise, monitor)} == {()}
    assert [a.level_dbfs for a in monitor.diagnosis().antennas] == pytest.approx([-40] * 4, abs=0.2)
    assert "No burst was found" in monitor.text()


def test_another_links_antennas_are_named():
    monitor = smscma.burst_monitor(smscma.burst_link(smscma.System(LINK.system.codebook, 2, 2)))
    with pytest.raises(ValueError, match="the receiver has 4 antennas, and this link 2"):
        watched(air.traffic(LINK, np.random.default_rng(1), 1)[1][0], monitor)
