"""The blocks for grant-free slots, and their example."""

import importlib.util

import pytest

from block_rig import blocks, gr, pmt, smscma
from commands import EXAMPLES, wait_until
from flowgraphs import compile_grc, edit_grc, run_qt

LINK = smscma.AccessLink(smscma.System(smscma.Codebook.qam(4), 2, 4), "polar:164,576:crc=16")


def pdu(payload, **fields):
    return pmt.cons(pmt.to_pmt(fields), pmt.init_u8vector(len(payload), list(payload)))


def through_the_air(messages, slots):
    """The packets that arrive, as (slot, device, payload), and the tally's slots."""
    graph, store, tally = gr.top_block(), blocks.message_debug(), smscma.access_tally()
    transmitter, receiver = smscma.access_transmitter(LINK, 7), smscma.access_receiver(LINK)
    channel = smscma.access_channel(LINK, snr_db=10)
    graph.connect(transmitter, channel, receiver)
    graph.connect((channel, 1), (receiver, 1))
    graph.msg_connect(receiver, "pdus", store, "store")
    graph.msg_connect(receiver, "reports", tally, "reports")
    for message in messages:
        transmitter._post(pmt.intern("in"), message)
    graph.start()
    try:
        wait_until(lambda: len(tally.recent()) == slots, 60)
        wait_until(lambda: store.num_messages() == sum(len(s["decoded"]) for s in tally.recent()))
    finally:
        graph.stop()
        graph.wait()
    smscma.raise_errors(graph)
    pdus = [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]
    return [(meta["slot"], meta["device"], bytes(body)) for meta, body in pdus], tally.recent()


def test_waiting_pdus_share_a_slot_until_a_device_comes_again():
    messages = pdu(b"a" * 20, device=200), pmt.intern("text"), pdu(b"again", device=200)
    packets, slots = through_the_air(messages, 2)
    padded = b"text".ljust(20, b"\0"), b"again".ljust(20, b"\0")
    assert packets == [(0, 7, padded[0]), (0, 200, b"a" * 20), (1, 200, padded[1])]
    assert slots[0] == {"sent": [200, 7], "found": [7, 200], "decoded": [7, 200]}


def test_a_slot_may_state_its_senders_and_outgrow_the_buffers():
    messages = [pdu(bytes([i] * 20), device=i, senders=20) for i in range(40)]
    packets, _ = through_the_air(messages, 2)
    assert packets == [(i // 20, i, bytes([i] * 20)) for i in range(40)]


def test_a_bad_message_is_dropped_and_the_next_is_sent():
    bad = pdu(bytes(21)), pdu(b"", device=256), pdu(b"", device="me"), pmt.from_long(3)
    assert through_the_air([*bad, pdu(b"\1" * 20)], 1)[0] == [(0, 7, b"\1" * 20)]


def test_bad_parameters_are_refused_when_a_block_is_made_or_set():
    with pytest.raises(ValueError, match=r"must be a smscma\.AccessLink"):
        smscma.access_receiver(LINK.system)
    with pytest.raises(ValueError, match="senders is limited to 256"):
        smscma.access_traffic(LINK).set_senders(257)
    with pytest.raises(ValueError, match="snr_db"):
        smscma.access_channel(LINK, 0).set_snr_db(float("nan"))


@pytest.mark.skipif(not importlib.util.find_spec("gnuradio.qtgui"), reason="no Qt blocks here")
def test_the_example_follows_its_sliders(tmp_path):
    pytest.importorskip("gnuradio.grc")
    changes = {"clock": {"period": "200"}, "link": {"fading": "tdl-c", "doppler": "50"}}
    grc = edit_grc(EXAMPLES / "access.grc", tmp_path / "access.grc", **changes)
    script = """
        def latest_is(*counts):
            return any(tuple(map(len, s.values())) == counts for s in tb.tally.recent()[-1:])

        assert tb.link.channel.doppler == 50
        tb.set_senders(5)
        tb.set_snr_db(10)
        spin(lambda: latest_is(5, 5, 5), 60)
        tb.set_snr_db(-14)
        spin(lambda: tb.tally.recent()[-1]["decoded"] == [], 60)
        spin(lambda: any(" sent, " in label.text() for label in tb.findChildren(Qt.QLabel)))
    """
    run_qt(compile_grc(grc, tmp_path), script)
