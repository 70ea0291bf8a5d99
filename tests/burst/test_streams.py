"""However a stream is cut or damaged, only the bursts that are hit are lost."""

import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import air
from smscma import BurstLink, Codebook, System

pytestmark = pytest.mark.filterwarnings("error")

LINK = BurstLink(air.REFERENCE, 60)
LENGTH = LINK.burst_samples
PAYLOADS, PIECES = air.traffic(LINK, np.random.default_rng(1), 3)
FIRST, MIDDLE, LAST = map(air.sent, PAYLOADS)


def tone(count, amplitude, cycles=0.1):
    return amplitude * np.exp(2j * np.pi * cycles * np.arange(count)) * np.ones((4, 1))


def assert_only_the_middle_suffers(middle):
    packets = air.got(LINK.receive(np.hstack([PIECES[0], middle, PIECES[2]])))
    assert packets[:6] == FIRST
    assert packets[-6:] == LAST
    assert packets[6:-6] == [packet for packet in MIDDLE if packet in packets]


@settings(max_examples=25)
@given(st.lists(st.integers(0, 3 * LENGTH), max_size=30))
def test_cuts_change_nothing(cuts):
    samples, receiver = np.hstack(PIECES), LINK.receiver()
    packets = [p for chunk in np.split(samples, sorted(cuts), axis=1) for p in receiver.feed(chunk)]
    assert air.got(packets) == FIRST + MIDDLE + LAST
    assert [packet.start for packet in packets] == [p.start for p in LINK.receive(samples)]


@pytest.mark.parametrize("system", [air.REFERENCE, System(Codebook.qam(4), 1, 2)], ids=repr)
def test_a_packet_comes_out_by_its_bursts_last_sample(system):
    link = BurstLink(system, 0)
    payloads, pieces = air.traffic(link, np.random.default_rng(2), 3, 30, longest_gap=300)
    receiver, buffer = link.receiver(), np.zeros((system.rx_antennas, 1), np.complex64)
    for expected, piece in zip(payloads, pieces, strict=True):
        packets = []
        for buffer[:, 0] in piece.T:  # one buffer, reused as a driver would
            packets += receiver.feed(buffer)
        assert air.got(packets) == air.sent(expected)


def test_flush_gives_a_burst_whose_echo_is_missing_and_starts_afresh():
    receiver = LINK.receiver()
    for _ in range(2):
        assert receiver.feed(PIECES[0][:, :-24]) == []
        packets = receiver.flush()
        assert air.got(packets) == FIRST
        assert abs(packets[0].start) <= 8


def test_a_link_that_has_received_can_go_to_another_process():
    assert air.got(LINK.receive(PIECES[0])) == FIRST
    assert air.got(pickle.loads(pickle.dumps(LINK)).receive(PIECES[0])) == FIRST


def test_a_receiver_can_go_to_another_process_within_a_burst():
    receiver, cut = LINK.receiver(), PIECES[0].shape[1] - LENGTH // 4
    assert receiver.feed(PIECES[0][:, :cut]) == []
    twin = pickle.loads(pickle.dumps(receiver))
    assert air.got(twin.feed(PIECES[0][:, cut:]) + twin.flush()) == FIRST


def test_receive_keeps_no_state_and_leaves_its_input_alone():
    samples = PIECES[0].copy()
    samples[0, 1500] = np.nan
    assert LINK.receive(samples[:, : LENGTH // 2]) == LINK.receive(samples[:, LENGTH // 2 :]) == []
    assert LINK.receive(samples[:, :0]) == []
    LINK.receive(samples)
    assert np.isnan(samples[0, 1500])


@pytest.mark.parametrize("kept", [1, 100, 300, 390, 410, 431, 440, 900, 1300, LENGTH - 200])
def test_a_cut_off_burst_costs_no_other(kept):
    assert_only_the_middle_suffers(PIECES[1][:, :kept])
    assert_only_the_middle_suffers(10 * PIECES[1][:, :kept])
    assert_only_the_middle_suffers(PIECES[1][:, -kept:])


@settings(max_examples=40)
@given(
    st.integers(0, LENGTH - 1),
    st.integers(1, LENGTH),
    st.sampled_from([np.nan, np.inf, 0, 3e38, 1e300, 1e4, "drop", "tone", "noise", "clip"]),
)
def test_damage_costs_only_the_burst_that_it_hits(first, count, damage):
    middle = PIECES[1].astype(complex)
    hit = middle[:, first : first + count]
    if damage == "drop":
        middle = np.delete(middle, slice(first, first + count), axis=1)
    elif damage == "tone":
        hit += tone(hit.shape[1], 100, first / LENGTH)
    elif damage == "noise":
        hit += 1e3 * air.normal(np.random.default_rng(first), *hit.shape)
    else:
        hit[:] = np.sign(hit.real) + 1j * np.sign(hit.imag) if damage == "clip" else damage
    assert_only_the_middle_suffers(middle)


def test_a_burst_survives_a_nan_an_impulse_and_a_dc_offset():
    samples = PIECES[0] + np.array([[3], [1j], [0], [-0.2]])
    samples[1, 1800], samples[2, 1500], samples[0, 200] = np.nan, 1e9, 1e6
    assert air.got(LINK.receive(samples)) == FIRST


def test_a_burst_at_either_end_of_single_precisions_range_costs_no_other():
    assert_only_the_middle_suffers(PIECES[1] * np.float32(1e-42))
    assert_only_the_middle_suffers(PIECES[1] / np.abs(PIECES[1]).max() * np.float32(3e38))


def test_a_weak_burst_may_follow_a_strong_one():
    assert air.got(LINK.receive(np.hstack([1e4 * PIECES[0], PIECES[1]]))) == FIRST + MIDDLE


def test_what_is_no_burst_gives_none():
    random = np.random.default_rng(3)
    junk = [
        air.normal(random, 4, 300_000),
        np.zeros((4, 5000)),
        np.full((4, 5000), np.nan),
        np.tile(air.normal(random, 4, 48), 200),
        np.tile(PIECES[0][:, :432], 20),
        *(tone(5000, 1, cycles) for cycles in (0, 1 / 48, 0.0123, 0.5)),
    ]
    assert LINK.estimator().feed(np.hstack(junk[:4] + junk[5:])) == []
    assert LINK.receive(np.hstack(junk)) == []


@pytest.mark.parametrize(
    "chunk",
    [PIECES[0], np.tile(PIECES[0][:, :432], 5), tone(2000, 1), np.full((4, 2000), np.nan)],
    ids=["bursts", "preambles", "tone", "nan"],
)
def test_memory_does_not_grow(chunk):
    receiver = LINK.receiver()

    def held_after(count):
        for _ in range(count):
            receiver.feed(chunk)
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before, after = held_after(5), held_after(30)
    finally:
        tracemalloc.stop()
    assert after - before < 3 * chunk.size * 8
